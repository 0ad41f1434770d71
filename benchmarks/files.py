"""Reading a large workbook. Its offers are synthetic."""

import io
import random
from collections.abc import Iterator
from functools import partial

from openpyxl import load_workbook
from xlsxwriter import Workbook

from benchmarks.measure import Finding, Inputs, agree, fastest
from gridclear_schemas.files.tables import read_table
from gridclear_schemas.pjm.bra import Segment

_ROWS = 200_000


def _workbook() -> bytes:
    draw = random.Random(1)
    with Workbook(data := io.BytesIO()) as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0.0%"})
        sheet.write_row(0, 0, ["resource", "icap_mw", "price", "eford"])
        for line in range(1, _ROWS + 1):
            sheet.write_row(line, 0, [f"unit {line // 4}", draw.randint(1, 5000) / 10, draw.randint(0, 30_000) / 100])
            sheet.write(line, 3, draw.randint(0, 200) / 1000, percent)
    return data.getvalue()


def _percentages_by_openpyxl(data: bytes) -> float:
    rows = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets[0].iter_rows(min_row=2)
    return sum(float(str(cell.value)) for row in rows for cell in row if "%" in cell.number_format)


def workbook(inputs: Inputs) -> Iterator[Finding]:
    data = _workbook()
    ours, table = fastest(partial(read_table, data, "offers", Segment), repeats=3)
    peer, total = fastest(partial(_percentages_by_openpyxl, data), repeats=1)
    agree("the sum of the percentages", sum(float(row["eford"]) for row in table.rows), total, 1e-6)
    work = f"A workbook of {_ROWS:,} rows, with its formats"
    yield Finding(work, f"{ours:.1f} s", f"openpyxl: {peer:.1f} s", f"{peer / ours:.1f} × as fast")
