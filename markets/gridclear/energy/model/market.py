"""A program of some units and of all the other steps, joined by the system's constraints."""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from scipy.sparse import coo_array, hstack

from gridclear.energy.model.fleet import Fleet
from gridclear.energy.model.formulation import formulate
from gridclear.energy.model.grid import Limit
from gridclear.energy.model.steps import DC_LINE
from gridclear.energy.model.system import Duals, Rows, System, stacked
from gridclear.optimize.arrays import Array, Sparse
from gridclear.optimize.effort import Effort
from gridclear.optimize.program import Builder, Linear
from gridclear.optimize.quadratic import Chords, Tangents
from gridclear.optimize.solver import Solver

_OVERLOAD_MW = 1e-6
_SMALL_ROWS = 1500
"""A program of this size is solved sooner from nothing than from prices."""


class Market:
    """Line limits join only once a solution breaks them. `limits` are those that earlier programs needed."""

    def __init__(
        self,
        system: System,
        fleet: Fleet,
        effort: Effort,
        limits: Iterable[Limit] = (),
        *,
        exact: bool = True,
        integer: bool = False,
    ) -> None:
        self.system, steps, builder = system, system.steps, Builder()
        self.units = formulate(builder, fleet)
        self.step_variables = builder.variables(0, steps.width, owned=False)
        self.program = builder.program(self.units.cost, steps.cost * self.step_variables)
        self.solver = Solver(self.program, effort, integer=integer)
        self.tangents = None if exact and not integer else Tangents(self.solver, self.program)
        self._chords = None if self.tangents else Chords(self.solver, self.program)

        self._supply: list[tuple[int, Sparse]] = [(0, self.supply_with(self.units.reserve))]
        self.limits: list[Limit] = []
        self.joint, self.joint_rows = system.base_rows, self._impose(system.base_rows)
        self.watch(limits)

    def supply_with(self, reserve: Sequence[Linear]) -> Sparse:
        """By commodity and column of the program, given the reserve that the units hold of each product."""
        system, steps, bus = self.system, self.system.steps, self.units.fleet.bus
        parts = [
            (self.units.mw, bus),
            (steps.sign[:, None] * self.step_variables, steps.place),
            (steps.delivered[:, None] * self.step_variables, steps.far_place),
            *(
                (sum(reserve[: each + 1], Linear()), np.full(len(bus), system.bus_count + each))
                for each in system.products
            ),
        ]
        entries = (amount.entries(system.commodity(place)) for amount, place in parts)
        coefficients, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return coo_array((coefficients, (rows, columns)), shape=(system.demand.size, len(self.program.cost))).tocsr()

    @property
    def is_worth_a_guess(self) -> bool:
        """Chords are drawn anew before each solve, so they leave nothing of a start."""
        return len(self.solver.row_lower) >= _SMALL_ROWS and not (self._chords and self.program.slope.any())

    def start_at(self, guess: Duals | None) -> Self:
        """Solve first with every joint row traded freely at these prices, which leaves each unit to itself.

        Closing that trade keeps the basis dual feasible, so the dual simplex method has only the imbalances to mend.
        """
        solver = self.solver
        if guess is None or not self.is_worth_a_guess:
            return self
        priced = dict(zip(guess.limits, guess.lines, strict=True))
        self.watch(priced)
        prices = np.r_[guess.base, [priced.get(limit, 0) for limit in self.limits]]
        outlets = solver.add_slack(self.joint_rows, prices, is_free=True)
        solver.set(presolve="off")
        solver.run()
        solver.change_bounds(outlets, 0, 0)
        return self

    @property
    def supply(self) -> Sparse:
        """By commodity and column."""
        parts, filled, rows = [], 0, self.system.demand.size
        for first, part in [*self._supply, (len(self.solver.cost), coo_array((rows, 0)).tocsr())]:
            parts += [coo_array((rows, first - filled)).tocsr(), part]
            filled = first + part.shape[1]
        if len(self._supply) > 1 or self._supply[0][1].shape[1] < filled:
            self._supply = [(0, hstack(parts, format="csr"))]
        return self._supply[0][1]

    def in_columns(self, rows: Rows) -> tuple[Sparse, Array, Array]:
        demand = rows.weights @ self.system.demand.ravel()
        return rows.weights @ self.supply, rows.lower + demand, rows.upper + demand

    def _impose(self, rows: Rows) -> Array:
        return self.solver.add_rows(*self.in_columns(rows))

    def watch(self, limits: Iterable[Limit]) -> None:
        """Add those that the program does not have yet."""
        known = set(self.limits)
        if limits := [limit for limit in limits if limit not in known]:
            rows = self.system.line_rows(limits)
            self.joint, self.joint_rows = stacked(self.joint, rows), np.r_[self.joint_rows, self._impose(rows)]
            self.limits += limits

    def add_columns(self, cost: Array, upper: Array, supply: Sparse, also_in: Array | None = None) -> Array:
        """`supply` is by commodity and new column. Each column may have a 1 in one more row."""
        joint = (self.joint.weights @ supply).tocoo()
        own = np.arange(0 if also_in is None else len(cost))
        places = (np.r_[joint.col, own], np.r_[self.joint_rows[joint.row], own if also_in is None else also_in])
        entries = coo_array(
            (np.r_[joint.data, np.ones(len(own))], places), shape=(len(cost), len(self.solver.row_lower))
        )
        self._supply.append((len(self.solver.cost), supply))
        return self.solver.add_columns(cost, np.zeros(len(cost)), upper, entries.tocsr())

    def add_slack(self, rows: Array, cost: Array) -> Array:
        """Columns that let joint constraints be broken: first one that adds to each, then one that takes away."""
        return self.solver.add_slack(self.joint_rows[rows], cost)

    def solve_once(self) -> float:
        if self._chords:
            return self._chords.solve()
        self.solver.run()
        return self.solver.objective

    def add_broken_rows(self, margin: float = _OVERLOAD_MW, solution: Array | None = None) -> bool:
        """Watch the line limits that the solution passes by more than `margin`. Returns whether there were any."""
        system = self.system
        if not system.grid.lines:
            return False
        solution = self.solver.values if solution is None else solution
        surplus = (self.supply @ solution).reshape(system.demand.shape) - system.demand
        self.watch(broken := system.grid.overloads(surplus[: system.bus_count], margin, set(self.limits)))
        return bool(broken)

    def solve(self, margin: float = _OVERLOAD_MW) -> float:
        """The least cost within every line limit. With a negative margin, limits that are just met join too."""
        while True:
            cost = self.solve_once()
            if not self.add_broken_rows(margin):
                return cost

    def step_mw(self, solution: Array | None = None) -> Array:
        cell = np.arange(self.system.steps.width.size).reshape(self.system.steps.width.shape)
        solution = self.solver.values if solution is None else solution
        readout = self.step_variables.matrix(cell, (cell.size, len(solution)))
        return np.reshape(readout @ solution, cell.shape).clip(0, self.system.steps.width)

    def dc_lines(self) -> tuple[Array, Array, Array]:
        """The column of each DC line in each period, and the most that it can carry backward and forward."""
        system, steps = self.system, self.system.steps
        row = np.where((steps.sort == DC_LINE)[:, None] & (steps.width > 0), steps.owner[:, None], -1)
        _, line, columns = self.step_variables.entries(row)
        ends = np.array([(-float(each.min_mw), float(each.max_mw)) for each in system.dc_lines]).reshape(-1, 2).clip(0)
        return columns, ends[line, 0], ends[line, 1]

    def duals(self) -> Duals:
        base, lines = np.split(self.solver.duals[self.joint_rows], [len(self.system.base_rows.lower)])
        return Duals(np.where(self.system.base_rows.upper > 0, base.clip(0), base), list(self.limits), lines)
