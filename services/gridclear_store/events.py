"""Read the event log. Each hash is SHA-256 of the hash before it and the event's body."""

import json
from typing import Any

from sqlalchemy import Select, select, union_all

from gridclear_schemas.api import Event
from gridclear_store.access import Principal
from gridclear_store.database import EVERYONE, Transaction
from gridclear_store.pages import Page, one_page
from gridclear_store.tables import events


def audiences(reader: Principal) -> tuple[str, ...] | None:
    """None for staff, who see every event."""
    return (EVERYONE, reader.key) if reader.role == "participant" else None


def _page_of(page: Page, audience: str | None, auction_id: int | None) -> Select[*tuple[Any, ...]]:
    if auction_id is None:
        return one_page(select(events), events.c.id, page, (events.c.audience, audience) if audience else None)
    query = select(events).filter_by(audience=audience) if audience else select(events)
    return one_page(query, events.c.id, page, (events.c.auction_id, auction_id))


def read_events(
    tx: Transaction, page: Page, seen: tuple[str, ...] | None = None, auction_id: int | None = None
) -> list[Event]:
    # Each audience apart, since an index gives only one of them in order.
    found = union_all(*(_page_of(page, audience, auction_id) for audience in seen or [None])).subquery()
    rows = tx.connection.execute(one_page(select(found), found.c.id, page))
    return [Event(id=row.id, hash=row.hash.hex(), **json.loads(row.body)) for row in rows]
