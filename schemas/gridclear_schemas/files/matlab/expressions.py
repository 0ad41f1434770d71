"""The value of one expression. Every number is a matrix, and only the functions named here exist."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridclear_schemas.errors import shown
from gridclear_schemas.files.matlab.statements import STRING

Matrix = NDArray[Any]

_MOST_CHARACTERS, _MOST_DEPTH, _MOST_CELLS = 50_000, 30, 10_000_000
_MOST_WORK, _WORK_OF_A_STEP = 300_000_000, 200
"""In cells, for a whole file."""
_TOKEN = re.compile(
    rf"(?P<space>\s*)(?:(?P<text>{STRING})|(?P<number>(?:\d+(?:\.(?![*/^'])\d*)?|\.\d+)(?:[eE][+-]?\d+)?(?!\w))"
    r"|(?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)|(?P<mark>\.[*/^']|[<>=~!]=|&&|\|\||\S))",
    re.ASCII,
)
_CONSTANTS = {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "pi": np.pi, "true": True, "false": False}
_RANGE, _UNARY = 6, 9
_OPERATORS: dict[str, tuple[int, Callable[[Matrix, Matrix], Matrix]]] = {
    **{mark: (rank, np.logical_or) for mark, rank in (("||", 1), ("|", 3))},
    **{mark: (rank, np.logical_and) for mark, rank in (("&&", 2), ("&", 4))},
    **{"<": (5, np.less), "<=": (5, np.less_equal), ">": (5, np.greater), ">=": (5, np.greater_equal)},
    **{"==": (5, np.equal), "~=": (5, np.not_equal), "!=": (5, np.not_equal), "+": (7, np.add), "-": (7, np.subtract)},
    **{"*": (8, np.multiply), ".*": (8, np.multiply), "/": (8, np.divide), "./": (8, np.divide)},
    **{"^": (10, np.power), ".^": (10, np.power)},
}
"""Each with how tightly it binds."""


def _found(values: Matrix) -> Matrix:
    places = np.flatnonzero(values.T) + 1.0
    return places[None] if len(values) == 1 else places[:, None]


def _down_columns(reduce: Callable[..., Matrix]) -> Callable[[Matrix], Matrix]:
    return lambda values: reduce(values, axis=int(len(values) == 1), keepdims=True)


_FUNCTIONS: dict[tuple[str, int], Callable[..., Matrix]] = {
    **{(name, 1): getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "exp", "log", "log10", "abs")},
    **{(name, 1): getattr(np, name) for name in ("floor", "ceil", "isinf", "isnan")},
    **{(name, 1): _down_columns(getattr(np, name)) for name in ("sum", "min", "max", "any", "all")},
    **{("asin", 1): np.arcsin, ("acos", 1): np.arccos, ("atan", 1): np.arctan, ("find", 1): _found},
    **{("min", 2): np.fmin, ("max", 2): np.fmax},
    ("size", 2): lambda values, axis: np.array([[{1: len(values), 2: values.shape[1]}.get(axis.item(), 1)]], float),
}
"""By name and count of arguments."""


class Budget:
    """What a file may compute."""

    def __init__(self) -> None:
        self._left = _MOST_WORK

    def spend(self, cells: float) -> None:
        self._left -= int(min(cells, _MOST_WORK)) + _WORK_OF_A_STEP
        if cells > _MOST_CELLS or self._left < 0:
            raise ValueError("it computes more than any case needs")


class _Token(NamedTuple):
    kind: str
    text: str
    follows_space: bool


class Expression:
    """Reads and works out its text in one pass. Whatever it cannot work out raises `ValueError`."""

    def __init__(self, text: str, variables: Mapping[str, Matrix | str], budget: Budget) -> None:
        if len(text) > _MOST_CHARACTERS:
            raise ValueError("it is too long")
        self._variables, self._budget, self._at, self._depth = variables, budget, 0, 0
        self._tokens = [
            _Token(kind := each.lastgroup or "", each[kind], bool(each["space"]))
            for each in _TOKEN.finditer(text.strip())
        ]
        self._tokens += [_Token("mark", "", False)] * 2
        self._last_index: int | None = None
        self._is_in_row = False
        """In square brackets a space may part two values."""

    def value(self) -> Matrix:
        with np.errstate(all="ignore"):
            value = self._operation(0)
        self._expect("")
        return value

    def places_in(self, matrix: Matrix) -> tuple[Matrix, Matrix]:
        """The text is a subscript in its parentheses."""
        with np.errstate(all="ignore"):
            places = self._subscript(matrix)
        self._expect("")
        return places

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _takes(self, *marks: str) -> str:
        if self._next.kind != "mark" or self._next.text not in marks:
            return ""
        self._at += 1
        return self._tokens[self._at - 1].text

    def _expect(self, mark: str) -> None:
        if self._next.text != mark:
            raise ValueError(
                f"{shown(self._next.text)} is not expected there" if self._next.text else "it ends too soon"
            )
        self._at += 1

    def _operation(self, looser: int) -> Matrix:
        """All up to the next operator that binds no more tightly than `looser`."""
        if (depth := self._depth + 1) > _MOST_DEPTH:
            raise ValueError("it is nested too deeply")
        self._depth = depth
        if sign := self._takes("-", "+", "~", "!"):
            operand = self._operation(max(looser, _UNARY))
            left = operand == 0 if sign in "~!" else operand * (-1.0 if sign == "-" else 1.0)
        else:
            left = self._operand()
        while True:
            self._budget.spend(left.size)
            mark = self._next
            is_sign = mark.text in ("+", "-") and mark.follows_space and not self._tokens[self._at + 1].follows_space
            if looser < _RANGE and self._takes(":"):
                left = self._range(left)
            elif mark.text in _OPERATORS and _OPERATORS[mark.text][0] > looser and not (is_sign and self._is_in_row):
                self._at += 1
                left = self._apply(mark.text, left, self._operation(_OPERATORS[mark.text][0]))
            else:
                self._depth = depth - 1
                return left

    def _apply(self, mark: str, left: Matrix, right: Matrix) -> Matrix:
        is_by_cell = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
        if not is_by_cell.get(mark, True):
            raise ValueError(f"{mark} between matrices is linear algebra; for each cell by itself write .{mark}")
        return self._call(_OPERATORS[mark][1], [left, right])

    def _call(self, function: Callable[..., Matrix], arguments: list[Matrix]) -> Matrix:
        try:
            self._budget.spend(math.prod(np.broadcast_shapes(*(each.shape for each in arguments))))
        except ValueError as error:
            raise ValueError("its sizes do not match" if "shape" in str(error) else str(error)) from None
        return function(*(each.astype(float) for each in arguments))

    def _range(self, start: Matrix) -> Matrix:
        second = self._operation(_RANGE)
        figures = [start, second, self._operation(_RANGE)] if self._takes(":") else [start, np.ones((1, 1)), second]
        if any(each.size != 1 or not np.isfinite(each).all() for each in figures) or not figures[1].item():
            raise ValueError("a range takes single, finite numbers")
        first, step, last = (float(each.item()) for each in figures)
        self._budget.spend(count := max((last - first) / step + 1 + 1e-10, 0))
        return np.asarray(first + step * np.arange(int(count))[None])

    def _operand(self) -> Matrix:
        token, was_in_row = self._next, self._is_in_row
        if token.kind in ("number", "name"):
            self._at += 1
            value = np.array([[float(token.text)]]) if token.kind == "number" else self._named(token.text)
        elif self._takes("["):
            value = self._matrix()
        else:
            self._expect("(")
            self._is_in_row = False
            value = self._operation(0)
            self._expect(")")
        self._is_in_row = was_in_row
        while self._takes("'", ".'"):
            value = value.T
        return value

    def _named(self, name: str) -> Matrix:
        is_called = self._next.text == "(" and not (self._is_in_row and self._next.follows_space)
        if isinstance(known := self._variables.get(name), str):
            raise ValueError(f"{name} is not a number")
        if known is not None:
            return known[self._subscript(known)] if is_called else known
        if name == "end" and self._last_index is not None:
            return np.array([[float(self._last_index)]])
        if name in _CONSTANTS and not is_called:
            return np.array([[_CONSTANTS[name]]])
        if name not in ("zeros", "ones") and not (is_called and {(name, 1), (name, 2)} & _FUNCTIONS.keys()):
            raise ValueError(f"{name[:80]} is not known")
        self._expect("(")
        arguments = [self._fresh()]
        while self._takes(","):
            arguments.append(self._fresh())
        self._expect(")")
        if name in ("zeros", "ones") and [each.size for each in arguments] == [1, 1]:
            self._budget.spend(math.prod(shape := [int(np.nan_to_num(each.item()).clip(0, 1e9)) for each in arguments]))
            return np.full(shape, float(name == "ones"))
        if (name, len(arguments)) not in _FUNCTIONS:
            raise ValueError(f"{name} is not known with these arguments")
        return self._call(_FUNCTIONS[name, len(arguments)], arguments)

    def _fresh(self) -> Matrix:
        self._is_in_row = False
        return self._operation(0)

    def _matrix(self) -> Matrix:
        rows: list[list[Matrix]] = [[]]
        while not self._takes("]"):
            if self._takes(";"):
                rows.append([])
            elif not self._takes(","):
                self._is_in_row = True
                rows[-1].append(self._operation(0))
        filled = [kept for row in rows if (kept := [each for each in row if each.size])]
        self._budget.spend(sum(each.size for row in filled for each in row))
        try:
            return np.block(filled) if filled else np.zeros((0, 0))
        except ValueError:
            raise ValueError("its rows differ in length") from None

    def _subscript(self, matrix: Matrix) -> tuple[Matrix, Matrix]:
        """Rows and columns, counted from 0, that broadcast to the shape of what they pick."""
        self._expect("(")
        outer, was_in_row, depth, commas = self._last_index, self._is_in_row, 1, 0
        for token in self._tokens[self._at :]:
            depth += (token.text in ("(", "[")) - (token.text in (")", "]"))
            commas += token.text == "," and depth == 1
            if not depth or commas:
                break
        if commas:
            rows = self._index(len(matrix))
            self._expect(",")
            places = rows[:, None], self._index(matrix.shape[1])[None]
        else:
            is_across = len(matrix) == 1 and self._next.text != ":"
            if 1 not in matrix.shape:
                raise ValueError("a table takes a row and a column")
            picked = self._index(matrix.size)
            picked = picked[None] if is_across else picked[:, None]
            places = picked % len(matrix), picked // len(matrix)
        self._expect(")")
        self._last_index, self._is_in_row = outer, was_in_row
        self._budget.spend(np.broadcast(*places).size)
        return places

    def _index(self, size: int) -> Matrix:
        self._last_index = size
        if self._takes(":"):
            return np.arange(size)
        given = self._fresh().T.ravel()
        numbers = np.flatnonzero(given) + 1.0 if given.dtype == bool else given
        if len(bad := numbers[(numbers != numbers.round()) | (numbers < 1) | (numbers > size)]):
            raise ValueError(f"the index {bad[0]:g} is not a whole number from 1 to {size}")
        return np.asarray(numbers - 1, int)
