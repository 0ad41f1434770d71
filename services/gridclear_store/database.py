"""Connections, transactions and locks.

Locks are taken in one order, so none can deadlock: a retry's key, an auction's gate, a book or a ledger,
a job's row, and last the head of the event log.
"""

import hashlib
import json
import select
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Protocol

from pydantic_core import from_json, to_json
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url, text

from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.hosting import Document, LedgerEntry, LedgerReader, Plan
from gridclear_store.errors import Unavailable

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
_LOCK = text("SELECT pg_advisory_xact_lock(hashtextextended(:name, 0))")
_LOCK_BEHIND_SHARED = text(
    "SELECT pg_advisory_xact_lock_shared(hashtextextended(:shared, 0)),"
    " pg_advisory_xact_lock(hashtextextended(:name, 0))"
)
# The guarantees must not depend on how the server is configured. Python compares two times of one named zone by
# the wall clock, which would misjudge a gate in a repeated hour.
_SESSION = """
    SET TIME ZONE 'UTC';
    SET default_transaction_isolation = 'read committed';
    SET idle_in_transaction_session_timeout = '10min';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""
_CONNECTION = {
    "client_encoding": "utf8",
    "connect_timeout": 2,
    # A server that has vanished sends no word of it.
    "keepalives_idle": 4,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 10_000,
}
_UNDEFINED_TABLE = "42P01"


def fingerprint(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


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
        self.engine = _engine(address, pool_size=8, max_overflow=8)
        # Every request looks up its token. To switch a shared connection's mode each time would cost as much again.
        self._lone = _engine(
            address, pool_size=4, max_overflow=0, isolation_level="AUTOCOMMIT", skip_autocommit_rollback=True
        )

    def close(self) -> None:
        self.engine.dispose()
        self._lone.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """For a lone query, which needs no BEGIN and no COMMIT."""
        with _reaching_the_database(), self._lone.connect() as connection:
            yield connection

    @contextmanager
    def transaction(self, actor: str = "system") -> Iterator[Transaction]:
        with _reaching_the_database(), self.engine.begin() as connection:
            transaction = Transaction(connection, self._markets, actor)
            yield transaction
            for each in transaction._events:
                connection.execute(_APPEND_EVENT, each)

    @contextmanager
    def snapshot(self) -> Iterator[Transaction]:
        """For many queries that must see one instant, however long they take. It cannot write."""
        with self.transaction() as tx:
            tx.connection.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"))
            tx.connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
            yield tx


def _engine(address: URL, **options: Any) -> Engine:
    engine = create_engine(
        address,
        pool_timeout=20,
        hide_parameters=True,
        json_serializer=to_json,
        json_deserializer=from_json,
        connect_args={name: value for name, value in _CONNECTION.items() if name not in address.query},
        **options,
    )
    event.listen(engine, "connect", _set_up_session, insert=True)
    event.listen(engine, "checkout", _drop_if_closed)
    return engine


def _set_up_session(connection: Any, _: object) -> None:
    connection.execute(_SESSION)
    connection.commit()


def _drop_if_closed(connection: Any, *_: object) -> None:
    """An idle connection has something to read only if the server has left. Unlike a ping, this costs no round trip."""
    if not connection.closed:
        poller = select.poll()
        poller.register(connection.fileno(), select.POLLIN)
        if not poller.poll(0):
            return
    raise exc.DisconnectionError


@contextmanager
def _reaching_the_database() -> Iterator[None]:
    try:
        yield
    except exc.TimeoutError:
        raise Unavailable("The database cannot be reached: no connection is free") from None
    except exc.DBAPIError as error:
        if isinstance(error, exc.OperationalError | exc.InterfaceError) or error.connection_invalidated:
            cause = str(error.orig).partition("\n")[0]
            raise Unavailable(f"The database cannot be reached: {cause}") from None
        if getattr(error.orig, "sqlstate", None) == _UNDEFINED_TABLE:
            raise Unavailable("The database lacks its tables. Run `gridclear migrate`.") from None
        raise
