"""The event log."""

from collections import deque

from flask import Response

from gridclear_intake.console import api
from gridclear_intake.console.frame import AUCTION, console, page
from gridclear_intake.console.listing import records
from gridclear_schemas.api import Event

_MOST_EVENTS = 10_000


@console.get("/events")
@console.get(f"{AUCTION}/events")
def events(auction_id: int | None = None) -> Response:
    rows = [
        {
            "id": event.id,
            "event": event.type,
            "time": event.at,
            "actor": event.actor,
            "auction": event.auction_id if auction_id is None else None,
            "details": ", ".join(f"{name}: {value}" for name, value in event.data.items() if value is not None),
        }
        for event in reversed(deque(api.every(Event, "/events", auction_id=auction_id), _MOST_EVENTS))
    ]
    auction = None if auction_id is None else api.auction(auction_id)
    return page("events.html", auction=auction, table=records("events", rows), is_cut=len(rows) == _MOST_EVENTS)
