"""The page on which a table is uploaded, edited, checked and sent."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from flask import Response, request
from werkzeug.exceptions import BadRequest, HTTPException

from gridclear_intake.console import api, session
from gridclear_intake.console.columns import Field, fields_of, units_of
from gridclear_intake.console.draft import Draft, Row
from gridclear_intake.console.frame import page
from gridclear_intake.console.listing import PAGE_ROWS, Pager, records
from gridclear_intake.console.uploads import uploaded_file
from gridclear_intake.downloads import Download, tables_response
from gridclear_intake.routing import CSV
from gridclear_schemas.base import Column, Model, Table
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.tables import Reading
from gridclear_schemas.hosting import Document
from gridclear_schemas.understood import Understood
from gridclear_schemas.validation import validate
from gridclear_store.errors import Conflict, NotAllowed, Stale, Unavailable

_CHECKING = ("check", "upload", "paste", "submit")


@dataclass(frozen=True)
class Sheet:
    """A table that a route of the API takes."""

    name: str
    row: type[Model]
    method: str
    path: str
    stored: Sequence[Document] = ()
    etag: str | None = None
    """Of what is stored."""
    withheld: str = ""
    """Why what is stored cannot be shown."""
    reading: Reading = field(default_factory=Reading)
    """What the auction says of how to read a file."""
    usual: Collection[str] | None = None
    """The columns to show while they are empty, beside the required ones. By default all."""
    starters: Sequence[Document] = ()
    """A row begun for each resource that the sender owns."""
    preview: Callable[[Document], Table] | None = None
    """From a dry run's answer, what to show of it."""

    def send(self, data: bytes, if_match: str) -> Any:
        return api.call(self.method, self.path, data, media=CSV, if_match=if_match).get_json()

    def check(self, data: bytes) -> Any:
        return api.call(self.method, self.path, data, media=CSV, dry_run=True).get_json()


def template(sheet: Sheet, extension: str) -> Response:
    fields = fields_of(sheet.row)
    rows = [[row.get(each.name) for each in fields] for row in sheet.starters]
    table = Table(sheet.name, [Column(each.name, "" if each.shape == "list" else each.unit) for each in fields], rows)
    response = tables_response(validate(Download, {"format": extension}), lambda: [table], f"{sheet.name}-template")
    assert response, "the route takes only the extensions of files"
    return response


class Editor:
    """One request to the page. `accepted` answers once the API has stored the table."""

    def __init__(self, sheet: Sheet, accepted: Callable[[Any], Any], **frame: Any) -> None:
        self.sheet, self._accepted, self._frame = sheet, accepted, frame
        form = request.form
        self.action, _, self._argument = form.get("action", "").partition(":")
        if request.files.get("file"):
            # Who has chosen a file and presses Submit means the file, and not the rows that still show.
            self.action = "upload"
        self.is_from_earlier_session = request.method == "POST" and not session.is_own_form()
        if self.is_from_earlier_session and self.action == "submit":
            self.action = "check"
        self.filter, self.only_bad = form.get("filter", "").strip(), "only_bad" in form
        self.is_news = self.action in _CHECKING
        """Whether the verdict was just asked for, and so takes the focus."""
        self.is_checked = "checked" in form or self.is_news
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self.preview: Table | None = None
        self.refusal: Exception | None = None
        self._page: str | int = form.get("page", 1)
        self.seen = form.get("seen", sheet.etag or "")
        self.understood: Understood | None = None
        self.newer: Table | None = None
        """The rows that a colleague stored since the page was opened."""
        if request.method == "POST":
            self.draft = Draft.of_form(sheet.row, form)
        else:
            self.draft = Draft(sheet.row)
            self.draft.add(sheet.stored)
            self._add_starters()

    def respond(self) -> Any:
        try:
            self._edit()
            if self.action == "submit":
                try:
                    return self._accepted(self._tried(lambda data: self.sheet.send(data, self.seen)))
                except Stale:
                    self._show_newer()
            if self.is_checked:
                answer = self._tried(self.sheet.check)
                self.warnings += answer["warnings"]
                self.understood = Understood(**answer["understood"]) if answer.get("understood") else None
                self.preview = self.sheet.preview(answer) if self.sheet.preview else None
        # The draft lives in this form alone, so no refusal may lead to another page.
        except (InputError, Conflict, HTTPException, NotAllowed, Unavailable) as error:
            self.refusal = error
        return self._page_of_rows()

    def _show_newer(self) -> None:
        self.seen = self.sheet.etag or ""
        self.newer = records("stored_now", self.sheet.stored, units_of(self.sheet.row))
        self.refusal = Stale(
            f"The {self.sheet.name} were changed since you opened this page, so yours were not stored. "
            "What is stored now stands below. Submit again to replace it with your rows."
        )

    def _edit(self) -> None:
        match self.action:
            case "upload":
                self._load(uploaded_file("file"))
            case "paste":
                self._paste(request.form.get("pasted", ""), *self._argument.partition(".")[::2])
            case "add":
                self.draft.add([{}])
                self.filter, self.only_bad, self._page, self.is_checked = "", False, len(self.draft.rows), False
            case "tick" | "untick":
                for row in self._matching(self.draft.rows):
                    row.is_ticked = self.action == "tick"
            case "filter":
                self._page = 1
            case "page":
                self._page = self._argument

    def _load(self, file: bytes) -> None:
        named = request.form.get("ignore_columns", "").strip()
        ignored = [name for name in dict.fromkeys([named, *map(str.strip, named.split(","))]) if name]
        reading = replace(
            self.sheet.reading, ignore_columns=ignored, sheet=request.form.get("sheet", "").strip() or None
        )
        self.draft, warnings = Draft.of_file(self.sheet.row, self.sheet.name, file, reading)
        self._add_starters()
        self.warnings, self.filter, self.only_bad, self._page = list(warnings), "", False, 1

    def _paste(self, text: str, number: str, column: str) -> None:
        """Cells from a spreadsheet, into the rows in view. With their headings they are a whole table, like a file."""
        try:
            block = list(csv.reader(io.StringIO(text.rstrip("\r\n"), newline=""), "excel-tab", strict=True))
        except csv.Error:
            raise InputError("Nothing was pasted: a quotation mark is never closed, or a cell is too long.") from None
        if block and any(cell.partition("(")[0].strip().casefold() in self.draft.names for cell in block[0]):
            return self._load(text.encode())
        in_view = [row for row in self.draft.rows if f"shown.{row.number}" in request.form]
        first = next((row for row in in_view if str(row.number) == number), None)
        if first is None or column not in (names := [n for n in self.draft.names if f"{number}.{n}" in request.form]):
            raise BadRequest("The form is damaged. Nothing was pasted.")
        # Which rows are bad is known only for those in view.
        rows = in_view if self.only_bad else self._matching(self.draft.rows, also=in_view)
        return self.draft.paste(block, rows[rows.index(first) :], names[names.index(column) :])

    def _add_starters(self) -> None:
        named = {row.cells.get("resource") for row in self.draft.rows}
        self.draft.add((row for row in self.sheet.starters if row["resource"] not in named), is_ticked=False)
        if not self.draft.rows or (self.sheet.method == "POST" and not self.draft.ticked):
            self.draft.add([{}], is_ticked=False)

    def _tried(self, send: Callable[[bytes], Any]) -> Any:
        try:
            return self.draft.send(send)
        except InputError as error:
            self.problems = self.draft.all_problems(error, self.sheet.check)
            raise InputError(self.problems) from None

    def _matching(self, rows: Sequence[Row], also: Sequence[Row] = ()) -> list[Row]:
        wanted = self.filter.casefold()
        return [row for row in rows if wanted in "\n".join(row.cells.values()).casefold() or row in also]

    def _columns(self) -> list[Field]:
        """Nothing that would be sent is hidden."""
        usual = None if "all_columns" in request.form else self.sheet.usual
        needed = {name for row in self.draft.rows for name in row.cells}
        needed |= {each.column.split()[0] for each in self.problems if each.column}
        fields = fields_of(self.sheet.row)
        return [each for each in fields if usual is None or each.is_required or each.name in {*usual, *needed}]

    def _page_of_rows(self) -> Response:
        faults: dict[int | None, list[Problem]] = defaultdict(list)
        for fault in self.problems:
            faults[fault.row].append(fault)
        bad = [row for row in self.draft.rows if row.number in faults]
        self.only_bad = self.only_bad and bool(bad)
        goes_to_fault = bool(bad) and self.is_news
        if goes_to_fault and not self._matching(bad):
            self.filter = ""
        rows = self._matching(bad if self.only_bad else self.draft.rows)
        if goes_to_fault:
            self._page = 1 + next(at for at, row in enumerate(rows) if row.number in faults) // PAGE_ROWS
        pager = Pager(len(rows), self._page)
        return page(
            "editor.html",
            self.refusal,
            editor=self,
            fields=self._columns(),
            all_fields=fields_of(self.sheet.row),
            rows=rows[pager.start : pager.stop],
            pager=pager,
            faults=dict(faults),
            bad_rows=len(bad),
            **self._frame,
        )
