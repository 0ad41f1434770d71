"""A bid's way from its route to its row: read, check, store."""

from dataclasses import replace
from functools import lru_cache

from flask import request

from gridclear import hosting
from gridclear_intake.calls import Call, clock_followed, first_answer, require_match, rows_of, transact
from gridclear_intake.limits import bid_desk, room_for, turn_of
from gridclear_intake.routing import Answer, Upload
from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError, Problem, refuse
from gridclear_schemas.files.case_tables import periods_in
from gridclear_schemas.files.tables import ReadTable
from gridclear_schemas.hosting import CaseInputs, Parameters, Row
from gridclear_schemas.names import respelled
from gridclear_schemas.understood import understood
from gridclear_schemas.validation import Origin
from gridclear_store import auctions, bids, submissions
from gridclear_store.auctions import Auction
from gridclear_store.bids import Bid
from gridclear_store.database import Database, Transaction
from gridclear_store.errors import Conflict, NotAllowed, NotFound, Stale


def receive(call: Call[Upload], bid: Bid, resource: str | None = None) -> Answer:
    """Replace a book, or one resource's rows in it. A retry is rare, so it is looked for only after a refusal."""
    try:
        with turn_of(bid), room_for(call.data), bid_desk:
            return _read_check_store(call, bid, resource)
    except (Conflict, InputError, NotAllowed, NotFound, Stale):
        call.hold.release()
        if call.retry and (first := transact(call.services, call.who, lambda tx: _first_answer(tx, call, bid))):
            return first
        raise


def _first_answer(tx: Transaction, call: Call[Upload], bid: Bid) -> Answer | None:
    """A retry that comes after the gate must wait for the close: its first try may yet be stored."""
    if (first := first_answer(tx, call)) is None:
        auctions.read_settled(tx, bid.auction_id)
    return first


def _read_check_store(call: Call[Upload], bid: Bid, resource: str | None) -> Answer:
    database, sent, checked = call.services.database, None, None
    while True:
        admitted = clock_followed(call.services, lambda: bids.admit(database, bid, call.hold.arrival))
        row = row_model(admitted.gate.kind, bid.table)
        if admitted.is_withheld and (resource is not None or "If-Match" in request.headers):
            raise submissions.withheld(bid.table)
        require_match(admitted.etag, f"Your book of {bid.table}", exists=admitted.version > 0)
        if admitted.is_overtaken and resource is None:
            raise Conflict("A book that you sent after this one is stored already, and it stands. Nothing was stored.")
        setting = _setting(database, bid.auction_id, admitted.gate.revision, bid.sender.participant_id)
        resource = resource and hosting.own_name(setting, resource)
        sent = sent or _read(call, setting.parameters, bid.table, resource)
        kept = [] if resource is None else [each for each in admitted.rows or () if each["resource"] != resource]
        if resource is not None and call.route.method == "DELETE":
            rows_for(resource, bid.table, admitted.rows or [])

        if checked != (setting, kept):
            with rows_of(bid.table, sent):
                book = hosting.check_book(setting, bid.table, sent.rows + kept)
            book.warnings.extend(sent.warnings)
            checked = (setting, kept)

        meant = understood(row, book.rows, admitted.rows)
        receipt = admitted.dry_receipt(book, meant) if call.query.dry_run else admitted.receipt(book, meant, call.key)
        answer = Answer(receipt).tagged(receipt.etag)
        for_retries = answer.to_json() if call.retry else None
        if call.query.dry_run or bids.store(database, admitted, book, receipt, call.retry, for_retries):
            return answer


def row_model(kind: str, table: str) -> type[Model]:
    if (row := hosting.auction_rules(kind).books.get(table)) is None:
        raise NotFound(f"An auction of the kind {kind} takes no {table}.")
    return row


def rows_for(resource: str, table: str, book: list[Row]) -> list[Row]:
    if not (own := [row for row in book if row["resource"] == resource]):
        raise NotFound(f"Your {table} hold no row for that resource.")
    return own


def _read(call: Call[Upload], parameters: Parameters, table: str, resource: str | None) -> ReadTable:
    if call.route.method == "DELETE":
        return ReadTable([], Origin(None, []))
    kind = parameters["kind"]
    sent = call.table(table, row_model(kind, table), hosting.resource_row(kind), periods_in(parameters))
    if resource is not None:
        named = [{"resource": resource, **each} if isinstance(each, dict) else each for each in sent.rows]
        sent = replace(sent, rows=respelled(named, "resource", [resource]))
        with rows_of(table, sent):
            refuse(
                Problem(f"must be {resource!r}, the resource in the path", table=table, row=number, column="resource")
                for number, each in enumerate(sent.rows, 1)
                if (each["resource"] if isinstance(each, dict) else each) != resource
            )
    return sent


# Neither changes within one revision of the auction's row, and no bid is stored under a revision that has passed.
@lru_cache(maxsize=2048)
def _setting(database: Database, auction_id: int, revision: int, participant_id: int | None) -> CaseInputs:
    auction = _auction(database, auction_id, revision)
    with database.transaction() as tx:
        return hosting.setting(
            auction.parameters, auction.carried, submissions.portfolio(tx, auction_id, participant_id)
        )


@lru_cache(maxsize=16)
def _auction(database: Database, auction_id: int, revision: int) -> Auction:
    with database.transaction() as tx:
        return auctions.read_as_stored(tx, auction_id, Auction)
