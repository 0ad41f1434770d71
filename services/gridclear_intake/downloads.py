"""Tables as files, for the routes that also answer in CSV or XLSX."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

from flask import Response, request

from gridclear_intake.routing import CSV, JSON, XLSX
from gridclear_schemas.base import Model, Table
from gridclear_schemas.errors import InputError, Problem, suggestion
from gridclear_schemas.files.writers import to_csv, to_xlsx

_FORMATS = {JSON: "json", CSV: "csv", XLSX: "xlsx"}


class Download(Model):
    format: Literal["json", "csv", "xlsx"] | None = None
    """By default the `Accept` header decides, and else JSON."""


def wanted_format(query: Download) -> str:
    return query.format or _FORMATS[request.accept_mimetypes.best_match(_FORMATS, JSON)]


def as_cell(value: Any) -> Any:
    """A list goes into one cell as JSON, which is how a file's reader takes it back."""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value


def _with_lists_as_text(table: Table) -> Table:
    return replace(table, rows=[[as_cell(cell) for cell in row] for row in table.rows])


def tables_response(
    query: Download, tables: Callable[[], list[Table]], stem: str, table: str | None = None
) -> Response | None:
    """None if JSON is wanted. A workbook holds every table, and CSV the named one: by default the awards."""
    extension = wanted_format(query)
    if extension == "json":
        return None
    named = {each.name: _with_lists_as_text(each) for each in tables()}
    if table is not None and table not in named:
        raise InputError(Problem(f"{table!r} is not a table of this result{suggestion(table, named)}", column="table"))
    if extension == "csv":
        data, media = to_csv(named.get(table or "awards") or next(iter(named.values()))), f"{CSV}; charset=utf-8"
    else:
        data, media = to_xlsx([named[table]] if table else list(named.values())), XLSX
    return Response(
        data, content_type=media, headers={"Content-Disposition": f'attachment; filename="{stem}.{extension}"'}
    )
