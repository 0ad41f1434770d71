"""Setting up an auction, and moving it from state to state."""

from typing import Literal

from gridclear import hosting
from gridclear_intake import duties
from gridclear_intake.calls import Call, require_match, rows_of, transact
from gridclear_intake.routing import ANY_ROLE, OPERATOR, Answer, Later, Page, TableUpload, paged, route
from gridclear_intake.views import as_it_stands, view
from gridclear_schemas.api import (
    Auction,
    AuctionChange,
    AuctionSummary,
    Duty,
    NewAuction,
    Publication,
    Published,
    Reasoned,
    Receipt,
    Reopening,
    SignedPublication,
)
from gridclear_store import access, auctions, lifecycle, publications, submissions
from gridclear_store.database import Transaction
from gridclear_store.submissions import RESOURCES

ONE = "/v1/auctions/<id:auction_id>"


class AuctionPage(Page):
    view: Literal["full", "summary"] = "full"
    """A summary has no `parameters`, which may hold a whole network."""


def locked(call: Call, auction_id: int) -> auctions.Auction:
    auction = auctions.lock(call.tx, auction_id)
    require_match(auction.etag, f"Auction {auction_id}")
    return auction


@route("POST", "/v1/auctions", OPERATOR, body=NewAuction, answers=Auction, status=201)
def create_auction(call: Call) -> Answer:
    """Create an auction, as a draft."""
    new = call.body(NewAuction)
    auction_id = auctions.create(call.tx, new, *hosting.check_parameters(new.parameters))
    made = as_it_stands(call, auction_id)
    return Answer(made.body, 201, {**made.headers, "Location": f"/v1/auctions/{auction_id}"})


@route("GET", "/v1/auctions", ANY_ROLE, query=AuctionPage, answers=list[Auction | AuctionSummary])
def list_auctions(call: Call[AuctionPage]) -> Answer:
    """List the auctions."""
    shape = auctions.Summary if call.query.view == "summary" else auctions.Auction
    found = auctions.list_auctions(call.tx, call.query.after, call.query.limit, shape)
    return paged([view(call, auction) for auction in found], call.query)


@route("GET", ONE, ANY_ROLE, answers=Auction)
def read_auction(call: Call, auction_id: int) -> Answer:
    """Read an auction's state, parameters and posted figures."""
    auction = auctions.read(call.tx, auction_id, auctions.Auction)
    return Answer(view(call, auction)).tagged(auction.etag)


@route("PATCH", ONE, OPERATOR, body=AuctionChange, answers=Auction, is_conditional=True)
def change_auction(call: Call, auction_id: int) -> Answer:
    """Rename an auction or move its gates, before the close. No gate can move into the past."""
    wanted = call.body(AuctionChange)
    auctions.rearrange(call.tx, locked(call, auction_id), wanted)
    return as_it_stands(call, auction_id)


@route("PUT", f"{ONE}/parameters", OPERATOR, body="case", answers=Auction, is_conditional=True)
def set_parameters(call: Call, auction_id: int) -> Answer:
    """Replace a draft's parameters. They freeze when the window opens."""
    auction = locked(call, auction_id)
    auction.require("draft", to="change its parameters")
    resources = submissions.resources(call.tx, auction_id)
    auctions.set_parameters(call.tx, auction, *hosting.check_parameters(call.json(), resources, auction.kind))
    return as_it_stands(call, auction_id)


@route("PUT", f"{ONE}/resources", OPERATOR, table=RESOURCES, query=TableUpload, answers=Receipt, is_conditional=True)
def set_resources(call: Call[TableUpload], auction_id: int) -> Answer:
    """Replace the resources and their facts. They freeze when the window opens, or if it opened with none, once set."""
    auction = locked(call, auction_id)
    if auction.state != "open" or submissions.resources(call.tx, auction_id):
        auction.require("draft", to="change its resources")
    table, owners = call.table(RESOURCES, hosting.resource_row(auction.kind)), access.participant_ids(call.tx)
    with rows_of(RESOURCES, table):
        book, posted = hosting.check_resources(auction.parameters, table.rows, list(owners))
    book.warnings.extend(table.warnings)
    if call.query.dry_run:
        receipt = submissions.dry_receipt(auction_id, RESOURCES, book, auction.now, auction.etag)
    else:
        receipt = submissions.set_resources(call.tx, auction, call.who, book, posted, call.key)
    return Answer(receipt).tagged(receipt.etag)


@route("POST", f"{ONE}/open", OPERATOR, answers=Auction, is_conditional=True)
def open_auction(call: Call, auction_id: int) -> Answer:
    """Open the window."""
    lifecycle.open_window(call.tx, locked(call, auction_id))
    return as_it_stands(call, auction_id)


@route("POST", f"{ONE}/close", OPERATOR, answers=Auction, is_conditional=True)
def close_auction(call: Call, auction_id: int) -> Later:
    """Close the window. The answer comes once the bids that had arrived are stored and the case is frozen."""
    lifecycle.close_window(call.tx, locked(call, auction_id))

    def once_frozen(tx: Transaction) -> Answer:
        call.tx = tx
        return as_it_stands(call, auctions.read_settled(tx, auction_id).id)

    return Later(lambda: transact(call.services, call.who, once_frozen), as_it_stands(call, auction_id))


@route("POST", f"{ONE}/reopen", OPERATOR, body=Reopening, answers=Auction, is_conditional=True)
def reopen_auction(call: Call, auction_id: int) -> Answer:
    """Open a closed window again, with its books. Not once staff have read the case, tried an amendment or cleared."""
    wanted = call.body(Reopening)
    lifecycle.reopen(call.tx, locked(call, auction_id), wanted)
    return as_it_stands(call, auction_id)


@route("POST", f"{ONE}/cancel", OPERATOR, body=Reasoned, answers=Auction, is_conditional=True)
def cancel_auction(call: Call, auction_id: int) -> Answer:
    """Cancel an auction for good, before publication. Bids that were sealed stay so, and no ledger moves."""
    reason = call.body(Reasoned).reason
    lifecycle.cancel(call.tx, locked(call, auction_id), reason)
    return as_it_stands(call, auction_id)


@route("POST", f"{ONE}/publish", OPERATOR, body=Publication, answers=Published, is_conditional=True, takes_two=True)
def publish_auction(call: Call, auction_id: int) -> Answer:
    """Publish a run of the latest revision that the checker passed.

    It is refused if the ledger has changed since the case was made, or lacks an earlier auction that is in progress.
    """
    wanted, auction = call.body(Publication), locked(call, auction_id)
    return duties.do_or_ask(call, Duty(action="publication", auction_id=auction.id, request=dict(wanted)), 200)


@route("GET", f"{ONE}/publications", ANY_ROLE, answers=list[SignedPublication])
def list_publications(call: Call, auction_id: int) -> Answer:
    """List what was published, each with its signature."""
    return Answer(publications.list_publications(call.tx, auctions.read(call.tx, auction_id, auctions.Summary).id))
