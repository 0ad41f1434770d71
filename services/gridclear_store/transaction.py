"""A transaction, with its locks and its events.

Locks are taken in one order, so none can deadlock: a retry's key, an auction's gate, a ledger,
a job's row, and last the head of the event log.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, text

from gridclear_schemas.hosting import Document
from gridclear_store.markets import Markets

__all__ = ["EVERYONE", "STAFF", "Markets", "Transaction", "event_row", "fingerprint"]

EVERYONE, STAFF = "everyone", "staff"

_LONGEST_SILENCE = "set_config('idle_in_transaction_session_timeout', '10s', true)"
# Every change waits for the head, so a process that freezes while it holds the head is cut off.
_APPEND_EVENT = text(f"""
    WITH head AS (
        UPDATE event_head SET id = id + 1, hash = sha256(hash || convert_to(:body, 'UTF8')) RETURNING id, hash
    )
    INSERT INTO events (id, auction_id, audience, body, hash)
    SELECT id, :auction_id, :audience, :body, hash FROM head WHERE {_LONGEST_SILENCE} IS NOT NULL
""")
# Public documents. The events about each carry its hash, so that an audit can tell whether it was edited.
_SEALED = {
    "auction": text("SELECT parameters FROM auctions WHERE id = :id"),
    "forecast": text("SELECT body FROM forecasts WHERE id = currval(pg_get_serial_sequence('forecasts', 'id'))"),
}
_EVENT_JSON = json.JSONEncoder(sort_keys=True, default=lambda time: time.astimezone(UTC).isoformat())
_LOCK = text("SELECT pg_advisory_xact_lock(hashtextextended(:name, 0))")


def fingerprint(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def event_row(
    event: str, actor: str, user: str | None, auction_id: int | None, audience: str, data: Document
) -> dict[str, Any]:
    at = datetime.now(UTC).isoformat()
    body = {"type": event, "at": at, "actor": actor, "auction_id": auction_id, "audience": audience, "data": data}
    text = _EVENT_JSON.encode(body | {"user": user} if user else body)
    return {"auction_id": auction_id, "audience": audience, "body": text}


@dataclass
class Transaction:
    connection: Connection
    markets: Markets
    actor: str
    user: str | None = None
    new_jobs: list[int] = field(default_factory=list)
    """Jobs to wake a worker for, after the commit."""
    _events: list[dict[str, Any]] = field(default_factory=list)

    def lock(self, name: str) -> None:
        """Hold a lock to the end. Unlike row locks, these queue fairly."""
        self.connection.execute(_LOCK, {"name": name})

    @contextmanager
    def rehearsal(self) -> Iterator[None]:
        """What is done in here is undone, events too."""
        events, jobs, savepoint = list(self._events), list(self.new_jobs), self.connection.begin_nested()
        try:
            yield
        finally:
            savepoint.rollback()
            self._events, self.new_jobs = events, jobs

    def be_brief(self) -> None:
        """Should this process freeze before it commits, the database lets go of its locks within seconds."""
        self.connection.execute(text(f"SELECT {_LONGEST_SILENCE}"))

    def now(self) -> datetime:
        now: datetime = self.connection.execute(text("SELECT clock_timestamp()")).scalar_one()
        return now

    def record(self, event: str, auction_id: int | None = None, audience: str = STAFF, **data: Any) -> None:
        """Append an event at the commit. Staff see all; `audience` may add everyone, or one participant."""
        if (sealed := _SEALED.get(event.partition(".")[0])) is not None:
            data["sha256"] = fingerprint(self.connection.scalar(sealed, {"id": auction_id}))
        self._events.append(event_row(event, self.actor, self.user, auction_id, audience, data))

    def write_events(self) -> None:
        """The last thing before the commit."""
        for each in self._events:
            self.connection.execute(_APPEND_EVENT, each)
