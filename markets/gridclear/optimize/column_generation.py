"""Column generation for a Lagrangian dual. A box around the best duals so far keeps the master's from swinging.

This is Marsten's boxstep method. Each joint row of the master may be broken, at the cost of a dual at the box's edge.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import Infeasible
from gridclear.optimize.solver import Solver

_PRIMAL_SIMPLEX = 4
_WIDEST_BOX = 1e9


class Master(Protocol):
    solver: Solver
    joint_rows: Array

    def solve_once(self) -> float: ...

    def add_broken_rows(self) -> bool:
        """Whether the solution breaks any joint row that the program did not have yet."""

    def add_slack(self, rows: Array, cost: Array) -> Array: ...


class Boxstep:
    def __init__(self, master: Master, width: float) -> None:
        self._master, self._width, self._boxed = master, width, np.zeros((2, 0), int)
        self.solution: Array | None = None
        """That of the master whose cost is the effort's value."""
        master.solver.set(simplex_strategy=_PRIMAL_SIMPLEX)

    def converge(self, gap: float, best_duals: Callable[[], Array], propose: Callable[[], tuple[float, bool]]) -> None:
        """Lower the effort's value, which no dual value can pass, until it is within `gap` of the effort's bound.

        `propose` adds the columns that gain at the master's duals, and raises the bound. It returns the dual value of
        those duals, and whether it added any column.
        """
        master, effort = self._master, self._master.solver.effort
        while self._width < _WIDEST_BOX:
            self._centre_on(best_duals())
            value = master.solve_once()
            if master.add_broken_rows():
                continue
            is_inside = master.solver.values[self._boxed].max() < 1e-7
            if is_inside:
                self.keep(value)
                if effort.gap <= gap:
                    return
            before = effort.bound
            found, has_proposed = propose()
            if is_inside and not has_proposed:
                return
            if not is_inside and (not has_proposed or found - before > (value - before) / 2):
                self._width *= 2
        raise Infeasible

    def keep(self, value: float) -> None:
        """The master's solution, which costs this and breaks no joint row, if it is the best so far."""
        if value < (solver := self._master.solver).effort.value:
            solver.effort.value, self.solution = value, solver.values

    def _centre_on(self, duals: Array) -> None:
        master = self._master
        rows = np.arange(self._boxed.shape[1], len(master.joint_rows))
        if len(rows):
            self._boxed = np.c_[self._boxed, master.add_slack(rows, np.zeros(2 * len(rows))).reshape(2, -1)]
        centre = np.zeros(self._boxed.shape[1])
        centre[: len(duals)] = duals
        master.solver.change_costs(self._boxed.ravel(), np.r_[centre + self._width, self._width - centre])

    def remove(self) -> None:
        self._master.solver.change_bounds(self._boxed.ravel(), 0, 0)
