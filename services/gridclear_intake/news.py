"""One look at the database serves every stream and long poll of this process, however many they are."""

import math
import threading
import time
from typing import NamedTuple

from gridclear_schemas.api import Event
from gridclear_store import jobs
from gridclear_store.database import Database
from gridclear_store.events import read_events
from gridclear_store.pages import Page

_MOST_EVENTS = 5000
_EVENTS_FRESH_SECONDS, _JOBS_FRESH_SECONDS = 0.25, 0.02


class Streamed(NamedTuple):
    id: int
    audience: str
    auction_id: int | None
    text: str


def streamed(event: Event) -> Streamed:
    return Streamed(event.id, event.audience, event.auction_id, f"id: {event.id}\ndata: {event.model_dump_json()}\n\n")


class News:
    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, threading.Lock()
        self._events: list[Streamed] = []
        self._unfinished: set[int] = set()
        self._events_read_at = self._jobs_read_at = -math.inf

    def latest_events(self) -> list[Streamed]:
        """The end of the log, in order and with no gap."""
        with self._lock:
            if time.monotonic() - self._events_read_at > _EVENTS_FRESH_SECONDS:
                page = Page(self._events[-1].id, _MOST_EVENTS, newest=True) if self._events else Page(0, 1, newest=True)
                with self._database.transaction() as tx:
                    new = read_events(tx, page)
                self._events = [*self._events, *map(streamed, reversed(new))][-_MOST_EVENTS:]
                self._events_read_at = time.monotonic()
            return self._events

    def is_unfinished(self, job_id: int) -> bool:
        with self._lock:
            if time.monotonic() - self._jobs_read_at > _JOBS_FRESH_SECONDS:
                with self._database.transaction() as tx:
                    self._unfinished = jobs.unfinished(tx)
                self._jobs_read_at = time.monotonic()
            return job_id in self._unfinished
