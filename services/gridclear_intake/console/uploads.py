"""Files and times, as a browser sends them."""

from dataclasses import replace
from datetime import datetime
from pathlib import PureWindowsPath
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from flask import request

import gridclear
from gridclear.registry import kind_of
from gridclear_intake import bodies
from gridclear_intake.console import api
from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError, Problem, shown
from gridclear_schemas.files.tables import ReadTable
from gridclear_schemas.files.text import parse_json
from gridclear_schemas.hosting import Document
from gridclear_schemas.validation import Origin, located


def uploaded_file(field: str) -> bytes:
    if not (file := request.files.get(field)) or not file.filename:
        raise InputError("Choose a file first.")
    return file.stream.read()


def uploaded_case(*, without_bids: bool = False) -> tuple[Document, list[str]]:
    """A case and its warnings. A table's file is looked for among the uploads, and never on the server's disk."""
    api.admit_staff()
    files = {file.filename: file.read() for file in request.files.getlist("files") if file.filename}
    documents = {name: _document(name, data) for name, data in files.items() if name.lower().endswith(".json")}
    # A sweep names the case that it varies.
    inner = {name: _file_name(each["case"]) for name, each in documents.items() if isinstance(each.get("case"), str)}
    if len(outer := documents.keys() - inner.values()) != 1:
        raise InputError("Choose one case file (.json), together with the files that it names.")
    name, warnings = outer.pop(), list[str]()
    if name in inner:
        if inner[name] not in documents:
            raise InputError(Problem(f"names {shown(inner[name])}; choose that file too", file=name, column="case"))
        documents[name]["case"], warnings = _case(inner[name], documents[inner[name]], files, without_bids)
    case, more = _case(name, documents[name], files, without_bids)
    return case, warnings + more


def _file_name(path: str) -> str:
    """A browser sends no folders. This takes both kinds of slash."""
    return PureWindowsPath(path).name


def _document(name: str, data: bytes) -> Document:
    try:
        kind_of(document := parse_json(data))
    except InputError as error:
        raise InputError(located(error.problems, {}, name)) from None
    return {key: value for key, value in document.items() if key != "$schema"}


def _case(
    case_file: str, document: Document, files: dict[str, bytes], without_bids: bool
) -> tuple[Document, list[str]]:
    origins: dict[str, Origin] = {}
    warnings: list[str] = []
    try:
        kind = kind_of(document)
        unneeded = kind.auction.books if without_bids and kind.auction and document.get("resources") else ()
        for name, row in kind.case.table_rows().items():
            if not isinstance(document.get(name), str):
                continue
            if (file := _file_name(document[name])) in files:
                table = _table(files[file], name, row, file)
                document[name], origins[name] = table.rows, replace(table.origin, file=file)
                warnings += table.warnings
            elif name in unneeded:
                document[name] = []
            else:
                raise InputError(Problem(f"names {shown(file)}; choose that file too", column=name))
    except InputError as error:
        raise InputError(located(error.problems, {}, case_file)) from None
    try:
        return gridclear.parse(document).to_dict(), warnings
    except InputError as error:
        raise InputError(located(error.problems, origins, case_file)) from None


def _table(data: bytes, name: str, row: type[Model], file: str) -> ReadTable:
    try:
        return bodies.file_table(data, name, row)
    except InputError as error:
        raise InputError(located(error.problems, {}, file)) from None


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
