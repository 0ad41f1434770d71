"""A large book with a bad column. Pydantic takes several times as long to refuse a number as to accept one."""

from collections import Counter
from typing import Any

from gridclear_schemas.base import Model
from gridclear_schemas.errors import MOST_LISTED, Problem, wording
from gridclear_schemas.fields import Exact
from gridclear_schemas.files.headings import fields_of
from gridclear_schemas.validation import row_name

_SAMPLE = 200
_TOO_MANY = 10 * MOST_LISTED


def flood_of_bad_numbers(table: str, model: type[Model], rows: list[Any]) -> tuple[list[Problem], set[int]]:
    """Where a sample shows thousands in one column: the first of each kind with its count, and all their rows."""
    problems, bad_rows, step = list[Problem](), set[int](), max(1, len(rows) // _SAMPLE)
    for name, field in fields_of(model).items() if len(rows) > _TOO_MANY else ():
        if not field.number or field.is_list or len(field.path) > 1:
            continue
        if step * len(_faults(field.number, _column(rows[::step], name))) < _TOO_MANY:
            continue
        faults = _faults(field.number, _column(rows, name))
        kinds = list(map(wording, faults.values()))
        firsts, counts = dict(zip(reversed(kinds), reversed(faults), strict=True)), Counter(kinds)
        problems += [
            Problem(faults[row], None, table, row, row_name(rows[row - 1]), name, counts[kind])
            for kind, row in firsts.items()
        ]
        bad_rows.update(faults)
    return problems, bad_rows


def _column(rows: list[Any], name: str) -> list[object]:
    return [row.get(name) if isinstance(row, dict) else None for row in rows]


def _faults(number: Exact, cells: list[object]) -> dict[int, str]:
    """By row."""
    messages = {}
    for cell in {cell for cell in cells if type(cell) in (str, float)}:
        try:
            number.read(cell)
        except ValueError as error:
            messages[cell] = str(error)
    return {row: messages[cell] for row, cell in enumerate(cells, 1) if type(cell) in (str, float) and cell in messages}
