"""The choice among the duals of a linear program that are all optimal.

Near its optimum a linear program is a cone: the constraints that bind, and no others. Move that cone's limits in some
direction and solve it, and its duals are the optimal duals that value the move most.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gridclear.optimize.arrays import Array
from gridclear.optimize.solver import Solver

_BINDS = 1e-8


def to_cone(solver: Solver) -> None:
    """Measure from the solution. A bound that it meets becomes 0, and any other goes."""

    def around(values: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        near = _BINDS + 1e-12 * abs(values)
        return np.where(values - lower <= near, 0, -np.inf), np.where(upper - values <= near, 0, np.inf)

    activities = solver.activities()
    solver.change_bounds(np.arange(len(solver.cost)), *around(solver.values, solver.lower, solver.upper))
    solver.change_rows(np.arange(len(activities)), *around(activities, solver.row_lower, solver.row_upper))


@contextmanager
def restored(solver: Solver) -> Iterator[None]:
    """Afterwards the program has its bounds again, and is solved."""
    columns, rows = np.arange(len(solver.cost)), np.arange(len(solver.row_lower))
    bounds, row_bounds = (solver.lower.copy(), solver.upper.copy()), (solver.row_lower.copy(), solver.row_upper.copy())
    yield
    solver.change_bounds(columns, *bounds)
    solver.change_rows(rows, *row_bounds)
    solver.run()
