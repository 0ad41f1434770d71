"""Turn an operator's or a benchmark's own files into a case to edit."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path

from gridclear.registry import kind_of
from gridclear_schemas.base import Case
from gridclear_schemas.errors import InputError, Problem, shown
from gridclear_schemas.validation import located, validate

PathName = str | PathLike[str]


@dataclass(frozen=True)
class ImportedCase:
    case: Case
    format: str
    """What the files were found to be."""
    notes: tuple[str, ...]
    """All that was assumed or left out."""
    path: Path | None
    """The case file, if one was written."""


def import_files(
    files: PathName | Iterable[PathName], out: PathName | None = None, day: date | str | None = None
) -> ImportedCase:
    """Read the files as one case. With `out`, write it there as `case.json`, with its tables and a `README.txt`."""
    from gridclear_schemas.files.imports import read_sources
    from gridclear_schemas.files.imports.reader import Source
    from gridclear_schemas.files.writers import write_case

    sources = [Source(Path(each)) for each in ([files] if isinstance(files, str | PathLike) else files)]
    reader, made = read_sources(sources, _day(day) if isinstance(day, str) else day)
    try:
        case = validate(kind_of(made.document).case, made.document)
    except InputError as error:
        raise InputError(located(error.problems, made.origins, str(sources[0].path))) from None
    path = None
    if out is not None:
        told = [f"Imported from {', '.join(each.name for each in sources)}, as {reader.format}.", "", *made.notes, ""]
        others = {"README.txt": "\n".join(told).encode(errors="replace"), **made.other_files}
        path = write_case(made.document, type(case), Path(out), others)
    return ImportedCase(case, reader.format, tuple(made.notes), path)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(Problem(f"must be a date such as 2020-07-05, but is {shown(text)}", column="day")) from None
