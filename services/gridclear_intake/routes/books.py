"""What participants send: their offers and elections."""

from flask import Response
from pydantic import Field

from gridclear import hosting
from gridclear.registry import BOOKS
from gridclear_intake import bidding
from gridclear_intake.calls import Call
from gridclear_intake.downloads import Download, tables_response
from gridclear_intake.routes.auctions import ONE
from gridclear_intake.routing import (
    ANY_ROLE,
    CSV,
    PARTICIPANT,
    XLSX,
    Answer,
    LongPage,
    TableUpload,
    Upload,
    paged,
    route,
)
from gridclear_schemas.api import Id, Receipt, Submission
from gridclear_schemas.base import Column, Model, Table
from gridclear_schemas.hosting import Row
from gridclear_store import auctions, submissions
from gridclear_store.auctions import Summary
from gridclear_store.bids import Bid
from gridclear_store.submissions import RESOURCES


class Rows(Download):
    after: Id = 0
    """Skip this many rows."""
    limit: int | None = Field(None, ge=1)
    """By default the whole table comes, so that a book that is read, edited and sent back loses no row."""


class SubmissionPage(LongPage):
    latest: bool = False
    """Only the last version of each book."""


def _listed(call: Call[Rows], rows: list[Row], row: type[Model], etag: str) -> Response:
    query, name = call.query, call.route.table
    end = query.after + (query.limit or len(rows))
    following = {"Link": f'<?after={end}&limit={query.limit}>; rel="next"'} if end < len(rows) else {}
    shown = rows[query.after : end]

    def as_table() -> list[Table]:
        columns = [each for each in row.model_fields if any(each in sent for sent in rows)] or list(row.model_fields)
        return [Table(name, list(map(Column, columns)), [list(map(each.get, columns)) for each in shown])]

    response = tables_response(query, as_table, name) or Answer(shown, headers=following).response()
    response.set_etag(etag)
    return response


def _own_book(call: Call, auction_id: int) -> tuple[list[Row], type[Model], str]:
    table = call.route.table
    auction = auctions.read(call.tx, auction_id, Summary)
    row = bidding.row_model(auction.kind, table)
    rows, version = submissions.own_book(call.tx, auction, table, call.who)
    return rows, row, submissions.book_etag(table, version)


def replace_book(call: Call[Upload], auction_id: int) -> Answer:
    """Replace your whole book. An empty table withdraws it."""
    return bidding.receive(call, Bid(auction_id, call.route.table, call.who))


def replace_resource(call: Call[Upload], auction_id: int, resource: str) -> Answer:
    """Replace the rows of one resource, and keep the rest of your book. In JSON the rows need not name it."""
    return bidding.receive(call, Bid(auction_id, call.route.table, call.who), resource)


def withdraw_resource(call: Call[Upload], auction_id: int, resource: str) -> Answer:
    """Withdraw the rows of one resource."""
    return bidding.receive(call, Bid(auction_id, call.route.table, call.who), resource)


def read_book(call: Call[Rows], auction_id: int) -> Response:
    """Read your book as it stands."""
    return _listed(call, *_own_book(call, auction_id))


def read_resource(call: Call, auction_id: int, resource: str) -> Answer:
    """Read your rows for one resource. The ETag is that of the whole book."""
    rows, _, etag = _own_book(call, auction_id)
    return Answer(bidding.rows_for(resource, call.route.table, rows)).tagged(etag)


for _table in BOOKS:
    _book, _one = f"{ONE}/{_table}", f"{ONE}/{_table}/<path:resource>"
    _bid = {"table": _table, "answers": Receipt, "is_bid": True, "is_conditional": True}
    route("PUT", _book, PARTICIPANT, query=TableUpload, **_bid)(replace_book)
    route("GET", _book, PARTICIPANT, table=_table, query=Rows, other_media=(CSV, XLSX))(read_book)
    route("PUT", _one, PARTICIPANT, query=TableUpload, **_bid)(replace_resource)
    route("GET", _one, PARTICIPANT, table=_table)(read_resource)
    route("DELETE", _one, PARTICIPANT, query=Upload, **_bid)(withdraw_resource)


@route("GET", f"{ONE}/resources", ANY_ROLE, table=RESOURCES, query=Rows, other_media=(CSV, XLSX))
def read_resources(call: Call[Rows], auction_id: int) -> Response:
    """Read the resources. A participant gets its own."""
    auction = auctions.read(call.tx, auction_id, Summary)
    if call.who.participant_id:
        rows = submissions.portfolio(call.tx, auction_id, call.who.participant_id)
    else:
        rows = submissions.resources(call.tx, auction_id)
    return _listed(call, rows, hosting.resource_row(auction.kind), auction.etag)


@route("GET", f"{ONE}/submissions", ANY_ROLE, query=SubmissionPage, answers=list[Submission])
def list_submissions(call: Call[SubmissionPage], auction_id: int) -> Answer:
    """List who submitted when, but not what. A participant gets its own receipts."""
    auction = auctions.read(call.tx, auction_id, Summary)
    query, books = call.query, hosting.auction_rules(auction.kind).books
    found = submissions.list_submissions(call.tx, auction, call.who, query.bounds, books, only_last=query.latest)
    return paged(found, query)
