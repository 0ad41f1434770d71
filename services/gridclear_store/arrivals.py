"""How the close knows that every bid which came in time has been answered, in whichever API process it waited.

Each process keeps a mark in the name of one connection: it has answered all that arrived before this time. So the
mark costs no write, and that of a process which has died goes with its connection.
"""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import Connection, text
from sqlalchemy.exc import SQLAlchemyError

from gridclear_store.database import Database, Transaction

LONGEST_WAIT = timedelta(seconds=30)
"""After the gate, the case is frozen within this time, whatever is still unanswered."""

_TICK_SECONDS = 0.1
_TURNS_TO_READ = 30
"""How often a request waits for the interpreter between its socket and its route."""
_NAME = "gridclear answered until "
_SET_MARK = text(
    f"SELECT set_config('application_name', '{_NAME}' || extract(epoch FROM clock_timestamp() - :waited), false)"
)
_EARLIEST_MARK = text(f"""
    SELECT to_timestamp(min(substring(application_name FROM '^{_NAME}([0-9.]+)$')::float8))
    FROM pg_stat_activity WHERE datname = current_database()
""")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Arrival:
    """When a request's last byte came, on this machine's steady clock."""

    at: float

    def waited(self) -> timedelta:
        return timedelta(seconds=time.monotonic() - self.at)


@dataclass(eq=False)
class Hold:
    """Until it lapses, no case is frozen whose gate lies after this arrival."""

    arrival: Arrival
    lapses_at: float = math.inf

    def release(self, after_seconds: float = 0) -> None:
        self.lapses_at = time.monotonic() + after_seconds

    def renew(self, arrival: Arrival) -> None:
        self.arrival, self.lapses_at = arrival, math.inf


class Arrivals:
    """The requests that one process has in hand."""

    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, threading.Lock()
        self._holds: set[Hold] = set()
        self._read_until = self._earliest_seen = time.monotonic()
        threading.Thread(target=self._keep_mark, daemon=True).start()

    @contextmanager
    def holding(self, arrival: Arrival) -> Iterator[Hold]:
        with self._lock:
            self._holds.add(hold := Hold(arrival))
            self._earliest_seen = min(self._earliest_seen, arrival.at)
        try:
            yield hold
        finally:
            with self._lock:
                self._holds.remove(hold)

    def _keep_mark(self) -> None:
        while True:
            try:
                with self._database.engine.connect() as connection:
                    connection.detach()
                    while True:
                        self._tick(connection)
            except SQLAlchemyError:
                time.sleep(2 * _TICK_SECONDS)

    def _tick(self, connection: Connection) -> None:
        """Requests may still lie unread in their sockets: while old ones keep turning up, or this thread runs late."""
        with self._lock:
            now = time.monotonic()
            held = [hold.arrival.at for hold in self._holds if hold.lapses_at > now]
            mark, self._earliest_seen = Arrival(min(self._read_until, self._earliest_seen, *held)), now
        connection.execute(_SET_MARK, {"waited": mark.waited()})
        connection.commit()
        began = time.monotonic()
        time.sleep(_TICK_SECONDS)
        late_by = time.monotonic() - began - _TICK_SECONDS
        self._read_until = max(self._read_until, began - _TURNS_TO_READ * late_by)


def are_answered(tx: Transaction, gate: datetime, now: datetime) -> bool:
    """Whether the wait for what arrived before a gate is over."""
    mark: datetime | None = tx.connection.scalar(_EARLIEST_MARK)
    if mark is None or mark >= gate:
        return True
    if is_over := now >= gate + LONGEST_WAIT:
        _log.warning("an API process has not answered all that came before the gate; the close waits no longer")
    return is_over
