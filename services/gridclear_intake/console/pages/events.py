"""The event log."""

from flask import Response, url_for

from gridclear_intake.console import api
from gridclear_intake.console.frame import AUCTION, console, page
from gridclear_intake.console.listing import Link, in_words, newest_first, records
from gridclear_schemas.api import Event


@console.get("/events")
@console.get(f"{AUCTION}/events")
def events(auction_id: int | None = None) -> Response:
    found, older = newest_first(Event, "/events", auction_id=auction_id)
    rows = [
        {
            "id": event.id,
            "event": event.type,
            "time": event.at,
            "actor": event.actor,
            "user": event.user,
            "auction": None if auction_id else auction_link(event.auction_id),
            "details": in_words({name: value for name, value in event.data.items() if value not in (None, [])}),
        }
        for event in found
    ]
    auction = None if auction_id is None else api.auction(auction_id)
    return page("events.html", auction=auction, table=records("events", rows), older=older)


def auction_link(auction_id: int | None) -> Link | None:
    return Link(auction_id, url_for(".overview", auction_id=auction_id)) if auction_id else None
