"""Read the event log. Each hash is SHA-256 of the hash before it and the event's body."""

import json

from sqlalchemy import select, union_all

from gridclear_schemas.api import Event
from gridclear_store.access import Principal
from gridclear_store.database import EVERYONE, Transaction
from gridclear_store.pages import Page, one_page
from gridclear_store.tables import events


def audiences(reader: Principal) -> tuple[str, ...] | None:
    """None for staff, who see every event."""
    return (EVERYONE, reader.key) if reader.role == "participant" else None


def read_events(
    tx: Transaction, page: Page, seen: tuple[str, ...] | None = None, auction_id: int | None = None
) -> list[Event]:
    query = select(events) if auction_id is None else select(events).where(events.c.auction_id == auction_id)
    # Each audience apart, since an index gives only one of them in order.
    each_seen = [query.where(events.c.audience == each) for each in seen] if seen else [query]
    found = union_all(*(one_page(each, events.c.id, page) for each in each_seen)).subquery()
    rows = tx.connection.execute(one_page(select(found), found.c.id, page))
    return [Event(id=row.id, hash=row.hash.hex(), **json.loads(row.body)) for row in rows]
