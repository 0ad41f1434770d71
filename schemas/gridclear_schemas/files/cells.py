"""A grid, and the cells in it that are more than a plain value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

_FIGURE = re.compile(r"[-+($€. ]{0,4}\d[\d.,' ]{0,40}(e-?\d+)?[)%$€ ]{0,3}([/kMG][-/A-Za-z]{1,12})?", re.ASCII)

Line = tuple[int, Sequence[object]]
"""A row's number in its file, and its cells."""


class Grid(list[Line]):
    """The rows that are not blank. Columns count from 0."""

    def __init__(self, other_sheets: Sequence[str] = ()) -> None:
        self.other_sheets = other_sheets
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.struck: set[tuple[int, int]] = set()
        """The row and column of each cell that is struck through."""


@dataclass(frozen=True, slots=True)
class Unreadable:
    """An error, or a formula with no value. It is a fault only where it is read."""

    fault: str

    def __str__(self) -> str:
        return "#ERROR"


class ShownNumber(NamedTuple):
    """A number whose format shows a unit, such as 75% for a stored 0.75."""

    number: float
    unit: str

    def __str__(self) -> str:
        return f"{self.number:.15g}{self.unit}"


@dataclass(frozen=True, slots=True)
class Merged:
    """A cell that shows the value of the first cell of its range."""

    value: object
    place: str
    is_beside: bool
    """Whether it stands in another column than that cell."""

    def __str__(self) -> str:
        return text_of(self.value)


def text_of(cell: object) -> str:
    """A workbook holds the bus 101 as 101.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def cell_at(cells: Sequence[object], index: int) -> object:
    return cells[index] if index < len(cells) else ""


def cell_name(line: int, column: int) -> str:
    """Such as D3."""
    letters = ""
    while column >= 0:
        column, letters = column // 26 - 1, chr(65 + column % 26) + letters
    return f"{letters}{line}"


def is_figure(cell: object) -> bool:
    """Whether a person would take the cell for a number, with or without its sign of currency or unit."""
    return _FIGURE.fullmatch(text_of(cell)) is not None
