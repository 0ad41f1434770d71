"""What participants send: their offers and elections."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from flask import Response
from pydantic import Field

from gridclear import hosting
from gridclear.registry import BOOKS
from gridclear_intake.calls import Call, rows_of
from gridclear_intake.downloads import Download, tables_response
from gridclear_intake.routes.auctions import ONE
from gridclear_intake.routing import ANY_ROLE, CSV, PARTICIPANT, XLSX, Answer, Page, Upload, paged, route
from gridclear_schemas.api import Id, Receipt, Submission
from gridclear_schemas.base import Column, Model, Table
from gridclear_schemas.errors import Problem, refuse
from gridclear_schemas.files.tables import ReadTable
from gridclear_schemas.hosting import Document
from gridclear_schemas.validation import Origin
from gridclear_store import auctions, submissions
from gridclear_store.auctions import Gate
from gridclear_store.errors import NotFound
from gridclear_store.submissions import RESOURCES


class Rows(Download):
    after: Id = 0
    """Skip this many rows."""
    limit: int | None = Field(None, ge=1)
    """By default the whole table comes, so that a book that is read, edited and sent back loses no row."""


@dataclass(frozen=True)
class _Setting:
    """What a participant's rows are checked against. It cannot change within one revision of an auction."""

    parameters: Document
    carried: Document
    portfolio: list[Document]


@lru_cache(maxsize=2048)
def _settings(database: object, auction_id: int, revision: int, participant_id: int | None) -> list[_Setting]:
    """A slot that the first request fills."""
    return []


def _setting(call: Call, gate: Gate) -> _Setting:
    slot = _settings(call.services.database, gate.id, gate.revision, call.who.participant_id)
    if not slot:
        auction = auctions.read_as_stored(call.tx, gate.id)
        portfolio = submissions.portfolio(call.tx, gate.id, call.who.participant_id)
        slot.append(_Setting(auction.parameters, auction.carried, portfolio))
    return slot[0]


def _row_model(call: Call, gate: Gate) -> type[Model]:
    books = hosting.auction_rules(gate.kind).books
    if call.route.table not in books:
        raise NotFound(f"An auction of the kind {gate.kind} takes no {call.route.table}.")
    return books[call.route.table or ""]


def _submit(call: Call, gate: Gate, table: ReadTable, kept: list[Document]) -> Answer:
    name, setting = call.route.table or "", _setting(call, gate)
    with rows_of(name, table):
        book = hosting.check_book(setting.parameters, setting.carried, setting.portfolio, name, table.rows + kept)
    book.warnings.extend(table.warnings)
    if call.query.dry_run:
        return Answer(submissions.receipt(gate, name, book))
    return Answer(submissions.append(call.tx, gate, name, call.who, book))


def _own_rows(call: Call, gate: Gate) -> list[Document]:
    _row_model(call, gate)
    return submissions.latest(call.tx, gate.id, call.route.table or "", call.who.participant_id)


def _listed(call: Call, rows: list[Document], row: type[Model]) -> Answer | Response:
    query, name = call.query, call.route.table or ""
    end = query.after + (query.limit or len(rows))
    following = {"Link": f'<?after={end}&limit={query.limit}>; rel="next"'} if end < len(rows) else {}
    shown = rows[query.after : end]
    columns = [column for column in row.model_fields if any(column in each for each in rows)] or list(row.model_fields)
    table = Table(
        name, [Column(column) for column in columns], [[each.get(column) for column in columns] for each in shown]
    )
    return tables_response(query, lambda: [table], name) or Answer(shown, headers=following)


def replace_book(call: Call, auction_id: int) -> Answer:
    """Replace your whole book. An empty table withdraws it."""
    gate = submissions.pass_gate(call.tx, auction_id, call.who)
    return _submit(call, gate, call.table(call.route.table or "", _row_model(call, gate)), [])


def read_book(call: Call, auction_id: int) -> Answer | Response:
    """Read your book as it stands."""
    gate = auctions.read(call.tx, auction_id)
    return _listed(call, _own_rows(call, gate), _row_model(call, gate))


def replace_resource(call: Call, auction_id: int, resource: str) -> Answer:
    """Replace the rows of one resource, and keep the rest of your book. In JSON the rows need not name it."""
    gate = submissions.pass_gate(call.tx, auction_id, call.who)
    name = call.route.table or ""
    table = call.table(name, _row_model(call, gate))
    rows: list[Any] = [{"resource": resource, **row} if isinstance(row, dict) else row for row in table.rows]
    with rows_of(name, table):
        refuse(
            Problem(f"must be {resource!r}, the resource in the path", table=name, row=number, column="resource")
            for number, row in enumerate(rows, 1)
            if (row.get("resource") if isinstance(row, dict) else row) != resource
        )
    kept = [row for row in _own_rows(call, gate) if row["resource"] != resource]
    return _submit(call, gate, ReadTable(rows, table.origin, table.warnings), kept)


def read_resource(call: Call, auction_id: int, resource: str) -> Answer:
    """Read your rows for one resource."""
    return Answer(_split(call, auctions.read(call.tx, auction_id), resource)[0])


def withdraw_resource(call: Call, auction_id: int, resource: str) -> Answer:
    """Withdraw the rows of one resource."""
    gate = submissions.pass_gate(call.tx, auction_id, call.who)
    return _submit(call, gate, ReadTable([], Origin(None, [])), _split(call, gate, resource)[1])


def _split(call: Call, gate: Gate, resource: str) -> tuple[list[Document], list[Document]]:
    rows = _own_rows(call, gate)
    if not (own := [row for row in rows if row["resource"] == resource]):
        raise NotFound(f"Your {call.route.table} hold no row for that resource.")
    return own, [row for row in rows if row["resource"] != resource]


for _table in BOOKS:
    _book, _one = f"{ONE}/{_table}", f"{ONE}/{_table}/<path:resource>"
    route("PUT", _book, PARTICIPANT, table=_table, query=Upload, answers=Receipt)(replace_book)
    route("GET", _book, PARTICIPANT, table=_table, query=Rows, other_media=(CSV, XLSX))(read_book)
    route("PUT", _one, PARTICIPANT, table=_table, query=Upload, answers=Receipt)(replace_resource)
    route("GET", _one, PARTICIPANT, table=_table)(read_resource)
    route("DELETE", _one, PARTICIPANT, table=_table, query=Upload, answers=Receipt)(withdraw_resource)


@route("GET", f"{ONE}/resources", ANY_ROLE, table=RESOURCES, query=Rows, other_media=(CSV, XLSX))
def read_resources(call: Call, auction_id: int) -> Answer | Response:
    """Read the resources. A participant gets its own."""
    auction = auctions.read(call.tx, auction_id)
    if call.who.participant_id:
        rows = submissions.portfolio(call.tx, auction_id, call.who.participant_id)
    else:
        rows = submissions.latest(call.tx, auction_id, RESOURCES, None)
    return _listed(call, rows, hosting.resource_row(auction.kind))


@route("GET", f"{ONE}/submissions", ANY_ROLE, query=Page, answers=list[Submission])
def list_submissions(call: Call, auction_id: int) -> Answer:
    """List who submitted when, but not what. A participant gets its own receipts."""
    auctions.read(call.tx, auction_id)
    rows = submissions.list_submissions(call.tx, auction_id, call.who, call.query.after, call.query.limit)
    return paged([Submission(**row._asdict()) for row in rows], call.query)
