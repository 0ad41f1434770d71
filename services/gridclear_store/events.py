"""Read the event log. Each hash is SHA-256 of the hash before it and the event's body."""

import json

from sqlalchemy import select

from gridclear_schemas.api import Event
from gridclear_store.access import Principal
from gridclear_store.database import EVERYONE, Transaction
from gridclear_store.tables import events


def read_events(
    tx: Transaction, reader: Principal, after: int, limit: int, auction_id: int | None = None
) -> list[Event]:
    query = select(events).where(events.c.id > after).order_by(events.c.id).limit(limit)
    if reader.role == "participant":
        query = query.where(events.c.audience.in_([EVERYONE, reader.key]))
    if auction_id is not None:
        query = query.where(events.c.auction_id == auction_id)
    return [Event(id=row.id, hash=row.hash.hex(), **json.loads(row.body)) for row in tx.connection.execute(query)]
