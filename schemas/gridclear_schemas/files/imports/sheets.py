"""Find things in a workbook by their labels, since rows and columns move from one edition to the next."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from gridclear_schemas.errors import InputError, Problem, shown
from gridclear_schemas.files.cells import cell_name
from gridclear_schemas.files.imports.reader import Source

_END_OF_TABLE = re.compile(r"$|\*|notes?\b|(rto )?totals?\b")
_NUMBER = re.compile(r"\$?(-?(\d{1,3}(,\d{3})+|\d+)(\.\d+)?)(%?)")


@dataclass(frozen=True)
class Cell:
    sheet: "Sheet"
    row: int
    column: int

    @property
    def value(self) -> object:
        rows = self.sheet.rows
        return rows[self.row][self.column] if self.row < len(rows) and self.column < len(rows[self.row]) else ""

    @property
    def text(self) -> str:
        return " ".join(str(self.value).split())

    @property
    def label(self) -> str:
        """In lower case, with no marks of footnotes."""
        return " ".join(self.text.replace("*", " ").lower().split())

    def under(self, heading: "Cell") -> "Cell":
        return Cell(self.sheet, self.row, heading.column)

    def along(self) -> list["Cell"]:
        """The filled cells to its right."""
        cells = (Cell(self.sheet, self.row, each) for each in range(self.column + 1, len(self.sheet.rows[self.row])))
        return [cell for cell in cells if cell.text]

    def down(self) -> Iterator["Cell"]:
        return (Cell(self.sheet, row, self.column) for row in range(self.row + 1, len(self.sheet.rows)))

    def number(self, what: str) -> float:
        """An error such as #REF! reads as a blank."""
        if isinstance(self.value, int | float) and not isinstance(self.value, bool):
            return self.value
        if typed := _NUMBER.fullmatch(self.text):
            return float(typed[1].replace(",", "")) / (100 if typed[5] else 1)
        raise self.fault(f"{what} must be a number, but is {shown(self.text) if self.text else 'blank or an error'}")

    def fault(self, message: str) -> InputError:
        return self.sheet.fault(f"cell {cell_name(self.row + 1, self.column)}: {message}")


@dataclass(frozen=True, eq=False)
class Sheet:
    file: str
    name: str
    rows: Sequence[Sequence[object]]

    def cells(self, pattern: str) -> Iterator[Cell]:
        """Those whose label starts with the pattern."""
        for row, values in enumerate(self.rows):
            cells = (Cell(self, row, column) for column, value in enumerate(values) if value and type(value) is str)
            yield from (cell for cell in cells if re.match(pattern, cell.label))

    def fault(self, message: str) -> InputError:
        return InputError(Problem(message, file=self.file, table=f"sheet {self.name!r}"))


def sheets_of(source: Source) -> list[Sheet]:
    """None, if it is no XLSX or XLS workbook."""
    from python_calamine import CalamineError, CalamineWorkbook

    if not source.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        sheets = [(name, workbook.get_sheet_by_name(name)) for name in workbook.sheet_names]
        return [Sheet(str(source.path), name, s.to_python(skip_empty_area=False)) for name, s in sheets if s.height]
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError) as error:
        raise source.fault(f"is not a readable workbook ({error})") from None


def find_table(sheets: Sequence[Sheet], key: str, *patterns: str) -> tuple[list[Cell], list[Cell]] | None:
    """The first table with a heading `key` and, right of it, one for each pattern: its keys, and those headings.

    It ends at a blank key, a total or a footnote.
    """
    for corner in (cell for sheet in sheets for cell in sheet.cells(f"({key})$")):
        found = [next((cell for cell in corner.along() if re.search(each, cell.label)), None) for each in patterns]
        if all(found):
            keys = takewhile(lambda cell: not _END_OF_TABLE.match(cell.text.lower()), corner.down())
            return list(keys), [cell for cell in found if cell]
    return None
