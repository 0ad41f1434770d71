"""Files and times, as a browser sends them."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path, PureWindowsPath
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from flask import request

import gridclear
from gridclear.registry import kind_of
from gridclear_intake import bodies
from gridclear_intake.confined import confined
from gridclear_intake.console import api
from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError, Problem, shown
from gridclear_schemas.files.case_file import read_case_file
from gridclear_schemas.files.case_tables import Shelf, read_parameters
from gridclear_schemas.files.imports.held import import_held
from gridclear_schemas.files.tables import WORKBOOK_SUFFIXES, Reading, ReadTable
from gridclear_schemas.files.text import parse_json
from gridclear_schemas.hosting import Document
from gridclear_schemas.validation import located


def uploaded_file(field: str) -> bytes:
    if not (file := request.files.get(field)) or not file.filename:
        raise InputError("Choose a file first.")
    return file.stream.read()


def uploaded_case(*, without_bids: bool = False) -> tuple[Document, list[str]]:
    """A case and its warnings: from a case file with those that it names, one workbook, or files to import."""
    api.admit_staff()
    files = {_file_name(file.filename): file.read() for file in request.files.getlist("files") if file.filename}
    documents = {name: _document(name, data) for name, data in files.items() if name.lower().endswith(".json")}
    documents = {name: each for name, each in documents.items() if "thermal_generators" not in each or "kind" in each}
    if files and not documents and (imported := confined(partial(import_held, files), files.values())):
        try:
            return gridclear.parse(imported.document).to_dict(), imported.notes
        except InputError as error:
            raise InputError(located(error.problems, imported.origins, None)) from None
    # A study names the cases that it runs.
    inner = {_file_name(text) for each in documents.values() for text in _texts(each) if text.lower().endswith(".json")}
    outer = documents.keys() - inner if documents else [n for n in files if n.lower().endswith(WORKBOOK_SUFFIXES)]
    if len(outer) != 1:
        raise InputError("Choose one case file (.json) together with the files that it names, or one workbook.")
    [name] = outer
    unneeded = _absent_books(documents[name], files) if without_bids and documents else []
    overrides: dict[str, object] = {book: [] for book in unneeded}
    case = read_case_file(Path(name), overrides, lambda each: kind_of(each).case, _Uploads(files))
    return case.to_dict(), case.warnings()


class _Uploads(Shelf):
    """A file is looked for among the uploads, and never on the server's disk."""

    def __init__(self, files: dict[str, bytes]) -> None:
        self._files = files

    def read(self, path: Path) -> bytes:
        if (name := _file_name(str(path))) not in self._files:
            raise InputError(f"names {shown(name)}; choose that file too")
        return self._files[name]

    def table(self, data: bytes, table: str, row: type[Model], file: str, reading: Reading) -> ReadTable:
        return bodies.confined_table(data, table, row, file, reading)

    def parameters(self, data: bytes) -> tuple[Document, Sequence[str]]:
        return confined(partial(read_parameters, data), [data], "parameters")


def _file_name(path: str) -> str:
    """A browser sends no folders. This takes both kinds of slash."""
    return PureWindowsPath(path).name


def _document(name: str, data: bytes) -> Document:
    try:
        document = parse_json(data)
        if not (isinstance(document, dict) and "thermal_generators" in document):
            kind_of(document)
    except InputError as error:
        raise InputError(located(error.problems, {}, name)) from None
    return dict(document)


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _texts(each)


def _absent_books(document: Document, files: dict[str, bytes]) -> list[str]:
    """An auction takes no bids from its operator, so their files are needed only for the facts on their rows."""
    auction = kind_of(document).auction
    named = {book: document.get(book) for book in auction.books} if auction and document.get("resources") else {}
    return [
        book
        for book, file in named.items()
        if isinstance(file, str) and _file_name(file.partition("#")[0]) not in files
    ]


def local_time(field: str) -> str | None:
    """A form's time in the form's time zone, with its offset. A gate is never guessed at."""
    if not (text := request.form.get(field, "").strip()):
        return None
    name = request.form.get("time_zone", "").strip()
    try:
        zone = ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        fault = f"{shown(name)} is not a time zone, such as America/New_York or UTC"
        raise InputError(Problem(fault, column="time_zone")) from None
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(Problem(f"must be a date and a time, but is {shown(text)}", column=field)) from None
    time = time if time.tzinfo else time.replace(tzinfo=zone)
    if time.utcoffset() != time.replace(fold=1).utcoffset():
        raise InputError(Problem(f"is skipped or comes twice when clocks change in {name}; use UTC", column=field))
    return time.isoformat()
