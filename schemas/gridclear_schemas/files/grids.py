"""A CSV file or a workbook as a grid of cells, before any cell has a meaning."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from itertools import islice

from gridclear_schemas.errors import InputError, Problem, shown
from gridclear_schemas.files.cells import Grid
from gridclear_schemas.files.text import decode
from gridclear_schemas.files.workbooks import read_sheet

HEADER_SEARCH_ROWS = 20
_DELIMITERS = ",;\t|"


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_grid(
    data: bytes, table: str, known_headings: Callable[[Sequence[object]], int], sheet: str | None = None
) -> Grid:
    """The content tells the format. `known_headings` counts the columns that a row would name."""
    if is_workbook(data):
        return read_sheet(data, table, sheet)
    if sheet:
        raise InputError(f"is no workbook, so it has no sheet {shown(sheet)}")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or encrypted Excel file; save it as XLSX or CSV")
    return _delimited(decode(data), known_headings)


def _delimited(text: str, known_headings: Callable[[Sequence[object]], int]) -> Grid:
    text = text.removesuffix("\x1a")
    stream = io.StringIO(text, newline=None)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(\r|\n|$)', text, re.IGNORECASE):
        delimiter = declared[1]
        stream.readline()
    else:
        top = [line[:10_000] for line in islice(filter(str.strip, stream), HEADER_SEARCH_ROWS)]
        stream.seek(0)
        delimiter = max(
            _DELIMITERS,
            key=lambda each: max((known_headings(next(csv.reader([line], delimiter=each))) for line in top), default=0),
        )
    grid = Grid()
    skipped = 1 if declared else 0
    line = skipped + 1
    try:
        reader = csv.reader(stream, delimiter=delimiter, strict=True, skipinitialspace=True)
        for cells in reader:
            trimmed = list(map(str.strip, cells))
            if any(trimmed):
                grid.append((line, trimmed))
            line = skipped + reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(Problem(f"is not valid CSV ({error}); check its quotation marks", row=line)) from None
    return grid
