"""Build a sparse linear program from whole arrays of variables at a time."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import coo_array

from gridclear.optimize.arrays import Array, Sparse, shifted

ONE = 0
"""The column that is fixed at 1. A constant is a multiple of it, so a variable that is fixed needs no column."""


@dataclass(frozen=True)
class Linear:
    """A linear expression for each owner and period: a sum of coefficient × column."""

    terms: tuple[tuple[Array, Array], ...] = ()
    __array_ufunc__ = None  # So that `array * expression` comes here.

    @classmethod
    def constant(cls, values: Array) -> Self:
        return cls(((values.astype(float), np.full(values.shape, ONE)),))

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(self.terms + other.terms)

    def __sub__(self, other: "Linear") -> "Linear":
        return self + -1.0 * other

    def __rmul__(self, factor: Array | float) -> "Linear":
        terms = ((factor * coefficient, column) for coefficient, column in self.terms)
        return Linear(tuple(term for term in terms if term[0].any()))

    def earlier(self, periods: int = 1) -> "Linear":
        """The expression so many periods earlier, or later if negative. It is 0 outside the horizon."""
        return Linear(tuple((shifted(factor, periods), shifted(column, periods)) for factor, column in self.terms))

    def column(self, shape: tuple[int, int]) -> Array:
        """Of an array of plain variables: the column of each, or ONE where it is a constant."""
        return np.where(self.terms[0][0] != 0, self.terms[0][1], ONE) if self.terms else np.full(shape, ONE)

    def entries(self, row: Array) -> tuple[Array, Array, Array]:
        """The coefficients, rows and columns that are not 0. A row of −1 is left out."""
        parts = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for coefficient, column in self.terms:
            used = (row >= 0) & (coefficient != 0)
            parts.append((coefficient[used], row[used], column[used]))
        coefficients, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return coefficients, rows, columns

    def matrix(self, row: Array, shape: tuple[int, int]) -> Sparse:
        coefficients, rows, columns = self.entries(row)
        return coo_array((coefficients, (rows, columns)), shape=shape).tocsr()


@dataclass(frozen=True)
class Program:
    """Minimize `cost` @ x + Σ ½ `slope` x², with `lower` ≤ x ≤ `upper` and `row_lower` ≤ `matrix` @ x ≤ `row_upper`."""

    cost: Array
    slope: Array
    lower: Array
    upper: Array
    is_integer: Array
    owner: Array
    """The row of the array of variables that each column came from, or −1."""
    period: Array
    matrix: Sparse
    row_lower: Array
    row_upper: Array

    def part(self, owner: int) -> tuple[Self, Array]:
        """One owner's own program, and its columns in this one."""
        columns = np.flatnonzero(self.owner == owner)
        rows = np.flatnonzero(self.owner[self.matrix.indices[self.matrix.indptr[:-1]]] == owner)
        by_column = ("cost", "slope", "lower", "upper", "is_integer", "owner", "period")
        kept = {name: getattr(self, name)[columns] for name in by_column}
        matrix = self.matrix[rows][:, columns]
        return replace(
            self, **kept, matrix=matrix, row_lower=self.row_lower[rows], row_upper=self.row_upper[rows]
        ), columns


class Builder:
    def __init__(self) -> None:
        self._columns: list[tuple[Array, ...]] = [tuple(np.array([value]) for value in (1.0, 1.0, 0.0, False, -1, 0))]
        self._entries: list[tuple[Array, Array, Array]] = []
        self._is_equation: list[Array] = [np.zeros(0, bool)]
        self.column_count, self._row_count = 1, 0

    def variables(
        self, lower: Array | float, upper: Array, *, integer: bool = False, slope: Array | float = 0, owned: bool = True
    ) -> Linear:
        """A variable for each owner and period. One whose bounds meet is a constant."""
        lower, slope = np.broadcast_to(lower, upper.shape).astype(float), np.broadcast_to(slope, upper.shape)
        is_free = upper > lower
        count = int(is_free.sum())
        column = np.full(upper.shape, ONE)
        column[is_free] = self.column_count + np.arange(count)
        owner, period = np.nonzero(is_free)
        kinds = np.full(count, integer), owner if owned else np.full(count, -1), period
        self._columns.append((lower[is_free], upper[is_free], slope[is_free], *kinds))
        self.column_count += count
        return 1.0 * Linear(((np.where(is_free, 1, lower), column),))

    def at_most(self, left: Linear, right: Linear, where: Array, *, is_equation: bool = False) -> None:
        if count := int(where.sum()):
            row = np.full(where.shape, -1)
            row[where] = self._row_count + np.arange(count)
            self._entries.append((left - right).entries(row))
            self._is_equation.append(np.full(count, is_equation))
            self._row_count += count

    def equal(self, left: Linear, right: Linear, where: Array) -> None:
        self.at_most(left, right, where, is_equation=True)

    def program(self, *costs: Linear) -> Program:
        """A row with one variable becomes a bound, and a row that the bounds imply is left out."""
        lower, upper, slope, is_integer, owner, period = map(np.concatenate, zip(*self._columns, strict=True))
        cost = np.zeros(self.column_count)
        for coefficient, column in (term for each in costs for term in each.terms):
            cost += np.bincount(column.ravel(), coefficient.ravel(), self.column_count)
        parts = zip(Linear().entries(np.zeros(0)), *self._entries, strict=True)
        coefficients, rows, columns = map(np.concatenate, parts)
        is_constant, is_equation = columns == ONE, np.concatenate(self._is_equation)
        limit = -np.bincount(rows[is_constant], coefficients[is_constant], self._row_count)
        entries = (coefficients[~is_constant], (rows[~is_constant], columns[~is_constant]))
        matrix = coo_array(entries, shape=(self._row_count, self.column_count)).tocsr()
        matrix.data[abs(matrix.data) < 1e-11] = 0
        matrix.eliminate_zeros()

        size = np.diff(matrix.indptr)
        first = matrix.indptr[:-1][size == 1]
        factor, column, bound = matrix.data[first], matrix.indices[first], limit[size == 1] / matrix.data[first]
        from_above, from_below = (factor > 0) | is_equation[size == 1], (factor < 0) | is_equation[size == 1]
        np.minimum.at(upper, column[from_above], bound[from_above])
        np.maximum.at(lower, column[from_below], bound[from_below])
        upper = np.where(lower - upper < 1e-6, np.maximum(lower, upper), upper)
        most = matrix.maximum(0) @ upper + matrix.minimum(0) @ lower
        kept = (size > 1) & (is_equation | (most > limit + 1e-9))
        row_lower = np.where(is_equation, limit, -np.inf)
        return Program(cost, slope, lower, upper, is_integer, owner, period, matrix[kept], row_lower[kept], limit[kept])
