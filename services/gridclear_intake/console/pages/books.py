"""An auction's tables: the operator's resources, and each participant's books."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flask import Response, g, request
from pydantic_core import to_json
from werkzeug.exceptions import NotFound

from gridclear import hosting
from gridclear_intake.console import api, editor
from gridclear_intake.console.columns import fields_of, units_of
from gridclear_intake.console.editor import Editor, Sheet
from gridclear_intake.console.frame import AUCTION, console, page
from gridclear_intake.console.listing import records
from gridclear_intake.routing import JSON
from gridclear_schemas.api import Auction, Receipt, Submission
from gridclear_schemas.base import Model
from gridclear_schemas.files.case_tables import periods_in
from gridclear_schemas.files.tables import Reading
from gridclear_schemas.hosting import Document
from gridclear_store.errors import NotAllowed

_TABLE = f"{AUCTION}/tables/<table>"
_RESOURCES = "resources"
_RIVALS = {"offers", "storage_offers", "bids"}
_USUAL = {"participant", "zone", "status", "subsidized", "qualified_mw", "mw", "price", "min_mw"}
_USUAL |= {"no_load_cost", "startup_cost", "initial_mwh", "efficiency"}


def _sheet(auction: Auction, table: str) -> Sheet:
    if table not in (_RESOURCES, *auction.tables):
        raise NotFound(f"An auction of the kind {auction.kind} has no such table.")
    path, facts = f"/auctions/{auction.id}/{table}", hosting.resource_row(auction.kind)
    try:
        answer = api.call("GET", path)
        sheet = Sheet(table, facts, "PUT", path, answer.get_json(), answer.get_etag()[0])
    except NotAllowed as error:
        if auction.state != "open":
            raise
        sheet = Sheet(table, facts, "PUT", path, withheld=str(error))
    if table == _RESOURCES:
        return replace(sheet, usual=_USUAL if auction.parameters.get("zones") else _USUAL - {"zone"})
    row, resources = hosting.auction_rules(auction.kind).books[table], api.get(f"/auctions/{auction.id}/{_RESOURCES}")
    usual = _USUAL | {"delist"} if any(each.get("status") == "existing" for each in resources) else _USUAL
    reading = Reading(facts=facts, periods=periods_in(auction.parameters))
    taken = _in_other_books(auction, table)
    starters = _starters(row, [each for each in resources if each["resource"] not in taken])
    return replace(sheet, row=row, reading=reading, usual=usual, starters=starters)


def _in_other_books(auction: Auction, table: str) -> set[str]:
    """A resource is a unit, a store or a bidder. The operator's table does not say which, but its owner's books do."""
    taken: set[str] = set()
    if table in _RIVALS and auction.state == "open":
        for other in _RIVALS.intersection(auction.tables) - {table}:
            with suppress(NotAllowed):  # It is sealed from this reader.
                taken |= {each["resource"] for each in api.get(f"/auctions/{auction.id}/{other}")}
    return taken


def _starters(row: type[Model], resources: Sequence[Document]) -> list[Document]:
    """Each resource's name and its qualified MW. A price is never suggested."""
    has_mw = any((field.name, field.shape) == ("mw", "number") for field in fields_of(row))
    return [{"resource": each["resource"], "mw": each.get("qualified_mw") if has_mw else None} for each in resources]


def _takes_rows(auction: Auction, sheet: Sheet) -> bool:
    """This only picks the page to show. The API decides what is stored."""
    if sheet.name != _RESOURCES:
        return auction.state == "open"
    return g.me.role == "operator" and (auction.state == "draft" or (auction.state == "open" and not sheet.stored))


@console.route(_TABLE, methods=["GET", "POST"])
def table(auction_id: int, table: str) -> Any:
    auction = api.auction(auction_id)
    sheet = _sheet(auction, table)

    def accepted(answer: Document) -> Response:
        return page("receipt.html", auction=auction, tab=table, receipt=Receipt(**answer))

    if request.method == "POST" or _takes_rows(auction, sheet):
        return Editor(sheet, accepted, auction=auction, tab=table).respond()
    return page("table.html", auction=auction, tab=table, table=records(table, sheet.stored, units_of(sheet.row)))


@console.get(f"{_TABLE}/template.<any(csv, xlsx):extension>")
def table_template(auction_id: int, table: str, extension: str) -> Response:
    return editor.template(_sheet(api.auction(auction_id), table), extension)


@console.get(f"{_TABLE}/stored.<any(csv, xlsx):extension>")
def table_file(auction_id: int, table: str, extension: str) -> Response:
    return api.call("GET", _sheet(api.auction(auction_id), table).path, format=extension)


@console.get(f"{_TABLE}/receipt-<id:version>.json")
def receipt(auction_id: int, table: str, version: int) -> Response:
    # Staff have no receipts, so nothing is searched for them.
    path = f"/auctions/{auction_id}/submissions"
    sent = api.backwards(Submission, path, request.args.get("before")) if g.me.role == "participant" else ()
    found = next((each for each in sent if each.table == table and each.version <= version), None)
    if found is None or found.version != version or not found.hash:
        raise NotFound("You have no such receipt.")
    document = {"auction_id": auction_id, "stored": True, **found.model_dump(exclude={"id"}), "warnings": []}
    headers = {"Content-Disposition": f'attachment; filename="receipt-{auction_id}-{table}-{version}.json"'}
    return Response(to_json(document, indent=2), content_type=JSON, headers=headers)
