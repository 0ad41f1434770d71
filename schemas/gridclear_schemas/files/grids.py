"""A CSV file or a workbook as a grid of cells, before any cell has a meaning."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from itertools import islice
from xml.etree import ElementTree

from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.text import decode

Grid = list[tuple[int, Sequence[object]]]
"""Each row that is not blank, with its line number."""

HEADER_SEARCH_ROWS = 20
_DELIMITERS = ",;\t|"
_MAX_UNPACKED_BYTES = 500_000_000
_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, LookupError, OSError)


def read_grid(data: bytes, sheet: str, known_headings: Callable[[Sequence[object]], int]) -> Grid:
    """The content tells the format. `known_headings` counts the columns that a row would name."""
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, sheet)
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
    grid: Grid = []
    skipped = 1 if declared else 0
    line = skipped + 1
    try:
        reader = csv.reader(stream, delimiter=delimiter, strict=True, skipinitialspace=True)
        for cells in reader:
            trimmed = [cell.strip() for cell in cells]
            if any(trimmed):
                grid.append((line, trimmed))
            line = skipped + reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(Problem(f"is not valid CSV ({error}); check its quotation marks", row=line)) from None
    return grid


def _workbook(data: bytes, sheet: str) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _refuse_unreadable_cells(archive)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: workbook.get_sheet_by_name(name) for name in workbook.sheet_names}
        filled = {name: each for name, each in sheets.items() if each.height}
        named = [each for name, each in filled.items() if name.strip().casefold() == sheet]
        if len(filled) > 1 and not named:
            raise InputError(f"has the sheets {', '.join(filled)}; name the one to read {sheet!r}")
        rows = (named or list(filled.values()))[0].to_python(skip_empty_area=False) if filled else []
    except InputError:
        raise
    except (CalamineError, ElementTree.ParseError, *_DAMAGED_ARCHIVE) as error:
        raise InputError(f"is not a readable XLSX workbook ({error})") from None
    trimmed = ([cell.strip() if isinstance(cell, str) else cell for cell in row] for row in rows)
    return [(line, row) for line, row in enumerate(trimmed, 1) if any(cell != "" for cell in row)]


def _refuse_unreadable_cells(archive: zipfile.ZipFile) -> None:
    """The workbook reader gives a blank for an error or an uncalculated formula, and a blank means a default."""
    if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise InputError(f"unpacks to more than {_MAX_UNPACKED_BYTES:,} bytes")
    for part in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
            continue
        xml = archive.read(part)
        if not re.search(rb"""t=["']e["']|<(\w+:)?f[ >]""", xml):
            continue
        for _, cell in ElementTree.iterparse(io.BytesIO(xml)):
            if cell.tag.endswith("}c"):
                value = cell.findtext("{*}v")
                uncalculated = cell.find("{*}f") is not None and not value and cell.get("t") != "str"
                if cell.get("t") == "e" or uncalculated:
                    held = value or "a formula with no value"
                    raise InputError(f"cell {cell.get('r')} holds {held}; mend it, recalculate and save")
                cell.clear()
