"""Setting up an auction, and moving it from state to state."""

from gridclear import hosting
from gridclear_intake.calls import Call, rows_of
from gridclear_intake.routing import ANY_ROLE, OPERATOR, Answer, Page, Upload, paged, route
from gridclear_schemas.api import Auction, NewAuction, Receipt
from gridclear_store import access, auctions, lifecycle, submissions
from gridclear_store.submissions import RESOURCES

ONE = "/v1/auctions/<id:auction_id>"


def _view(call: Call, auction: auctions.Auction) -> Auction:
    shared = {name: getattr(auction, name) for name in Auction.model_fields if hasattr(auction, name)}
    rules = hosting.auction_rules(auction.kind)
    tables = list(rules.books)
    if call.who.participant_id:
        shared["parameters"] = {name: value for name, value in auction.parameters.items() if name not in rules.private}
    return Auction(**shared, tables=tables, published_runs=lifecycle.published_runs(call.tx, auction.id))


def _as_it_stands(call: Call, auction_id: int) -> Auction:
    return _view(call, auctions.read_as_stored(call.tx, auction_id))


@route("POST", "/v1/auctions", OPERATOR, body=NewAuction, answers=Auction, status=201)
def create_auction(call: Call) -> Answer:
    """Create an auction, as a draft."""
    new = call.body(NewAuction)
    auction_id = auctions.create(call.tx, new, *hosting.check_parameters(new.parameters))
    return Answer(_as_it_stands(call, auction_id), 201, {"Location": f"/v1/auctions/{auction_id}"})


@route("GET", "/v1/auctions", ANY_ROLE, query=Page, answers=list[Auction])
def list_auctions(call: Call) -> Answer:
    """List the auctions."""
    found = auctions.list_auctions(call.tx, call.query.after, call.query.limit)
    return paged([_view(call, auction) for auction in found], call.query)


@route("GET", ONE, ANY_ROLE, answers=Auction)
def read_auction(call: Call, auction_id: int) -> Answer:
    """Read an auction's state, parameters and posted figures."""
    return Answer(_view(call, auctions.read(call.tx, auction_id)))


@route("PUT", f"{ONE}/parameters", OPERATOR, body="case", answers=Auction)
def set_parameters(call: Call, auction_id: int) -> Answer:
    """Replace a draft's parameters. They freeze when the window opens."""
    auction = auctions.lock(call.tx, auction_id)
    auction.require("draft", to="change its parameters")
    resources = submissions.latest(call.tx, auction_id, RESOURCES, None)
    auctions.set_parameters(call.tx, auction, *hosting.check_parameters(call.json(), resources, auction.kind))
    return Answer(_as_it_stands(call, auction_id))


@route("PUT", f"{ONE}/resources", OPERATOR, table=RESOURCES, query=Upload, answers=Receipt)
def set_resources(call: Call, auction_id: int) -> Answer:
    """Replace the resources and their facts. They freeze when the window opens, or if it opened with none, once set."""
    auction = auctions.lock(call.tx, auction_id)
    if auction.state != "open" or submissions.latest(call.tx, auction_id, RESOURCES, None):
        auction.require("draft", to="change its resources")
    table, owners = call.table(RESOURCES, hosting.resource_row(auction.kind)), access.participant_ids(call.tx)
    with rows_of(RESOURCES, table):
        book = hosting.check_resources(auction.parameters, table.rows, list(owners))
    book.warnings.extend(table.warnings)
    if call.query.dry_run:
        return Answer(submissions.receipt(auction, RESOURCES, book))
    _, posted = hosting.check_parameters(auction.parameters, book.rows)
    return Answer(submissions.set_resources(call.tx, auction, call.who, book, owners, posted))


@route("POST", f"{ONE}/open", OPERATOR, answers=Auction)
def open_auction(call: Call, auction_id: int) -> Answer:
    """Open the window."""
    lifecycle.open_window(call.tx, auctions.lock(call.tx, auction_id))
    return Answer(_as_it_stands(call, auction_id))


@route("POST", f"{ONE}/close", OPERATOR, answers=Auction)
def close_auction(call: Call, auction_id: int) -> Answer:
    """Close the window, and freeze the case."""
    lifecycle.close_window(call.tx, auctions.lock(call.tx, auction_id))
    return Answer(_as_it_stands(call, auction_id))


@route("POST", f"{ONE}/publish", OPERATOR, answers=Auction)
def publish_auction(call: Call, auction_id: int) -> Answer:
    """Publish the latest run that the checker passed."""
    lifecycle.publish(call.tx, auctions.lock(call.tx, auction_id))
    return Answer(_as_it_stands(call, auction_id))
