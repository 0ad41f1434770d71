"""A program of some units and of all the other steps, joined by the system's constraints."""

from collections.abc import Iterable
from dataclasses import dataclass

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
from gridclear.optimize.solver import Basis, Solver

_OVERLOAD_MW = 1e-6


@dataclass(frozen=True)
class Solved:
    """Where the solve of a market ended, so that a later step need not solve it again."""

    limits: list[Limit]
    basis: Basis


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

        shape = (system.demand.size, builder.column_count)
        supply = self.units.mw.matrix(system.commodity(fleet.bus), shape)
        supply = supply + (steps.sign[:, None] * self.step_variables).matrix(system.commodity(steps.place), shape)
        supply += (steps.delivered[:, None] * self.step_variables).matrix(system.commodity(steps.far_place), shape)
        for product in system.products:
            held = sum(self.units.reserve[: product + 1], Linear())
            supply = supply + held.matrix(system.commodity(np.full(len(fleet.bus), system.bus_count + product)), shape)
        self._supply: list[tuple[int, Sparse]] = [(0, supply)]
        self.limits: list[Limit] = []
        self.joint, self.joint_rows = system.base_rows, self._impose(system.base_rows)
        self.watch(limits)
        self._first_limits = list(self.limits)

    @classmethod
    def resumed(
        cls,
        system: System,
        fleet: Fleet,
        effort: Effort,
        limits: list[Limit],
        solved: Solved | None,
        *,
        exact: bool = True,
    ) -> "Market":
        """An earlier solve serves only if it began with these limits, so that it breaks ties as a new one would."""
        market = cls(system, fleet, effort, limits, exact=exact)
        if solved and solved.limits == limits:
            market.solver.resume_from(solved.basis)
        return market

    def solved(self) -> Solved | None:
        """None if limits joined on the way, or with quadratic costs, whose chords are drawn anew in each program."""
        is_plain = self.limits == self._first_limits and not self.program.slope.any()
        return Solved(self._first_limits, self.solver.basis()) if is_plain else None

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

    def _impose(self, rows: Rows) -> Array:
        demand = rows.weights @ self.system.demand.ravel()
        return self.solver.add_rows(rows.weights @ self.supply, rows.lower + demand, rows.upper + demand)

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
        count = 2 * len(rows)
        places = (np.arange(count), np.tile(self.joint_rows[rows], 2))
        entries = coo_array((np.repeat([1.0, -1.0], len(rows)), places), shape=(count, len(self.solver.row_lower)))
        return self.solver.add_columns(cost, np.zeros(count), np.full(count, np.inf), entries.tocsr())

    def solve_once(self) -> float:
        if self._chords:
            return self._chords.solve()
        self.solver.run()
        return self.solver.objective

    def add_broken_rows(self, margin: float = _OVERLOAD_MW) -> bool:
        """Watch the line limits that the solution passes by more than `margin`. Returns whether there were any."""
        system = self.system
        if not system.grid.lines:
            return False
        surplus = (self.supply @ self.solver.values).reshape(system.demand.shape) - system.demand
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
