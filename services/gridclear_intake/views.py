"""An auction as a caller may see it."""

from gridclear import hosting
from gridclear_intake.calls import Call
from gridclear_intake.routing import Answer
from gridclear_schemas.api import Auction, AuctionSummary
from gridclear_store import auctions


def view(call: Call, auction: auctions.Summary) -> AuctionSummary:
    rules = hosting.auction_rules(auction.kind)
    shown = {name: getattr(auction, name) for name in AuctionSummary.model_fields if hasattr(auction, name)} | {
        "tables": list(rules.books),
        "revision": auction.case_revision if auction.closed_at else None,
        "closed_early": bool(auction.closed_at and auction.closes_at and auction.closed_at < auction.closes_at),
    }
    if not isinstance(auction, auctions.Auction):
        return AuctionSummary(**shown)
    hidden = rules.private if call.who.participant_id else ()
    return Auction(
        **shown, parameters={name: value for name, value in auction.parameters.items() if name not in hidden}
    )


def as_it_stands(call: Call, auction_id: int) -> Answer:
    auction = auctions.read_as_stored(call.tx, auction_id, auctions.Auction)
    return Answer(view(call, auction)).tagged(auction.etag)
