"""Rows of a published CSV file, read by heading, whose faults name their line."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gridclear_schemas.errors import InputError, Problem, shown
from gridclear_schemas.files.imports.reader import Source


@dataclass(frozen=True)
class Record:
    source: Source
    line: int
    cells: dict[str, str]
    """By heading, in lower case."""

    def fault(self, column: str, message: str) -> InputError:
        return InputError(Problem(message, file=str(self.source.path), row=self.line, column=column))

    def has(self, column: str) -> bool:
        return self.cells.get(column.casefold(), "") not in ("", "NA")

    def text(self, column: str) -> str:
        if not self.has(column):
            raise self.fault(column, "is missing")
        return self.cells[column.casefold()]

    def number(self, column: str, absent: float | None = None) -> float:
        if absent is not None and not self.has(column):
            return absent
        text = self.text(column)
        try:
            if math.isfinite(number := float(text)) and "_" not in text:
                return number
        except ValueError:
            pass
        raise self.fault(column, f"must be a plain number, but is {shown(text)}")


def lines_of(source: Source) -> Iterator[tuple[int, list[str]]]:
    """Each line that is not empty, with its number."""
    delimiter = max(",;\t", key=source.text[:5000].count)
    reader = csv.reader(io.StringIO(source.text, newline=None), delimiter=delimiter)
    try:
        yield from ((reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip())
    except csv.Error as error:
        raise InputError(Problem(f"is no CSV file: {error}", file=str(source.path), row=reader.line_num)) from None


def record(source: Source, line: int, headings: Sequence[str], cells: Sequence[str]) -> Record:
    made = Record(source, line, {heading.casefold(): cell for heading, cell in zip(headings, cells, strict=False)})
    if any(cells[len(headings) :]) or any(headings[len(cells) :]):
        raise made.fault("", f"has {len(cells)} cells under {len(headings)} headings")
    return made


def records(source: Source) -> list[Record]:
    """Of a file whose first line holds the headings."""
    (_, headings), *rows = list(lines_of(source)) or [(0, [])]
    if not rows:
        raise source.fault("has no rows")
    return [record(source, line, headings, cells) for line, cells in rows]
