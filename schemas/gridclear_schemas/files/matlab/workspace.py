"""The variables that a file leaves behind."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from gridclear_schemas.errors import InputError, Problem, shown
from gridclear_schemas.files.matlab.expressions import Budget, Expression, Matrix
from gridclear_schemas.files.matlab.statements import STRING, Statement, statements

Names = Mapping[str, Mapping[str, int]]
"""Functions that only name numbers: for each, its outputs in order."""

_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*+)\s*+(\(.*?\))?\s*=(?!=)\s*(.*)", re.ASCII)
_NAMING = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(\w+)(?:\(\))?", re.ASCII)
_KEYWORD = re.compile(
    r"(function|if|elseif|else|end(?:if|function|for|while|switch)?|return|for|while|switch|try)\b(.*)"
)
_WIDEST_TABLE = 1000


@dataclass
class _Branch:
    line: int
    is_taken: bool
    is_settled: bool
    """Whether no later part of this `if` can be taken."""


class Workspace:
    """`needed` are the fields that must be worked out. Any other field of a structure may hold what we cannot."""

    def __init__(self, text: str, names: Names, needed: Collection[str]) -> None:
        self.variables: dict[str, Matrix | str] = {}
        self.rows: dict[str, list[tuple[int, int]]] = defaultdict(lambda: [(0, 1)])
        """For each row of a matrix: its line, and how many numbers were written there."""
        self._names, self._needed, self._budget = names, needed, Budget()
        self._branches: list[_Branch] = []
        for count, statement in enumerate(statements(text)):
            line, code = statement[0]
            try:
                self._budget.spend(0)
                word = keyword[1] if (keyword := _KEYWORD.match(code)) else ""
                if (word == "function" and count) or (word == "return" and self._is_live):
                    return
                if keyword:
                    self._steer(line, word, keyword[2])
                elif self._is_live:
                    self._assign(statement)
            except InputError:
                raise
            except ValueError as error:
                mend = "load the case in MATPOWER and write it with savecase"
                raise InputError(Problem(f"cannot work out {shown(code)}, as {error}; {mend}", row=line)) from None
        if self._branches:
            raise InputError(Problem("has an `if` with no `end`; is it cut short?", row=self._branches[-1].line))

    @property
    def _is_live(self) -> bool:
        return not self._branches or self._branches[-1].is_taken

    def _expression(self, text: str) -> Expression:
        return Expression(text, self.variables, self._budget)

    def _holds(self, condition: str) -> bool:
        value = self._expression(condition).value()
        if np.isnan(value).any():
            raise ValueError("its condition is not a number")
        return bool(value.size and value.all())

    def _steer(self, line: int, word: str, rest: str) -> None:
        if word in ("for", "while", "switch", "try") and self._is_live:
            raise ValueError(f"`{word}` is code, which is not run")
        if word in ("if", "for", "while", "switch", "try"):
            is_taken = self._is_live and self._holds(rest)
            self._branches.append(_Branch(line, is_taken, is_taken or not self._is_live))
        elif word.startswith("else"):
            if not self._branches or (word == "else" and rest):
                raise ValueError("an `else` belongs to an `if`, and stands alone")
            branch = self._branches[-1]
            branch.is_taken = not branch.is_settled and (word == "else" or self._holds(rest))
            branch.is_settled |= branch.is_taken
        elif word.startswith("end"):
            del self._branches[-1:]

    def _assign(self, statement: Statement) -> None:
        line, code = statement[0]
        if code == "define_constants":
            self._name({name: number for outputs in self._names.values() for name, number in outputs.items()})
        elif (naming := _NAMING.fullmatch(code)) and naming[2] in self._names:
            self._name(dict(zip(naming[1].replace(",", " ").split(), self._names[naming[2]].values(), strict=False)))
        elif not (found := _ASSIGNMENT.fullmatch(code)):
            raise ValueError("it is code, which is not run")
        elif found[2]:
            self._edit(found[1], found[2], ";".join([found[3], *(text for _, text in statement[1:])]))
        else:
            name = found[1]
            try:
                self._set(name, [(line, found[3]), *statement[1:]])
            except ValueError:
                if "." not in name or name.partition(".")[2] in self._needed:
                    raise
                self.variables[name] = ""

    def _name(self, numbers: Mapping[str, int]) -> None:
        self.variables |= {name: np.array([[float(number)]]) for name, number in numbers.items()}

    def _set(self, name: str, pieces: Statement) -> None:
        line, text = pieces[0][0], ";".join(text for _, text in pieces)
        if text.startswith("{") or re.fullmatch(STRING, text):
            self.variables[name] = text[1:-1]
            return
        is_table = text.startswith("[") and text.endswith("]") and text.count("[") == 1
        if not is_table:
            value, known = self._expression(text).value(), self.rows.get(name, [])
            lines = [line for line, _ in known] if len(known) == len(value) else [line] * len(value)
            self.variables[name], self.rows[name] = value, [(line, value.shape[1]) for line in lines]
            return
        written = [(line, row) for line, text in pieces for row in text.strip("[]").split(";") if row.strip()]
        rows = [(line, numbers) for line, row in written for numbers in self._numbers(row, name, line)]
        width = max((len(numbers) for _, numbers in rows), default=0)
        if width > _WIDEST_TABLE or any(len(numbers) < width for _, numbers in rows):
            self._budget.spend(width * len(rows))
        table = [numbers + [np.nan] * (width - len(numbers)) for _, numbers in rows]
        self.variables[name] = np.array(table).reshape(len(rows), width)
        self.rows[name] = [(line, len(numbers)) for line, numbers in rows]

    def _numbers(self, row: str, name: str, line: int) -> list[list[float]]:
        try:
            if "_" in row or not row.isascii():
                raise ValueError
            return [list(map(float, row.replace(",", " ").split()))]
        except ValueError:
            pass
        try:
            return list(self._expression(f"[{row}]").value().astype(float).tolist())
        except ValueError as error:
            fault = f"{shown(row.strip())} is not a row of numbers, as {error}"
            raise InputError(Problem(fault, table=name, row=line)) from None

    def _edit(self, name: str, subscript: str, text: str) -> None:
        if isinstance(matrix := self.variables.get(name, ""), str):
            raise ValueError(f"{name} is no table of numbers")
        self._budget.spend(matrix.size)
        (rows, columns), value = self._expression(subscript).places_in(matrix), self._expression(text).value()
        shape = np.broadcast(rows, columns).shape
        if text.replace(" ", "") == "[]" and shape[1] == matrix.shape[1] and name in self.rows:
            kept = np.setdiff1d(np.arange(len(matrix)), rows)
            self.variables[name], self.rows[name] = matrix[kept], [self.rows[name][row] for row in kept]
            return
        if value.size != 1 and value.shape != shape and not (1 in shape and value.shape[::-1] == shape):
            raise ValueError(f"it puts {len(value)} × {value.shape[1]} numbers in {shape[0]} × {shape[1]} cells")
        self.variables[name] = changed = matrix.astype(np.result_type(matrix, value))
        changed[rows, columns] = value if value.size == 1 else value.reshape(shape)
