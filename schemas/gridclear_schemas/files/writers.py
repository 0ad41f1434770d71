"""Tables as CSV and XLSX. Text stays text: a spreadsheet never runs a name as a formula."""

import csv
import io
from collections.abc import Sequence

from gridclear_schemas.base import Cell, Table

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
