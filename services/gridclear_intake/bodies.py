"""A request's body: whole, and within limits that are checked before the costly work begins."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from flask import request
from werkzeug.exceptions import BadRequest, ClientDisconnected, RequestEntityTooLarge

from gridclear_intake.confined import confined
from gridclear_intake.limits import LONGEST_STALL_SECONDS, MOST_COLUMNS, MOST_GROUPS, MOST_VALUES
from gridclear_schemas.base import MOST_ROWS, Model
from gridclear_schemas.errors import InputError, Problem, refuse, shown, suggestion
from gridclear_schemas.files.tables import Reading, ReadTable, read_table
from gridclear_schemas.files.text import parse_json
from gridclear_schemas.validation import Origin

_FILLED_LINE = re.compile(rb'[^\s,;|"\0][^\r\n]*')
_MOST_STRAY_CELLS = 10_000


def read_body() -> bytes:
    """Neither gunicorn nor Werkzeug says when a body ends early, and half a CSV file is a valid book."""
    connection = request.environ.get("gunicorn.socket")
    try:
        if connection:
            connection.settimeout(LONGEST_STALL_SECONDS)
        data = request.get_data()
        if len(data) < (request.content_length or 0):
            raise ClientDisconnected
    except ClientDisconnected:
        raise BadRequest("The body was cut short. Nothing was stored.") from None
    finally:
        if connection:
            with suppress(OSError):
                connection.settimeout(None)
    # A chunked body states no length, and Werkzeug stops at the limit without a word.
    if len(data) >= (request.max_content_length or 0):
        raise RequestEntityTooLarge
    return data


def json_document(data: bytes) -> Any:
    # Three bytes of JSON can take a hundred in memory, so the count comes before the parse.
    if data.count(b",") > MOST_VALUES or data.count(b"{") + data.count(b"[") > MOST_GROUPS:
        raise RequestEntityTooLarge(
            f"A body may hold at most {MOST_VALUES:,} values, in {MOST_GROUPS:,} objects and lists."
        )
    try:
        document = parse_json(data)
    except InputError as error:
        raise BadRequest(f"The body {error}.") from None
    level = [document] if len(data) > MOST_ROWS and isinstance(document, dict | list) else []
    while level:
        _limit_rows(max(map(len, level)))
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for group in members for item in group if isinstance(item, dict | list)]
    return document


def json_table(data: bytes, name: str, row: type[Model]) -> ReadTable:
    if not isinstance(rows := json_document(data), list):
        raise InputError(Problem("must be a JSON array of rows", table=name))
    fields = row.model_fields
    strays = Counter(key for each in rows if isinstance(each, dict) for key in each if key not in fields)
    if strays.total() > _MOST_STRAY_CELLS:
        # Once for each column. To name every cell would take minutes, and tell no more.
        refuse(
            Problem(f"is not a known field{suggestion(key, fields)} (in {count:,} rows)", table=name, column=key[:80])
            for key, count in strays.most_common(MOST_COLUMNS)
        )
    return ReadTable(rows, Origin(None, range(1, len(rows) + 1)))


def file_table(data: bytes, name: str, row: type[Model], reading: Reading | None = None) -> ReadTable:
    """One table from a file. Each other sheet gets a warning, since it may be a book that is still to be sent."""
    table = confined_table(data, name, row, None, reading)
    unread = (f"{name}: the sheet {shown(each)} was not read" for each in table.other_sheets[:MOST_COLUMNS])
    return replace(table, warnings=(*table.warnings, *unread))


def confined_table(data: bytes, name: str, row: type[Model], file: str | None, reading: Reading | None) -> ReadTable:
    if not data.startswith(b"PK"):
        if max(map(data.count, b",;\t|\r\n")) > MOST_VALUES:
            raise RequestEntityTooLarge(f"A file may hold at most {MOST_VALUES:,} cells. Blank ones count too.")
        # Twice the limit leaves room for titles, and for cells of several lines.
        lines = sum(1 for _ in islice(_FILLED_LINE.finditer(data), 2 * MOST_ROWS + 2))
        _limit_rows(lines // 2)
    table = confined(partial(read_table, data, name, row, file, reading), [data], name)
    _limit_rows(len(table.rows))
    return table


def _limit_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise RequestEntityTooLarge(f"A table may have at most {MOST_ROWS:,} rows.")
