"""One sheet of a workbook, as its author sees it.

Calamine reads the values, ten times as fast as openpyxl, but nothing of how a cell is shown. So the sheet's XML is
walked a second time where a search shows that it may hold a formula, an error, a hidden row or a format that matters.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import time
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

from gridclear_schemas.errors import InputError, shown, suggestion
from gridclear_schemas.files.cells import Grid, Merged, ShownNumber, Unreadable, cell_name
from gridclear_schemas.files.headings import key

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

_MAX_UNPACKED_BYTES = 500_000_000
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, LookupError, OSError, TypeError)
_NOT_XML = (ElementTree.ParseError, expat.ExpatError)
_TRUE = ("1", "true")
_ZEROS = (0, time(0))
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')
_SHOWN_UNIT = re.compile(r"%|(/\s*)?\b[kKGM]Wh?\b[-/\w]*")


class _Look(NamedTuple):
    """How a style changes what a cell says."""

    scale: int
    suffix: str
    is_struck: bool


def read_sheet(data: bytes, table: str, wanted: str | None) -> Grid:
    """The sheet that is wanted, else the one with the table's name, else the only one in sight."""
    from python_calamine import CalamineError

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            workbook = _opened(data, archive)
            sheet, others = _chosen(workbook, table, wanted)
            cells: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            grid = Grid(other_sheets=others)
            _Walk(cells, grid).through(archive, sheet.name)
            _spread_merged(cells, sheet)
    except InputError:
        raise
    except (CalamineError, *_NOT_XML, *_DAMAGED) as error:
        raise InputError(f"is not a readable XLSX workbook ({error})") from None
    for line, row in enumerate(cells, 1):
        trimmed = [cell.strip() if type(cell) is str else cell for cell in row]
        if trimmed.count("") < len(trimmed):
            grid.append((line, trimmed))
    return grid


def is_sheet_of(table: str, sheet: str) -> bool:
    return key(table) in (key(sheet), f"{key(sheet)}s", f"{key(sheet)}es")


def _opened(data: bytes, archive: zipfile.ZipFile) -> "CalamineWorkbook":
    from python_calamine import CalamineWorkbook

    if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise InputError(f"unpacks to more than {_MAX_UNPACKED_BYTES:,} bytes")
    return CalamineWorkbook.from_filelike(io.BytesIO(data))


def _chosen(workbook: "CalamineWorkbook", table: str, wanted: str | None) -> tuple["CalamineSheet", list[str]]:
    """The sheet to read, and the names of the others. Those are not parsed unless the choice needs it."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    in_sight = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    exact = [name for name in names if name.strip().casefold() == (wanted or table).casefold()]
    named = exact or [name for name in names if is_sheet_of(wanted or table, name)]
    if wanted and not named:
        raise InputError(f"has no sheet {shown(wanted)}{suggestion(wanted, names)}")
    if len(named) == 1:
        if named[0] not in in_sight and not wanted:
            raise InputError(f"its sheet {shown(named[0])} is hidden; unhide it, or delete it if it is not meant")
        return workbook.get_sheet_by_name(named[0]), [name for name in names if name != named[0]]
    filled = {name: sheet for name in names if (sheet := workbook.get_sheet_by_name(name)).height}
    choices = [name for name in filled if name in in_sight]
    if len(choices) > 1:
        raise InputError(
            f"has the sheets {', '.join(choices[:20])}; name the one to read {table!r}, or choose it: "
            f"FILE.xlsx#{choices[0]} in a case file, or sheet={choices[0]} on an upload"
        )
    if not choices:
        raise InputError("has only hidden sheets; unhide the one to read" if filled else "has no cell that is filled")
    return filled[choices[0]], [name for name in filled if name != choices[0]]


def _spread_merged(cells: list[list[Any]], sheet: "CalamineSheet") -> None:
    """The file keeps a merged value in the first cell alone."""
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if top < len(cells) and left < len(cells[top]) and (value := cells[top][left]) != "":
            value = value.strip() if isinstance(value, str) else value
            place = f"{cell_name(top + 1, left)}:{cell_name(bottom + 1, right)}"
            for row in range(top, min(bottom + 1, len(cells))):
                for column in range(left, min(right + 1, len(cells[row]))):
                    if (row, column) != (top, left):
                        cells[row][column] = Merged(value, place, is_beside=column > left)


@dataclass
class _Walk:
    """Rewrites each cell that shows something other than its stored value, and notes what is out of sight."""

    cells: list[list[Any]]
    grid: Grid

    def through(self, archive: zipfile.ZipFile, sheet: str) -> None:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        parts = {
            link.get("Id", ""): link for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        }
        entry = {each.get("name"): each for each in book.iterfind(".//{*}sheet")}[sheet]
        [link] = [value for name, value in entry.items() if name.endswith("}id")]
        styles = [each for each in parts.values() if each.get("Type", "").endswith("/styles")]
        self._looks = dict(_looks(_part(archive, styles[0]))) if styles else {}
        # XlsxWriter, and so pandas, stores every formula as 0 and asks the spreadsheet to work it out on opening.
        self._zero_is_unworked = any(
            each.get("fullCalcOnLoad") in _TRUE or each.get("calcOnSave") in ("0", "false")
            for each in book.iterfind("{*}calcPr")
        )
        xml = _part(archive, parts[link])
        signs = [rb"""t=["']e["']""", rb"<f[ >/]", rb":f[ >/]", rb"""hidden=["'][1t]""", rb"""ht=["']0["']"""]
        if self._looks or any(re.search(sign, xml) for sign in signs):
            self._walk(self._without_plain_cells(xml))

    def _without_plain_cells(self, xml: bytes) -> bytes:
        """Most cells hold a value and nothing more. A cell may count on its neighbour for its place, though."""
        if "0" in self._looks or re.search(rb"<c(?! r=)[ >/]", xml):
            return xml
        special = "|".join(self._looks).encode()
        return re.sub(rb'<c r="\w+"(?: s="(?!(?:%b)")\d+")?(?: t="[snb]")?><v>[^<]*</v></c>' % special, b"", xml)

    def _walk(self, xml: bytes) -> None:
        parser, looks = expat.ParserCreate(), self._looks
        line, last_named, steps = 0, "", 0
        kind: str | None = None
        text: list[str] = []

        def place() -> tuple[int, int]:
            """A cell need not give its place: it then follows the one before."""
            return line, _column(last_named.rstrip("0123456789")) + steps

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal line, last_named, steps, kind
            if ":" in tag:
                tag = tag.partition(":")[2]
            if tag == "c":
                last_named, steps = (attributes["r"], 0) if "r" in attributes else (last_named, steps + 1)
                kind = attributes.get("t")
                if looks and (look := looks.get(attributes.get("s", "0"))):
                    self._restyle(*place(), look)
                if kind == "e":
                    text.clear()
                    parser.EndElementHandler = end_of_error
            elif tag == "v":
                if kind == "e":
                    parser.CharacterDataHandler = text.append
            elif tag == "row":
                line, last_named, steps = int(attributes.get("r", line + 1)), "", 0
                if attributes.get("hidden") in _TRUE or attributes.get("ht") == "0":
                    self.grid.hidden_rows.add(line)
            elif tag == "f" and kind not in ("e", "str"):
                self._formula(*place())
            elif tag == "col" and attributes.get("hidden") in _TRUE:
                self.grid.hidden_columns.update(range(int(attributes["min"]) - 1, min(int(attributes["max"]), 2**14)))

        def end_of_error(tag: str) -> None:
            if tag.rpartition(":")[2] == "c":
                parser.EndElementHandler = parser.CharacterDataHandler = None
                self._spoil(*place(), f"holds {''.join(text)[:20] or 'an error'}; mend it, recalculate and save")

        parser.StartElementHandler = start
        parser.Parse(xml, True)

    def _value(self, line: int, column: int) -> object:
        row = self.cells[line - 1] if 0 < line <= len(self.cells) else ()
        return row[column] if 0 <= column < len(row) else ""

    def _restyle(self, line: int, column: int, look: _Look) -> None:
        if (value := self._value(line, column)) == "":
            return
        if look.is_struck:
            self.grid.struck.add((line, column))
        if look.suffix and isinstance(value, float | int) and not isinstance(value, bool):
            self.cells[line - 1][column] = ShownNumber(value * look.scale, look.suffix)

    def _formula(self, line: int, column: int) -> None:
        value = self._value(line, column)
        value = value.number if isinstance(value, ShownNumber) else value
        if value == "" or (self._zero_is_unworked and not isinstance(value, bool) and value in _ZEROS):
            mend = "open the workbook in a spreadsheet and save it, or write the value"
            self._spoil(line, column, f"holds a formula that was never calculated; {mend}")

    def _spoil(self, line: int, column: int, fault: str) -> None:
        """Calamine gives a blank for such a cell, and a blank would mean a default."""
        if not (0 < line <= 2**20 and 0 <= column < 2**14):
            raise ValueError("a cell lies outside the sheet")
        self.cells += [[] for _ in range(line - len(self.cells))]
        row = self.cells[line - 1]
        row += [""] * (column + 1 - len(row))
        row[column] = Unreadable(f"cell {cell_name(line, column)} {fault}")


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _part(archive: zipfile.ZipFile, link: ElementTree.Element) -> bytes:
    return archive.read(posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/"))


def _looks(xml: bytes) -> Iterator[tuple[str, _Look]]:
    """The styles that show a percentage or a unit, or strike a cell through, by their number."""
    if not re.search(rb"""%|[kKGM]W|strike|numFmtId=["'](9|10)["']""", xml):
        return
    from openpyxl.styles.numbers import builtin_format_code

    # Part by part: openpyxl refuses a whole stylesheet for a fill or a font that a spreadsheet would open.
    sheet = ElementTree.fromstring(xml)
    custom = {int(each.get("numFmtId", -1)): each.get("formatCode") for each in sheet.iterfind("{*}numFmts/*")}
    struck = [
        any(mark.get("val", "1") in _TRUE for mark in font.iterfind("{*}strike"))
        for font in sheet.iterfind("{*}fonts/*")
    ]
    for number, element in enumerate(sheet.iterfind("{*}cellXfs/*")):
        form, font = int(element.get("numFmtId", 0)), int(element.get("fontId", 0))
        code = custom.get(form) or builtin_format_code(form) or ""
        is_struck = font < len(struck) and struck[font]
        if "%" in _LITERAL.sub("", code):
            yield str(number), _Look(100, "%", is_struck)
        elif unit := _SHOWN_UNIT.search(re.sub(r'[_*].|[\\"]', "", code)):
            yield str(number), _Look(1, unit[0], is_struck)
        elif is_struck:
            yield str(number), _Look(1, "", is_struck)
