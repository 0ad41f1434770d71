"""The scheduler opens and closes windows by the clock, and sweeps up lost work. Several may run at once."""

import logging
import math
import signal
import threading
import time
from collections.abc import Callable
from datetime import timedelta

from gridclear import hosting
from gridclear_store import attempts, lifecycle, parts
from gridclear_store.broker import Broker
from gridclear_store.database import Database
from gridclear_store.errors import Unavailable
from gridclear_store.logs import log_as_json
from gridclear_store.settings import Settings

_TICK_SECONDS = 0.5
_log = logging.getLogger(__name__)


class Sweeper:
    """Takes back expired leases, and sends again what the broker lost."""

    def __init__(self, database: Database, broker: Broker, lease: timedelta) -> None:
        self._database, self._broker, self._pause = database, broker, lease / 3
        self._reached_at: float | None = -math.inf
        """When the database came back from its last outage. None during one."""

    def sweep(self) -> None:
        try:
            with self._database.transaction("sweeper") as tx:
                if self._reached_at is None:
                    self._reached_at = time.monotonic()
                # During an outage nobody could renew a lease, so living workers first get their chance.
                if time.monotonic() - self._reached_at >= self._pause.total_seconds():
                    attempts.take_back_expired(tx)
                    parts.take_back_expired(tx)
        except Unavailable:
            self._reached_at = None
            raise
        self._broker.wake(unheard_for=self._pause)


def _repeat(duty: Callable[[], None], stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            duty()
        except Unavailable as error:
            _log.warning("%s", error)
        except Exception:
            _log.exception("a round of the scheduler failed")
        stop.wait(_TICK_SECONDS)


def run_scheduler(settings: Settings) -> None:
    log_as_json()
    database, stop = Database(settings.database_url, hosting), threading.Event()
    broker = Broker(settings.broker_url, database)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    # A close waits for the uploads that were admitted, and lost work must not wait with it.
    clock = threading.Thread(target=_repeat, args=(lambda: broker.wake(lifecycle.follow_clock(database)), stop))
    clock.start()
    _repeat(Sweeper(database, broker, timedelta(seconds=settings.lease_seconds)).sweep, stop)
    clock.join()
