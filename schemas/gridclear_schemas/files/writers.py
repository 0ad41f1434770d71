"""Tables as CSV and XLSX, and cases as folders. Text stays text: a spreadsheet never runs a name as a formula."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gridclear_schemas.base import Case, Cell, Column, Table
from gridclear_schemas.errors import InputError, Problem

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def _inert(cell: Cell) -> Cell:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_MARKS) else cell


def to_csv(table: Table) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_inert(column.heading) for column in table.columns)
    writer.writerows(map(_inert, row) for row in table.rows)
    return text.getvalue().encode()


def to_xlsx(tables: Sequence[Table]) -> bytes:
    from xlsxwriter import Workbook

    data = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(data, options) as workbook:
        bold = workbook.add_format({"bold": True})
        for table in tables:
            sheet = workbook.add_worksheet(table.name[:31])
            sheet.write_row(0, 0, [column.heading for column in table.columns], bold)
            sheet.freeze_panes(1, 0)
            for line, row in enumerate(table.rows, 1):
                for index, cell in enumerate(row):
                    # `write` takes "{=...}" for an array formula, whatever the options say.
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(line, index, cell)
            sheet.autofit()
    return data.getvalue()


def write_files(folder: Path, files: Mapping[str, bytes], *, overwrite: bool) -> None:
    try:
        taken = [] if overwrite else [name for name in files if (folder / name).exists()]
        if taken:
            raise InputError(Problem("exists already; choose another folder", file=str(folder / taken[0])))
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(Problem(f"cannot be written: {error.strerror}", file=str(error.filename or folder))) from None


def write_case(
    case: dict[str, Any], model: type[Case], folder: Path, other_files: dict[str, bytes] | None = None
) -> Path:
    """Write the case, with each flat table as a CSV file beside it."""
    case, files = dict(case), dict(other_files or {})
    for table, row in model.table_rows().items():
        rows = [_spread(each) for each in case.get(table, ())]
        if table not in case or any(isinstance(cell, list | dict) for each in rows for cell in each.values()):
            continue
        columns = list(dict.fromkeys(column for each in rows for column in each)) or list(row.model_fields)
        cells = [[each.get(column) for column in columns] for each in rows]
        case[table] = f"{table}.csv"
        files[case[table]] = to_csv(Table(table, [Column(column) for column in columns], cells))
    write_files(folder, {"case.json": f"{json.dumps(case, indent=2)}\n".encode(), **files}, overwrite=False)
    return folder / "case.json"


def _spread(row: dict[str, Any]) -> dict[str, Any]:
    """A list of numbers goes into numbered columns."""
    cells: dict[str, Any] = {}
    for name, cell in row.items():
        if isinstance(cell, list) and cell and all(isinstance(item, int | float) for item in cell):
            cells |= {f"{name} {number}": item for number, item in enumerate(cell, 1)}
        else:
            cells[name] = cell
    return cells
