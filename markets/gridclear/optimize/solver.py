"""HiGHS, with a limit on its time, a report of its progress, and a way to stop it."""

import threading
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from scipy.sparse import coo_array, csc_array

from gridclear.optimize.arrays import Array, Sparse
from gridclear.optimize.effort import Effort, Infeasible, OutOfTime
from gridclear.optimize.program import Program
from gridclear.progress import Cancelled, SolverError

_KINDS = highspy.cb.HighsCallbackType
_CALLBACKS = (_KINDS.kCallbackSimplexInterrupt, _KINDS.kCallbackIpmInterrupt, _KINDS.kCallbackMipInterrupt)
_SEARCH = int(_KINDS.kCallbackMipInterrupt)
_DOUBTFUL = (Status.kUnknown, Status.kSolveError, Status.kNotset, Status.kUnboundedOrInfeasible)
_OTHER_WAYS: tuple[dict[str, Any], ...] = (
    {"simplex_strategy": 1, "presolve": "off", "simplex_scale_strategy": 0},
    {"simplex_strategy": 1, "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
)
"""After numerical trouble: the dual simplex method from scratch, first unscaled, then at HiGHS's own tolerances."""
_QUICK_COLUMNS = 2000
"""A linear program of this size ends before anyone could want to stop it."""


class Solver:
    def __init__(self, program: Program, effort: Effort, *, integer: bool = False) -> None:
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self.effort = effort
        self.is_integer = integer and bool(program.is_integer.any())
        self.proves_bound = False
        """Whether this program's bound holds for the search as a whole."""
        # One thread: a pool of them hangs a forked worker, and would make the result vary.
        self.set(output_flag=False, threads=1, small_matrix_value=1e-12)
        self.cost, self.lower, self.upper = program.cost.copy(), program.lower.copy(), program.upper.copy()
        self.row_lower, self.row_upper = program.row_lower.copy(), program.row_upper.copy()
        matrix, by_rows, minimize = program.matrix, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
        sizes = (len(self.cost), matrix.shape[0], matrix.nnz, by_rows, minimize, 0.0)
        bounds = (self.cost, self.lower, self.upper, self.row_lower, self.row_upper)
        integrality = (program.is_integer & integer).astype(np.int32)
        self._must(self.highs.passModel(*sizes, *bounds, matrix.indptr, matrix.indices, matrix.data, integrality))
        self.values = self.duals = np.zeros(0)

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                fault = f"the installed HiGHS, {self.highs.version()}, does not take its option {name} = {value}"
                raise SolverError(f"{fault}. The case is not at fault: install another version of highspy")

    def prefer(self, **options: Any) -> None:
        """Set options that only save time. A version of HiGHS that lacks one does without it."""
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def add_rows(self, matrix: Sparse, lower: Array, upper: Array) -> Array:
        rows = len(self.row_lower) + np.arange(len(lower))
        self.row_lower, self.row_upper = np.r_[self.row_lower, lower], np.r_[self.row_upper, upper]
        self._must(self.highs.addRows(len(rows), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data))
        return rows

    def add_columns(self, cost: Array, lower: Array, upper: Array, entries: Sparse) -> Array:
        """`entries` has a row for each new column."""
        columns = len(self.cost) + np.arange(len(cost))
        self.cost, self.lower, self.upper = np.r_[self.cost, cost], np.r_[self.lower, lower], np.r_[self.upper, upper]
        sparse = (entries.nnz, entries.indptr, entries.indices, entries.data)
        self._must(self.highs.addCols(len(cost), cost, lower, upper, *sparse))
        return columns

    def add_slack(self, rows: Array, cost: Array, *, is_free: bool = False) -> Array:
        """Columns that let rows be broken: one that adds to each, then one that takes away; or one that is free."""
        signs = np.repeat([1.0] if is_free else [1.0, -1.0], len(rows))
        places, most = (np.arange(len(signs)), np.resize(rows, len(signs))), np.full(len(signs), np.inf)
        entries = coo_array((signs, places), shape=(len(signs), len(self.row_lower))).tocsr()
        return self.add_columns(cost, -most if is_free else np.zeros(len(most)), most, entries)

    def drop_rows(self, rows: Array) -> Array:
        """Returns the new place of each row that is left."""
        is_kept = np.bincount(rows, minlength=len(self.row_lower)) == 0
        self.row_lower, self.row_upper = self.row_lower[is_kept], self.row_upper[is_kept]
        self._must(self.highs.deleteRows(len(rows), rows.astype(np.int32)))
        return np.asarray(is_kept.cumsum() - 1)

    def matrix(self) -> Sparse:
        count = len(self.cost)
        _, starts, rows, entries = self.highs.getColsEntries(count, np.arange(count, dtype=np.int32))
        return csc_array((entries, rows, np.r_[starts, len(rows)]), shape=(len(self.row_lower), count)).tocsr()

    def change_costs(self, columns: Array, cost: Array | float) -> None:
        self.cost[columns] = cost
        self._must(self.highs.changeColsCost(len(columns), columns, self.cost[columns]))

    def change_bounds(self, columns: Array, lower: Array | float, upper: Array | float) -> None:
        self.lower[columns], self.upper[columns] = lower, upper
        self._must(self.highs.changeColsBounds(len(columns), columns, self.lower[columns], self.upper[columns]))

    def change_rows(self, rows: Array, lower: Array, upper: Array) -> None:
        self.row_lower[rows], self.row_upper[rows] = lower, upper
        self._must(self.highs.changeRowsBounds(len(rows), rows, self.row_lower[rows], self.row_upper[rows]))

    def start_from(self, columns: Array, values: Array) -> None:
        self.highs.setSolution(len(columns), columns.astype(np.int32), values.astype(float))

    def run(self) -> None:
        """Solve, and keep the solution. A search that stops early keeps its best."""
        status = self._run()
        for another_way in _OTHER_WAYS:
            if status in _DOUBTFUL:
                usual = {name: self.highs.getOptionValue(name)[1] for name in another_way}
                self.highs.clearSolver()
                self.set(**another_way)
                status = self._run()
                self.set(**usual)
        info = self.highs.getInfo()
        has_point = self.is_integer and info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
        self.objective: float = info.objective_function_value
        self.bound: float = info.mip_dual_bound if self.is_integer else self.objective
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kObjectiveBound) and not has_point:
            raise Infeasible
        if status in (Status.kTimeLimit, Status.kSolutionLimit) and not has_point:
            raise OutOfTime
        if status != Status.kOptimal and not has_point:
            raise SolverError(f"HiGHS ended with: {self.highs.modelStatusToString(status)}")
        solution = self.highs.getSolution()
        self.values, self.duals = np.array(solution.col_value), np.array(solution.row_dual)

    def activities(self) -> Array:
        return np.array(self.highs.getSolution().row_value)

    def reduced_costs(self) -> Array:
        return np.array(self.highs.getSolution().col_dual)

    def _run(self) -> Status:
        effort, began = self.effort, self.highs.getRunTime()
        if not effort.watch(effort.note()):
            raise Cancelled
        if effort.seconds <= 0:
            raise OutOfTime
        # An LP's clock runs on from its earlier solves; a search's starts anew.
        self.set(time_limit=effort.seconds + (0 if self.is_integer else began))
        self._run_watched()
        status: Status = self.highs.getModelStatus()
        effort.seconds = 0 if status == Status.kTimeLimit else effort.seconds - (self.highs.getRunTime() - began)
        return status

    def _run_watched(self) -> None:
        is_unwanted, proves_bound, figures = threading.Event(), self.proves_bound, [np.inf, -np.inf]

        def check_in(kind: int, message: str, progress: Any, answer: Any, data: object) -> None:
            if proves_bound and kind == _SEARCH:
                figures[:] = progress.mip_primal_bound, progress.mip_dual_bound
            answer.user_interrupt = is_unwanted.is_set()

        if self.is_integer or len(self.cost) > _QUICK_COLUMNS:
            self.highs.setCallback(check_in, None)
            for kind in _CALLBACKS:
                self.highs.startCallback(kind)
        self.effort.spend_on(self.highs.run, is_unwanted.set, lambda: self.effort.note(*figures))

    @staticmethod
    def _must(status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model; its figures may span too many orders of magnitude")


class Bases:
    """The last basis of each size of program. Like programs in a row then need only a few steps each."""

    def __init__(self) -> None:
        self._by_size: dict[tuple[int, int], object] = {}

    def resume(self, solver: Solver) -> None:
        if (basis := self._by_size.get((len(solver.cost), len(solver.row_lower)))) is not None:
            solver.highs.setBasis(basis)

    def keep(self, solver: Solver) -> None:
        self._by_size[len(solver.cost), len(solver.row_lower)] = solver.highs.getBasis()
