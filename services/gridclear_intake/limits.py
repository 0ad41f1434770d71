"""What one caller may ask of the service."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from werkzeug.exceptions import TooManyRequests

MOST_BODY_BYTES = 64 * 2**20
MOST_KEY_LENGTH = 255
THREADS = 24
_BURST_SECONDS = 5
_waiters = threading.BoundedSemaphore(THREADS // 2)


class RateLimit:
    """A token bucket for each caller, in this process."""

    def __init__(self, per_second: float) -> None:
        self._interval = 1 / per_second
        self._paid_until: dict[int, float] = {}
        self._lock = threading.Lock()

    def admit(self, caller: int) -> None:
        with self._lock:
            now = time.monotonic()
            paid_until = max(self._paid_until.get(caller, now), now)
            if paid_until - now > _BURST_SECONDS:
                raise TooManyRequests(f"A token may send {1 / self._interval:g} requests a second.", retry_after=1)
            self._paid_until[caller] = paid_until + self._interval


@contextmanager
def may_wait(seconds: float) -> Iterator[float]:
    """The deadline of a long poll or a stream. Half the threads stay free for bids; past that nobody waits."""
    has_place = _waiters.acquire(blocking=False)
    try:
        yield time.monotonic() + seconds * has_place
    finally:
        if has_place:
            _waiters.release()
