"""A large linear program, solved in the few columns that matter. The others stay where its optimum left them.

A step of the simplex method costs in proportion to the columns, and a search moves few of them. This program's value is
no bound by itself: whoever uses it must price the columns that are out, with `worth`, and bring in those that gain.
"""

import numpy as np
from scipy.sparse import coo_array, hstack, vstack

from gridclear.optimize.arrays import Array, Sparse
from gridclear.optimize.program import Builder
from gridclear.optimize.solver import Solver

_OUT = -1


class WorkingSet:
    """Its solver measures each column from the optimum, so a column can join with no change to any row."""

    def __init__(self, whole: Solver, joint_rows: Array) -> None:
        """`whole` is solved. Each row but `joint_rows` concerns one owner, and joins with the first of its columns."""
        matrix, self._origin = whole.matrix(), whole.values.clip(whole.lower, whole.upper)
        self.cost, self.lower, self.upper = whole.cost.copy(), whole.lower.copy(), whole.upper.copy()
        self.values, self.objective = self._origin, float(self.cost @ self._origin)
        self._offset = self.objective
        own = np.setdiff1d(np.arange(matrix.shape[0]), joint_rows)
        self._own, held = matrix[own].T.tocsr(), matrix[own] @ self._origin
        self._own_range = np.minimum(whole.row_lower[own] - held, 0), np.maximum(whole.row_upper[own] - held, 0)
        self._own_row, self._column = np.full(len(own), _OUT), np.full(len(self.cost), _OUT)
        self._joint, self._joint_row, self.is_cut = matrix[:0], np.zeros(0, int), np.zeros(0, bool)
        self.solver = Solver(Builder().program(), whole.effort)
        self.solver.set(presolve="off")
        # A joint row may be broken at a high cost. That keeps bounds valid, and gives prices where columns are missing.
        self._penalty = max(1e4, 10 * abs(whole.duals[joint_rows]).max())
        none = coo_array((1, 1)).tocsr()
        self._breach = self.solver.add_columns(np.array([100 * self._penalty]), np.zeros(1), np.full(1, np.inf), none)
        self.add_rows(matrix[joint_rows], whole.row_lower[joint_rows], whole.row_upper[joint_rows])
        self.duals: Array = whole.duals[joint_rows]
        """Of the joint rows and the cuts, in the order in which they came."""

    @property
    def is_in(self) -> Array:
        return np.asarray(self._column != _OUT)

    @property
    def could_join(self) -> Array:
        return np.asarray(~self.is_in & (self.upper > self.lower))

    def bring_in(self, columns: Array) -> bool:
        """Returns whether any was out."""
        columns = np.unique(columns[self.could_join[columns]])
        own, solver = self._own[columns], self.solver
        new = np.unique(own.indices[self._own_row[own.indices] == _OUT])
        self._own_row[new] = solver.add_rows(coo_array((len(new), 1)).tocsr(), *(side[new] for side in self._own_range))
        entries = hstack([own, self._joint[:, columns].T], format="csr")
        entries.indices = np.r_[self._own_row, self._joint_row][entries.indices].astype(entries.indptr.dtype)
        origin = self._origin[columns]
        self._column[columns] = solver.add_columns(
            self.cost[columns], self.lower[columns] - origin, self.upper[columns] - origin, entries
        )
        return len(columns) > 0

    def add_rows(self, matrix: Sparse, lower: Array, upper: Array, *, are_cuts: bool = False) -> None:
        solver, count, held = self.solver, len(lower), matrix @ self._origin
        columns = np.flatnonzero(self.is_in)
        entries = hstack([matrix[:, columns], coo_array(np.full((count, 1), 1.0 * are_cuts)).tocsr()], format="csr")
        entries.indices = np.r_[self._column[columns], self._breach][entries.indices].astype(entries.indptr.dtype)
        rows = solver.add_rows(entries, lower - held, upper - held)
        if not are_cuts:
            solver.add_slack(rows, np.full(2 * count, self._penalty))
        self._joint, self._joint_row = vstack([self._joint, matrix], format="csr"), np.r_[self._joint_row, rows]
        self.is_cut = np.r_[self.is_cut, np.full(count, are_cuts)]

    def drop_slack_cuts(self) -> None:
        rows = self._joint_row
        is_kept = ~self.is_cut | (self.solver.activities()[rows] < self.solver.row_lower[rows] + 1e-4)
        moved = np.r_[self.solver.drop_rows(rows[~is_kept]), _OUT]
        self._own_row, self._joint_row = moved[self._own_row], moved[rows[is_kept]]
        self._joint, self.is_cut, self.duals = self._joint[is_kept], self.is_cut[is_kept], self.duals[is_kept]

    def joint(self) -> tuple[Sparse, Array, Array]:
        """The joint rows and the cuts, with the least and the most of each."""
        rows, held = self._joint_row, self._joint @ self._origin
        return self._joint, self.solver.row_lower[rows] + held, self.solver.row_upper[rows] + held

    def change_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        """Of columns that are in."""
        self.lower[columns], self.upper[columns] = lower, upper
        self.solver.change_bounds(self._column[columns], lower - self._origin[columns], upper - self._origin[columns])

    def run(self) -> None:
        self.solver.run()
        self.objective, self.duals = self._offset + self.solver.objective, self.solver.duals[self._joint_row]
        self.values = self._origin + np.r_[self.solver.values, 0][self._column]

    def worth(self) -> Array:
        """What the joint rows and the cuts pay for one more of each column."""
        priced = np.flatnonzero(self.duals)
        return np.asarray(self._joint[priced].T @ self.duals[priced])
