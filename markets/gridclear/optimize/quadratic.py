"""Quadratic costs on a linear solver: from below for a search, and to the optimum for a linear program.

HiGHS has no MIQP. Its QP solver stalls on some degenerate programs, and keeps no simplex basis, which lazy rows and
the choice among duals both need.
"""

import numpy as np
from scipy.sparse import coo_array, eye_array, kron

from gridclear.optimize.arrays import Array
from gridclear.optimize.program import Program
from gridclear.optimize.solver import Solver
from gridclear.progress import SolverError

_FIRST_TANGENTS = 9
_STEPS = np.array([1, 3, 9, 27, 81])
_CORNERS = np.r_[-np.inf, -_STEPS[::-1], 0, _STEPS, np.inf]
_FINEST_COST, _FINEST_STEP = 2e-8, 2e-8
_MOST_ROUNDS = 200


class Tangents:
    """An outer approximation: each square lies over its tangents."""

    def __init__(self, solver: Solver, program: Program) -> None:
        self._solver, self.columns = solver, np.flatnonzero(program.slope)
        self._slope, count = program.slope[self.columns], len(self.columns)
        if count:
            none = coo_array((count, 1)).tocsr()
            self._squares = solver.add_columns(np.ones(count), np.zeros(count), np.full(count, np.inf), none)
            for at in np.linspace(program.lower[self.columns], program.upper[self.columns], _FIRST_TANGENTS):
                self.add(at)

    def add(self, at: Array) -> None:
        """Make the approximation exact at these values."""
        if count := len(at):
            entries = np.r_[np.ones(count), -self._slope * at]
            places = (np.tile(np.arange(count), 2), np.r_[self._squares, self.columns])
            rows = coo_array((entries, places), shape=(count, len(self._solver.cost))).tocsr()
            self._solver.add_rows(rows, -self._slope * at**2 / 2, np.full(count, np.inf))


class Chords:
    """Each square as a few chords, drawn ever closer around the solution until its marginal cost is exact."""

    def __init__(self, solver: Solver, program: Program, finest: float = _FINEST_COST) -> None:
        """`finest` is the difference in marginal cost between the last chords."""
        self._finest = finest
        self._solver, self._columns = solver, np.flatnonzero(program.slope)
        self._slope, count, pieces = program.slope[self._columns], len(self._columns), len(_CORNERS) - 1
        if not count:
            return
        self._lower, self._upper = program.lower[self._columns], program.upper[self._columns]
        self._centre = (self._lower + self._upper) / 2
        self._spread = float(np.median(self._slope * (self._upper - self._lower))) / 50
        own = eye_array(len(solver.cost), format="csr")[self._columns]
        self._links = solver.add_rows(own, self._centre, self._centre)
        entries = kron(-eye_array(len(solver.row_lower), format="csr")[self._links], np.ones((pieces, 1)), format="csr")
        unset = np.zeros(count * pieces)
        self._chords = solver.add_columns(unset, unset, unset, entries)
        solver.set(primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)

    def solve(self) -> float:
        """The least cost. Marginal costs in the program that is left differ from the true ones by under a millionth."""
        solver = self._solver
        if not len(self._columns):
            solver.run()
            return solver.objective
        for _ in range(_MOST_ROUNDS):
            step = np.maximum(self._spread / self._slope, _FINEST_STEP)
            corners = np.clip(
                self._centre[:, None] + step[:, None] * _CORNERS, self._lower[:, None], self._upper[:, None]
            )
            width, is_below = np.diff(corners).ravel(), np.tile(_CORNERS[:-1] < 0, len(step))
            solver.change_rows(self._links, self._centre, self._centre)
            solver.change_bounds(self._chords, -width * is_below, width * ~is_below)
            solver.change_costs(self._chords, (self._slope[:, None] * (corners[:, 1:] + corners[:, :-1]) / 2).ravel())
            solver.run()
            at = solver.values[self._columns].clip(self._lower, self._upper)
            steps_moved = float((abs(at - self._centre) / step).max())
            self._centre = at
            if self._spread <= self._finest and steps_moved <= _STEPS[2] + 0.5:
                chords = solver.cost[self._chords] @ solver.values[self._chords]
                return float(solver.objective - chords + self._slope @ at**2 / 2)
            # A move past the last corner shows that the optimum is far off, as after a new row.
            factor = 100 * steps_moved / _STEPS[-1] if steps_moved > _STEPS[-1] - 0.5 else max(steps_moved, 1) / 30
            self._spread = float(np.clip(self._spread * factor, self._finest, 1e3))
        raise SolverError("the quadratic costs did not settle")
