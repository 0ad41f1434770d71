"""The tables of a case that stand in files, and what only all of them together can show."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from gridclear_schemas.base import Case, Model
from gridclear_schemas.errors import InputError, Problem, refuse, shown, suggestion
from gridclear_schemas.files.cells import Merged, Unreadable, text_of
from gridclear_schemas.files.headings import fields_of, key
from gridclear_schemas.files.tables import TABLE_SUFFIXES, Reading, ReadTable, read_table
from gridclear_schemas.files.text import read_bytes
from gridclear_schemas.files.values import number_in
from gridclear_schemas.files.workbooks import is_sheet_of, read_sheet
from gridclear_schemas.hosting import Document
from gridclear_schemas.validation import Origin, row_name

IGNORE_COLUMNS = "ignore_columns"
_PARAMETERS = "parameters"
_WITH_SHEET = re.compile(r"(.*\.xls[xm])#(.+)", re.IGNORECASE)


class Shelf:
    """Where files are found and read. A server uses neither its own disk nor its own process for that."""

    def read(self, path: Path) -> bytes:
        return read_bytes(path)

    def table(self, data: bytes, table: str, row: type[Model], file: str, reading: Reading) -> ReadTable:
        return read_table(data, table, row, file, reading)

    def parameters(self, data: bytes) -> tuple[Document, Sequence[str]]:
        return read_parameters(data)


def read_tables(
    document: Document, model: type[Case], path: Path, shelf: Shelf, warnings: list[str]
) -> dict[str, Origin]:
    """Put the rows in place of each file's name."""
    rows, ignored = model.table_rows(), _ignored(document.pop(IGNORE_COLUMNS, None), model)
    tables: dict[str, ReadTable] = {}
    unread: dict[str, list[str]] = {}
    for name, row in rows.items():
        if not isinstance(named := document.get(name), str):
            continue
        file, sheet = found.groups() if (found := _WITH_SHEET.fullmatch(named)) else (named, None)
        if not file.lower().endswith(TABLE_SUFFIXES):
            raise InputError(Problem("must be a list of rows, or the name of a CSV or XLSX file", column=name))
        facts = rows.get("resources") if name != "resources" else None
        reading = Reading(ignored.get(name, ()), sheet, facts, periods_in(document))
        table = tables[name] = shelf.table(shelf.read(path.parent / file), name, row, named, reading)
        document[name] = table.rows
        warnings += table.warnings
        unread[file] = [each for each in unread.get(file, table.other_sheets) if each in table.other_sheets]
    for file, sheets in unread.items():
        refuse(_left_out(file, sheets, [name for name in rows if name not in document]))
        sheets = [each for each in sheets if not (file == path.name and is_sheet_of(_PARAMETERS, each))]
        warnings += [f"{file}: the sheet {shown(each)} was not read" for each in sheets]
    _keep_idle_resources(document, rows, tables)
    warnings += _one_spelling_each({name: rows[name] for name in tables}, document)
    return {name: table.origin for name, table in tables.items()}


def periods_in(document: Document) -> int:
    """As many as the first bus has loads. 0 if there is none to tell."""
    match document:
        case {"buses": [{"load_mw": list(loads)}, *_]}:
            return len(loads)
    return 0


def _ignored(stated: Any, model: type[Case]) -> dict[str, list[str]]:
    tables = model.table_rows()
    by_table = stated if isinstance(stated, dict) else dict.fromkeys(tables, [] if stated is None else stated)
    for table, headings in by_table.items():
        if table not in tables:
            raise InputError(Problem(f"{shown(table)} is no table{suggestion(table, tables)}", column=IGNORE_COLUMNS))
        if not isinstance(headings, list) or not all(isinstance(each, str) for each in headings):
            raise InputError(
                Problem("must be a list of headings, or such a list for each table", column=IGNORE_COLUMNS)
            )
    return by_table


def _left_out(file: str, sheets: list[str], absent: list[str]) -> Iterator[Problem]:
    for table in absent:
        if sheet := next((each for each in sheets if is_sheet_of(table, each)), None):
            mend = f'add "{table}": "{file}" to read it, or "{table}": [] to leave it out'
            yield Problem(f"{file} has the sheet {shown(sheet)}, which the case does not name; {mend}", column=table)


def _keep_idle_resources(document: Document, rows: dict[str, type[Model]], tables: dict[str, ReadTable]) -> None:
    """A resource that offers 0 MW still counts for its qualified MW, which it may be withholding."""
    if "resources" not in rows or not isinstance(listed := document.get("resources", []), list):
        return
    facts = fields_of(rows["resources"])
    known = {row_name(each): each for each in listed if isinstance(each, dict)}
    for table in tables.values():
        offering = set(map(row_name, table.rows)) if table.idle else set()
        for _, row, _ in table.idle:
            stated = {name: value for name, value in row.items() if name in facts}
            if row_name(row) not in offering and any(facts[n].unit == "MW" and number_in(stated[n]) for n in stated):
                if row_name(row) not in known:
                    document.setdefault("resources", listed).append(known.setdefault(row_name(row), stated))
                known[row_name(row)].update(stated | known[row_name(row)])


def _one_spelling_each(tables: dict[str, type[Model]], document: Document) -> Iterator[str]:
    """An owner in another letter case is the same owner. Its most common spelling stands."""
    places = [
        (row, name) for table, model in tables.items() for name in model._owner_fields() for row in document[table]
    ]
    spellings = defaultdict(list)
    for owner, _ in sorted(Counter(row.get(name) for row, name in places).items(), key=lambda n: (-n[1], str(n[0]))):
        if isinstance(owner, str):
            spellings[owner.casefold()].append(owner)
    meant = {other: first for first, *others in spellings.values() for other in others}
    for row, name in places if meant else ():
        if row.get(name) in meant:
            row[name] = meant[row[name]]
    return (f"the owner {shown(other)} was read as {shown(first)}" for other, first in meant.items())


def read_parameters(data: bytes) -> tuple[Document, Sequence[str]]:
    """The sheet `parameters`, which has a name and a value in each row, and the names of the other sheets."""
    grid = read_sheet(data, _PARAMETERS, _PARAMETERS)
    document: Document = {}
    for line, cells in grid:
        label, *rest = (cell.value if isinstance(cell, Merged) else cell for cell in cells)
        name, value = re.sub(r"[\s-]+", "_", text_of(label).casefold()), rest[0] if rest else ""
        if (value == "" and not any(rest)) or (not document and key(text_of(value)) == "value"):
            continue
        if isinstance(value, Unreadable):
            raise InputError(Problem(value.fault, table=_PARAMETERS, row=line))
        if name in document or "" in (name, value) or line in grid.hidden_rows or (line, 1) in grid.struck:
            fault = "must be a name in column A and its value in column B, given once and not hidden or struck through"
            raise InputError(Problem(fault, table=_PARAMETERS, row=line, column=name))
        document[name] = value.isoformat() if isinstance(value, date) else _plain(value)
    return document, grid.other_sheets


def _plain(value: object) -> object:
    return value if isinstance(value, bool) else text_of(value)
