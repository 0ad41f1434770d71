"""A grid of cells as the rows of one table."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from typing import Any, get_args, get_origin

from gridclear_schemas.base import Case, Model, models_in
from gridclear_schemas.errors import InputError, Problem, refuse, shown
from gridclear_schemas.fields import Exact
from gridclear_schemas.files.grids import HEADER_SEARCH_ROWS, Grid, read_grid
from gridclear_schemas.files.numbers import decimal_marks, plain_number
from gridclear_schemas.files.text import parse_json
from gridclear_schemas.files.writers import FORMULA_MARKS
from gridclear_schemas.memory import collector_paused
from gridclear_schemas.validation import Origin, row_name

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


@dataclass(frozen=True)
class ReadTable:
    rows: list[Any]
    origin: Origin
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Field:
    path: tuple[str, ...]
    required: bool
    number: Exact | None
    is_list: bool
    """Whether a cell holds a whole list."""
    item: int | None = None
    """In a list of numbers that is spread over numbered columns, this column's number."""


@collector_paused()
def read_table(data: bytes, table: str, row: type[Model], file: str | None = None) -> ReadTable:
    """Read CSV, TSV or XLSX into rows that are ready for validation. A blank cell is a field left out."""
    fields = _fields(row)

    def known_headings(cells: Sequence[object]) -> int:
        return sum(_heading(cell, fields)[0] in fields for cell in cells)

    try:
        grid = read_grid(data, table, known_headings)
        counts = [known_headings(cells) for _, cells in grid[:HEADER_SEARCH_ROWS]]
        if not any(counts):
            raise InputError(f"has no header row; its columns may be {', '.join(fields)}")
        header = counts.index(max(counts))
        warnings = [f"row {line} stands above the header and was not read" for line, _ in grid[:header]]
        columns = _columns(*grid[header], fields, warnings)
        body = grid[header + 1 :]
        rows = _rows(body, grid[header][1], columns)
    except InputError as error:
        raise InputError([replace(problem, file=file, table=table) for problem in error.problems]) from None
    origin = Origin(file, [line for line, _ in body])
    return ReadTable(rows, origin, tuple(f"{file or table}: {warning}" for warning in warnings))


@cache
def _fields(row: type[Model]) -> dict[str, _Field]:
    """Each column's field. The fields of a nested object are columns too."""
    fields = {}
    for name, field in row.model_fields.items():
        parts = [*field.metadata, *_parts(field.annotation)]
        is_list = any(get_origin(part) is tuple for part in parts)
        nested = None if is_list else next(models_in(field.annotation), None)
        if nested and not issubclass(nested, Case):
            for inner, each in _fields(nested).items():
                column = f"{name}_{inner}" if inner in row.model_fields else inner
                fields[column] = replace(each, path=(name, *each.path), required=False)
        else:
            number = next((part for part in parts if isinstance(part, Exact)), None)
            fields[name] = _Field((name,), field.is_required(), number, is_list)
    return fields


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def _heading(cell: object, fields: dict[str, _Field]) -> tuple[str, str, int | None]:
    """A heading's field, the unit that it states, and its number if it is one of a list, such as "load_mw 3"."""
    text = str(cell)[:200]
    with_unit = re.fullmatch(r"(.+?)\s*(?:[(\[](.*)[)\]]|(\$.*|%))\s*", text, re.DOTALL)
    name, unit = (with_unit[1], with_unit[2] or with_unit[3] or "") if with_unit else (text, "")
    names = {_key(field): field for field in fields}
    for spelling in (name, name + unit.replace("%", "pct")):
        if _key(spelling) in names:
            return names[_key(spelling)], unit, None
    if numbered := re.fullmatch(r"(.*\D)(\d{1,6})\s*", name, re.ASCII):
        field = names.get(_key(numbered[1])) or names.get(_key(numbered[1] + unit))
        if field and fields[field].is_list and fields[field].number:
            return field, unit, int(numbered[2])
    return name, unit, None


def _same_unit(stated: str, unit: str) -> bool:
    def spelled(text: str) -> str:
        return _key(re.sub(r"ucap|\bper\b|usd", "", text.casefold()).replace("%", "pct"))

    return spelled(stated) == spelled(unit) or (stated.strip() in ("$", "USD") and unit.startswith("$"))


def _columns(
    line: int, headings: Sequence[object], fields: dict[str, _Field], warnings: list[str]
) -> dict[int, _Field]:
    columns: dict[int, _Field] = {}
    problems = []
    named = [_heading(cell, fields) for cell in headings]
    absent = [name for name in fields if name not in {name for name, _, _ in named}]
    items = {(name, item) for name, _, item in named}
    for index, (name, unit, item) in enumerate(named):
        fault = None
        if field := fields.get(name):
            field = field if item is None else replace(field, is_list=False, item=item)
            if field in columns.values() or (item is not None and (name, None) in items):
                fault = "stands twice; keep one"
            elif item is not None and item != 1 and (name, item - 1) not in items:
                fault = "the columns of a list must be numbered from 1, with none left out"
            elif unit and field.number and not _same_unit(unit, field.number.unit):
                fault = f"must be {'in ' + field.number.unit if field.number.unit else 'a plain number'}, not {unit}"
            columns[index] = field
        elif near := get_close_matches(name.casefold(), absent, n=1, cutoff=0.75):
            # To skip a misspelled column would put a default in place of each of its values.
            fault = f"is not a known column; did you mean {near[0]!r}?"
        elif name:
            warnings.append(f"the column {shown(headings[index])} is not known and was not read")
        if fault:
            problems.append(Problem(fault, row=line, column=str(headings[index])))
    problems += [Problem("the column is missing", row=line, column=name) for name in absent if fields[name].required]
    refuse(problems)
    return columns


def _rows(body: Grid, headings: Sequence[object], columns: dict[int, _Field]) -> list[dict[str, Any]]:
    numeric = [index for index, field in columns.items() if field.number and not field.is_list]
    lengths = Counter(field.path[-1] for field in columns.values() if field.item)
    marks = decimal_marks(cells[index] for _, cells in body for index in numeric if index < len(cells))
    rows, problems, width = [], [], max(columns, default=-1) + 1
    # A column's values recur, so each text is read once.
    known: list[dict[object, object]] = [{} for _ in headings]
    is_simple = {
        index for index, field in columns.items() if len(field.path) == 1 and not (field.item or field.is_list)
    }
    for line, cells in body:
        row: dict[str, Any] = {}
        faults: list[tuple[str | None, str]] = []
        for index, cell in enumerate(cells):
            if cell == "":
                continue
            if index in is_simple and cell in known[index]:
                row[columns[index].path[0]] = known[index][cell]
            elif field := columns.get(index):
                place = row
                for name in field.path[:-1]:
                    place = place.setdefault(name, {})
                try:
                    if field.item:
                        values = place.setdefault(field.path[-1], [""] * lengths[field.path[-1]])
                        values[field.item - 1] = _value(cell, field, marks)
                    else:
                        place[field.path[-1]] = value = _value(cell, field, marks)
                        if type(cell) is str:
                            known[index][cell] = value
                except ValueError as error:
                    faults.append((field.path[-1], str(error)))
            elif index >= len(headings) or headings[index] == "":
                faults.append((None, f"{shown(cell)} stands under no heading; quote a cell that holds the separator"))
        if len(cells) < width:
            faults.append((None, f"has {len(cells)} cells, but the header has {len(headings)}; is it cut short?"))
        if faults:
            problems += [Problem(fault, row=line, resource=row_name(row), column=column) for column, fault in faults]
        rows.append(row)
    refuse(problems)
    return rows


def _value(cell: object, field: _Field, marks: set[str]) -> object:
    if field.number and not (field.is_list and str(cell).startswith("[")):
        if field.is_list:
            return [_value(cell, replace(field, is_list=False), marks)]
        if isinstance(cell, str):
            return plain_number(cell, field.number.unit, marks, places=field.number.places)
        return cell
    if field.is_list:
        return parse_json(str(cell).encode())
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, str) and cell.startswith("'") and cell[1:].startswith(FORMULA_MARKS):
        return cell[1:]  # Our own CSV guards such a name with a quote.
    return cell if isinstance(cell, bool) else str(cell)
