"""The scheduler opens and closes windows by the clock, and sweeps up lost work. Several may run at once."""

import logging
import signal
import threading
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


def tick(database: Database, broker: Broker, lease: timedelta) -> None:
    with database.transaction("sweeper") as tx:
        attempts.take_back_expired(tx)
        parts.take_back_expired(tx)
    broker.wake(unheard_for=lease / 3)
    broker.wake(lifecycle.follow_clock(database))


def run_scheduler(settings: Settings) -> None:
    log_as_json()
    database, stop = Database(settings.database_url, hosting), threading.Event()
    broker = Broker(settings.broker_url, database)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    while not stop.is_set():
        try:
            tick(database, broker, timedelta(seconds=settings.lease_seconds))
        except Unavailable as error:
            _log.warning("%s", error)
        except Exception:
            # The sweeper must go on, whatever is wrong with one auction.
            _log.exception("tick failed")
        stop.wait(_TICK_SECONDS)
