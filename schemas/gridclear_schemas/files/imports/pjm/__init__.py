"""PJM's workbooks for a Base Residual Auction: its planning parameters, and with them its results."""

import re
from collections.abc import Sequence
from datetime import date

from gridclear_schemas.files.imports.pjm.parameters import read_parameters
from gridclear_schemas.files.imports.pjm.results import add_results
from gridclear_schemas.files.imports.reader import Imported, Reader, Source
from gridclear_schemas.files.imports.sheets import Cell, sheets_of

_YEARS = r".*?(20\d\d) ?[-/\u2013] ?(?:20)?\d\d\b"
_TITLES = {
    "parameters": rf"(?={_YEARS})(?=.*(base residual|bra\b)).*planning (period )?parameters",
    "results": rf"(?={_YEARS})(?=.*(base residual|bra\b)).*results",
}
_TITLE_ROWS = 10


def _title(source: Source) -> tuple[str, Cell] | None:
    """Which of the two workbooks it is, and the cell that says so."""
    for sheet in sheets_of(source):
        for what, pattern in _TITLES.items():
            if (title := next(sheet.cells(pattern), None)) and title.row < _TITLE_ROWS:
                return what, title
    return None


def _delivery_year(title: Cell) -> str:
    first = int(re.findall(_YEARS, title.label)[0])
    return f"{first}/{first + 1}"


def _read(sources: Sequence[Source], day: date | None) -> Imported:
    found: dict[str, tuple[Source, Cell]] = {}
    for source, (what, title) in ((each, titled) for each in sources if (titled := _title(each))):
        if what in found:
            raise source.fault(f"is a second workbook of {what}; import one auction at a time")
        found[what] = source, title
    if "parameters" not in found:
        source, title = found["results"]
        raise source.fault(f"holds results; import it together with the planning parameters of {_delivery_year(title)}")
    title = found["parameters"][1]
    year = _delivery_year(title)
    case = read_parameters(title.sheet, year)
    if "results" not in found:
        case.notes.append("It has no offers: add your own, or import the results workbook too, to replay the auction.")
        return case
    source, title = found["results"]
    if _delivery_year(title) != year:
        raise source.fault(f"holds the results of {_delivery_year(title)}, but the parameters are those of {year}")
    add_results(case, source, sheets_of(source))
    return case


PJM = Reader("a PJM Base Residual Auction workbook", lambda source: bool(_title(source)), _read, takes_several=True)
