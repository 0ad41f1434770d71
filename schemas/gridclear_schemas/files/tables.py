"""A CSV file or a sheet as the rows of one table: read as a careful person would read it, or refused."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError, Problem, refuse, shown
from gridclear_schemas.files import layouts
from gridclear_schemas.files.cells import Grid, cell_name, text_of
from gridclear_schemas.files.columns import Column, FieldColumn, names_in, split_columns
from gridclear_schemas.files.grids import read_grid
from gridclear_schemas.files.header import Header, count_known, find_header
from gridclear_schemas.files.headings import ANSWER, HOUR, fields_of
from gridclear_schemas.files.layouts import Entry
from gridclear_schemas.files.totals import totals
from gridclear_schemas.files.unread import Unread
from gridclear_schemas.files.values import Fault, read_values
from gridclear_schemas.memory import collector_paused
from gridclear_schemas.validation import Origin, row_name

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_NAMED = 20


@dataclass(frozen=True)
class Reading:
    """What the sender says of a file."""

    ignore_columns: Sequence[str] = ()
    sheet: str | None = None
    facts: type[Model] | None = None
    """The row of `resources`. Its columns may stand beside a bid, where they are not read."""
    periods: int = 0
    """How many the case has, if that is known. Rows that go by period must not stop short of it."""
    keeps_bad_text: bool = False
    """For an editor: text that cannot be read stays as it was written, to be marked and mended."""


@dataclass(frozen=True)
class ReadTable:
    rows: list[Any]
    origin: Origin
    warnings: tuple[str, ...] = ()
    idle: Sequence[Entry] = ()
    """The facts on each row of 0 MW."""
    other_sheets: Sequence[str] = ()


@collector_paused()
def read_table(
    data: bytes, table: str, row: type[Model], file: str | None = None, reading: Reading | None = None
) -> ReadTable:
    """Read CSV, TSV or XLSX into rows that are ready for validation."""
    reading, fields = reading or Reading(), fields_of(row)
    try:
        grid = read_grid(data, table, lambda cells: sum(count_known(cells, row)), reading.sheet)
        header = find_header(grid, row)
        warnings = [f"row {line} stands above the header and was not read" for line, _ in header.above]
        columns, unread = split_columns(header, row, reading.ignore_columns)
        refuse(_header_faults(header.line, Unread(row, reading.facts, columns), unread, row))
        warnings += [f"the column {shown(each.heading.text)} is not known and was not read" for each in unread[:_NAMED]]
        warnings += [f"{len(unread) - _NAMED:,} more columns were not read"] * (len(unread) > _NAMED)
        hidden = [each.heading.text for each in columns if each.index in grid.hidden_columns]
        warnings += _listed("a hidden column was read", hidden)
        values = read_values(columns, reading.keeps_bad_text, reading.periods)
        found = _entries(grid, header, columns, values, warnings)
        if any(each.name == ANSWER for each in columns):
            found = _affirmed(found, warnings)
        found, idle = layouts.without_zero_mw(found, fields)
        warnings += _listed("a row of 0 MW offers nothing", list(map(_label, idle)))
        if any(each.name == HOUR for each in columns):
            found = layouts.by_resource(found, fields, reading.periods)
    except InputError as error:
        raise InputError([replace(problem, file=file, table=table) for problem in error.problems]) from None
    rows = [entry.row for entry in found]
    layouts.nest(rows, fields)
    told = tuple(f"{file or table}: {warning}" for warning in warnings)
    return ReadTable(rows, Origin(file, [entry.line for entry in found]), told, idle, grid.other_sheets)


def _header_faults(line: int, judge: Unread, unread: list[Column], row: type[Model]) -> Iterator[Problem]:
    for column in unread:
        if fault := judge.fault(column):
            yield Problem(fault, row=line, column=column.heading.text)
    for name in judge.absent:
        if fields_of(row)[name].required:
            yield Problem("the column is missing", row=line, column=name)


def _entries(
    grid: Grid, header: Header, columns: list[FieldColumn], values: list[list[object]], warnings: list[str]
) -> list[Entry]:
    lines, names = [line for line, _ in header.body], names_in(columns)
    summing = dict(totals(header.body, columns, values))

    def problem(position: int, fault: str, column: str | None = None) -> Problem:
        name = row_name(text_of(names[position])) if names else None
        return Problem(fault, row=lines[position], resource=name or None, column=column)

    def problems() -> Iterator[Problem]:
        yield from (problem(position, fault) for position, fault in summing.items() if fault)
        for position, line in enumerate(lines if grid.hidden_rows or grid.struck else ()):
            struck = [each.index for each in columns if (line, each.index) in grid.struck]
            if line in grid.hidden_rows and position not in summing:
                yield problem(position, "is hidden or filtered out; unhide it, or delete it if it is not meant")
            elif struck and position not in summing:
                yield problem(position, f"cell {cell_name(line, struck[0])} is struck through; restore or delete it")
        for column, each in zip(columns, values, strict=True):
            name = column.heading.text if column.heading.number or column.name in (HOUR, ANSWER) else column.name
            for position, value in enumerate(each if Fault in set(map(type, each)) else ()):
                if isinstance(value, Fault) and position not in summing:
                    yield problem(position, value.message, name)

    refuse(problems())
    warnings += _listed("a total was not read", [f"row {lines[position]}" for position in summing])
    left_out = {lines[position] for position in summing}
    found = layouts.entries(lines, columns, values)
    return [entry for entry in found if entry.line not in left_out] if left_out else found


def _affirmed(found: list[Entry], warnings: list[str]) -> list[Entry]:
    answers: dict[str | None, bool] = {}
    for entry in found:
        name, answer = row_name(entry.row), entry.row.pop(ANSWER, None)
        if answer is None or answers.setdefault(name, answer) != answer:
            fault = "says neither yes nor no" if answer is None else "says both yes and no; keep one row"
            raise InputError(Problem(fault, row=entry.line, resource=name))
    warnings += _listed("a no was left out", [_label(each) for each in found if not answers[row_name(each.row)]])
    return [entry for entry in found if answers[row_name(entry.row)]]


def _label(entry: Entry) -> str:
    return f"row {entry.line} ({name})" if (name := row_name(entry.row)) else f"row {entry.line}"


def _listed(what: str, places: list[str]) -> list[str]:
    more = f" and {len(places) - _NAMED:,} more" * (len(places) > _NAMED)
    return [f"{what}: {', '.join(places[:_NAMED])}{more}"] if places else []
