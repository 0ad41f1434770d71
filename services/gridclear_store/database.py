"""Connections, transactions and locks.

Locks are taken in one order, so none can deadlock: a retry's key, an auction's gate, a book or a ledger,
a job's row, and last the head of the event log.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Protocol

from pydantic_core import from_json, to_json
from sqlalchemy import Connection, create_engine, exc, make_url, text

from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.hosting import Document, LedgerEntry, LedgerReader, Plan
from gridclear_store.errors import Unavailable

EVERYONE, STAFF = "everyone", "staff"

_APPEND_EVENT = text("""
    WITH head AS (
        UPDATE event_head SET id = id + 1, hash = sha256(hash || convert_to(:body, 'UTF8')) RETURNING id, hash
    )
    INSERT INTO events (id, auction_id, audience, body, hash)
    SELECT id, :auction_id, :audience, :body, hash FROM head
""")
_LOCK = text("SELECT pg_advisory_xact_lock(hashtextextended(:name, 0))")
_LOCK_BEHIND_SHARED = text(
    "SELECT pg_advisory_xact_lock_shared(hashtextextended(:shared, 0)),"
    " pg_advisory_xact_lock(hashtextextended(:name, 0))"
)
_UNDEFINED_TABLE = "42P01"


class Markets(Protocol):
    """What the store asks of the market rules, which it does not import."""

    def plan(self, kind: str) -> Plan: ...

    def carried(self, moment: str, parameters: Document, read: LedgerReader) -> Document: ...

    def frozen_case(self, parameters: Document, carried: Document, tables: Mapping[str, Sequence[Any]]) -> Document: ...

    def ledger_entry(self, case: str, result: str) -> LedgerEntry | None: ...


@dataclass
class Transaction:
    connection: Connection
    markets: Markets
    actor: str
    new_jobs: list[int] = field(default_factory=list)
    """Jobs to wake a worker for, after the commit."""
    _events: list[dict[str, Any]] = field(default_factory=list)

    def lock(self, name: str, shared: str | None = None) -> None:
        """Hold a lock, and before it a shared one, to the end. Unlike row locks, these queue fairly."""
        self.connection.execute(_LOCK_BEHIND_SHARED if shared else _LOCK, {"name": name, "shared": shared})

    def now(self) -> datetime:
        now: datetime = self.connection.execute(text("SELECT clock_timestamp()")).scalar_one()
        return now

    def record(self, event: str, auction_id: int | None = None, audience: str = STAFF, **data: Any) -> None:
        """Append an event at the commit. Staff see all; `audience` may add everyone, or one participant."""
        body = {
            "type": event,
            "at": datetime.now(UTC),
            "actor": self.actor,
            "auction_id": auction_id,
            "audience": audience,
        }
        canonical = json.dumps(
            {**body, "data": data}, sort_keys=True, default=lambda time: time.astimezone(UTC).isoformat()
        )
        self._events.append({"auction_id": auction_id, "audience": audience, "body": canonical})


class Database:
    def __init__(self, url: str, markets: Markets) -> None:
        self._markets = markets
        try:
            address = make_url(url).set(drivername="postgresql+psycopg")
        except (exc.ArgumentError, ValueError):
            raise InputError(Problem("is not a valid URL", column="GRIDCLEAR_DATABASE_URL")) from None
        self.engine = create_engine(
            address,
            pool_size=8,
            max_overflow=8,
            pool_timeout=20,
            hide_parameters=True,
            json_serializer=to_json,
            json_deserializer=from_json,
            connect_args={"connect_timeout": 2, "keepalives_idle": 10, "client_encoding": "utf8"},
        )

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """For a lone query, which needs no BEGIN and no COMMIT."""
        with _reaching_the_database(), self.engine.connect() as connection:
            yield connection.execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def transaction(self, actor: str = "system") -> Iterator[Transaction]:
        with _reaching_the_database(), self.engine.begin() as connection:
            transaction = Transaction(connection, self._markets, actor)
            yield transaction
            for event in transaction._events:
                connection.execute(_APPEND_EVENT, event)


@contextmanager
def _reaching_the_database() -> Iterator[None]:
    try:
        yield
    except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
        cause = str(getattr(error, "orig", None) or "no connection is free").splitlines()[0]
        raise Unavailable(f"The database cannot be reached: {cause}") from None
    except exc.ProgrammingError as error:
        if getattr(error.orig, "sqlstate", None) == _UNDEFINED_TABLE:
            raise Unavailable("The database lacks its tables. Run `gridclear migrate`.") from None
        raise
