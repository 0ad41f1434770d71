"""A table while it is edited. It travels in the form, so no unsent bid is ever kept on the server.

Its cells are text, and go to the API as CSV: what is typed here is read just as a file would be.
"""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError
from werkzeug.exceptions import BadRequest

from gridclear_intake import bodies
from gridclear_intake.console.columns import fields_of
from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError, Problem, refuse, shown
from gridclear_schemas.files.tables import Reading
from gridclear_schemas.hosting import Document

T = TypeVar("T")

_CHECKING_PASSES = 2
_TWO_CELLS = re.compile(r"\d\s+[-$.]*\d")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass
class Row:
    number: int
    """Its own. The first row from a line of a file has that line's."""
    cells: dict[str, str]
    is_ticked: bool = True
    """Only ticked rows are sent."""


_ROWS = TypeAdapter(list[Row])


class Draft:
    def __init__(self, model: type[Model], rows: Iterable[Row] = ()) -> None:
        self.model, self.rows = model, list(rows)
        self.names = [field.name for field in fields_of(model)]

    @classmethod
    def of_form(cls, model: type[Model], form: Mapping[str, str]) -> "Draft":
        """The draft that a page carried, with the edits to the rows that it showed."""
        try:
            draft = cls(model, _ROWS.validate_python(bodies.json_document(form.get("draft", "").encode())))
        except ValidationError:
            raise BadRequest("The form is damaged. Nothing was stored. Load the page again.") from None
        for row in draft.rows:
            if f"shown.{row.number}" in form:
                typed = {name: form.get(f"{row.number}.{name}", row.cells.get(name, "")) for name in draft.names}
                cells = {name: text.strip() for name, text in typed.items() if text.strip()}
                # The script ticks a row as it is edited. Without the script, the edit must not be lost.
                was_filled_in = cells != row.cells and not row.is_ticked and not form.get("scripted")
                row.cells, row.is_ticked = cells, f"tick.{row.number}" in form or was_filled_in
        return draft

    @classmethod
    def of_file(cls, model: type[Model], table: str, data: bytes, reading: Reading) -> tuple["Draft", Sequence[str]]:
        """A file's rows and warnings. A bad cell is kept as it was written, to be marked and mended."""
        read = bodies.file_table(data, table, model, replace(reading, keeps_bad_text=True))
        # Segments that stood side by side share a line, but a row's number names its cells in the form.
        spare, rows = count(max(read.origin.lines, default=0) + 1), dict[int, Row]()
        for line, row in zip(read.origin.lines, read.rows, strict=True):
            number = next(spare) if line in rows else line
            rows[number] = Row(number, _cells(model, row))
        return cls(model, rows.values()), read.warnings

    def add(self, documents: Iterable[Document], *, is_ticked: bool = True) -> None:
        first = max((row.number for row in self.rows), default=0) + 1
        self.rows += [Row(number, _cells(self.model, each), is_ticked) for number, each in enumerate(documents, first)]

    def paste(self, block: Sequence[Sequence[str]], rows: Sequence[Row], names: Sequence[str]) -> None:
        """Fill these rows and columns, as a spreadsheet would. Lines that are left over become new rows."""
        if (width := max(map(len, block), default=0)) > len(names):
            raise InputError(f"Nothing was pasted: {width} columns do not fit in the {len(names)} from there on.")
        self.add([{}] * (missing := max(0, len(block) - len(rows))))
        for row, line in zip([*rows, *self.rows[len(self.rows) - missing :]], block, strict=False):
            cells = row.cells | dict(zip(names, map(str.strip, line), strict=False))
            row.cells = {name: text for name, text in cells.items() if text}
            row.is_ticked = bool(row.cells) and (row.is_ticked or any(line))

    @property
    def ticked(self) -> list[Row]:
        return [row for row in self.rows if row.is_ticked]

    def to_json(self) -> str:
        return _ROWS.dump_json(self.rows).decode()

    def send(self, put: Callable[[bytes], T], without: Iterable[int | None] = ()) -> T:
        """Send the ticked rows. A refusal names them by their numbers here."""
        left_out, text = set(without), io.StringIO()
        rows = [row for row in self.ticked if row.number not in left_out]
        refuse(problem for row in rows for problem in self._run_together(row))
        writer = csv.writer(text, quoting=csv.QUOTE_ALL)
        writer.writerow(self.names)
        writer.writerows([row.cells.get(name, "") for name in self.names] for row in rows)
        # The header is line 1. A line break in a cell moves the later rows down.
        numbers, line = {}, 2
        for row in rows:
            numbers[line] = row.number
            line += 1 + sum(cell.count("\n") for cell in row.cells.values())
        try:
            return put(text.getvalue().encode())
        except InputError as error:
            raise InputError([replace(each, row=numbers.get(each.row or 0)) for each in error.problems]) from None

    def _run_together(self, row: Row) -> Iterator[Problem]:
        """A browser puts several cells into one field with spaces between, and a file's 40 125 means 40,125."""
        for field in fields_of(self.model):
            text = row.cells.get(field.name, "")
            if field.shape == "number" and _TWO_CELLS.search(text):
                fault = f"{shown(text)} looks like two numbers; give each its own cell, or leave out the space"
                yield Problem(fault, row=row.number, column=field.name)

    def all_problems(self, first: InputError, dry_run: Callable[[bytes], object]) -> list[Problem]:
        """A cell that cannot be read hides the faults of other rows. So try again without the bad ones."""
        problems = list(first.problems)
        for _ in range(_CHECKING_PASSES):
            try:
                self.send(dry_run, without=[problem.row for problem in problems])
                break
            except InputError as error:
                problems += [problem for problem in error.problems if problem.row]
        return sorted(problems, key=lambda problem: problem.row or 0)


def _cells(model: type[Model], document: Document) -> dict[str, str]:
    cells = {name: _text(value) for name, value in document.items() if value not in (None, "")}
    for field in fields_of(model):
        # Beside a typed decimal comma, 6.125 would be read as 6,125. With a fourth place it cannot.
        if field.shape == "number" and _LIKE_THOUSANDS.fullmatch(cells.get(field.name, "")):
            cells[field.name] += "0"
    return cells


def _text(value: object) -> str:
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False, default=float)
    return f"{value:.15g}" if isinstance(value, float) else str(value)
