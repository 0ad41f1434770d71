"""Files as spreadsheets write them."""

import csv
import io
import json
from dataclasses import dataclass

import pytest
from xlsxwriter import Workbook

import gridclear


@dataclass
class Styled:
    value: object
    style: dict


@dataclass
class Formula:
    text: str
    value: object = 0


def shown_as(value, number_format):
    return Styled(value, {"num_format": number_format})


def as_csv(rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()


def as_workbook(sheets, finish=lambda sheet: None):
    """`sheets` is the rows of one sheet, or of each by its name. `finish` may hide or merge parts of each."""
    with Workbook(data := io.BytesIO()) as book:
        for name, rows in (sheets if isinstance(sheets, dict) else {"Sheet1": sheets}).items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                for column, cell in enumerate(row):
                    cell, style = (
                        (cell.value, book.add_format(cell.style)) if isinstance(cell, Styled) else (cell, None)
                    )
                    if isinstance(cell, Formula):
                        sheet.write_formula(line, column, cell.text, style, cell.value)
                    elif cell != "":
                        sheet.write(line, column, cell, style)
            finish(sheet)
    return data.getvalue()


def load(folder, case, **tables):
    """The case, with each of these tables in a file: rows, CSV text, or bytes."""
    case = dict(case)
    for table, content in tables.items():
        data = (
            content.encode() if isinstance(content, str) else content if isinstance(content, bytes) else as_csv(content)
        )
        case[table] = f"{table}.{'xlsx' if data.startswith(b'PK') else 'csv'}"
        (folder / case[table]).write_bytes(data)
    (folder / "case.json").write_text(json.dumps(case))
    return gridclear.load(folder / "case.json")


def refusal(folder, case, **tables):
    with pytest.raises(gridclear.InputError) as caught:
        load(folder, case, **tables)
    return str(caught.value)
