"""What one caller may ask of the service."""

import math
import threading
import time
from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from weakref import WeakValueDictionary

from werkzeug.exceptions import TooManyRequests

MOST_BODY_BYTES = 64 * 2**20
MOST_UNPACKED_BYTES = 256 * 2**20
MOST_READER_BYTES = 2 * 2**30
MOST_VALUES = 4_000_000
MOST_GROUPS = 1_000_000
MOST_COLUMNS = 100
MOST_KEY_LENGTH = 255
LONGEST_READ_SECONDS = 120
LONGEST_STALL_SECONDS = 30
THREADS = 2000
"""Every request gets a thread at once, and a stream or a long poll only sleeps in it. The desks bound the work."""
_MOST_CALLERS = 100_000
_LARGE_BODY_BYTES = 2**20
_LONGEST_TURN_SECONDS = 60
_large_bodies = threading.BoundedSemaphore(2)
_MOST_BYTES_IN_HAND = 24 * MOST_BODY_BYTES
_uploads: list[int] = []
_upload_ended = threading.Condition()
_turns: "WeakValueDictionary[Hashable, threading.Lock]" = WeakValueDictionary()
_waiters: set[object] = set()
_MOST_WAITERS = THREADS * 3 // 4
_WAKINGS_A_SECOND = 500

bid_desk = threading.BoundedSemaphore(8)
desk = threading.BoundedSemaphore(12)
"""For all but bids, so that nothing else can keep those waiting."""


class RateLimit:
    """A bucket for each caller, in this process. It is not for each token, because a caller can make more of those."""

    def __init__(self, per_second: float, of: str, burst_seconds: float = 5) -> None:
        self._interval, self._of, self._burst_seconds = 1 / per_second, of, burst_seconds
        self._paid_until: dict[Hashable, float] = {}
        self._lock = threading.Lock()

    def admit(self, caller: Hashable) -> None:
        with self._lock:
            now = time.monotonic()
            # The caller who came last stands last, so that the quiet ones are forgotten first.
            self._paid_until[caller] = paid_until = max(self._paid_until.pop(caller, now), now)
            if (too_soon := paid_until - now - self._burst_seconds) > 0:
                told = f"Too many {self._of}: you may send {1 / self._interval:g} a second."
                raise TooManyRequests(told, retry_after=math.ceil(min(too_soon, self._burst_seconds / 5)))
            self._paid_until[caller] = paid_until + self._interval
            if len(self._paid_until) > _MOST_CALLERS:
                del self._paid_until[next(iter(self._paid_until))]


def turn_of(book: Hashable) -> AbstractContextManager[object]:
    """Changes of one book take turns, so that they do not undo each other's checks or fill the desks."""
    return _turns.setdefault(book, threading.Lock())


@contextmanager
def room_to_arrive(length: int | None, is_chunked: bool) -> Iterator[None]:
    """Bounds the memory in large bodies that are being read, or that wait for their turn."""
    size = MOST_BODY_BYTES if is_chunked else min(length or 0, MOST_BODY_BYTES)
    if size <= _LARGE_BODY_BYTES:
        yield
        return
    with _upload_ended:
        _upload_ended.wait_for(lambda: sum(_uploads) + size <= _MOST_BYTES_IN_HAND)
        _uploads.append(size)
    try:
        yield
    finally:
        with _upload_ended:
            _uploads.remove(size)
            _upload_ended.notify_all()


@contextmanager
def room_for(body: bytes) -> Iterator[None]:
    """Large bodies take turns, which bounds the memory in use and leaves connections for small ones."""
    is_large = len(body) > _LARGE_BODY_BYTES
    if is_large and not _large_bodies.acquire(timeout=_LONGEST_TURN_SECONDS):
        raise TooManyRequests("Too many large uploads are being read. Nothing was stored.", retry_after=5)
    try:
        yield
    finally:
        if is_large:
            _large_bodies.release()


@contextmanager
def may_wait(seconds: float) -> Iterator[float]:
    """The deadline of a long poll or a stream. Some threads stay free for bids; past that nobody waits."""
    _waiters.add(place := object())
    try:
        yield time.monotonic() + seconds * (len(_waiters) <= _MOST_WAITERS)
    finally:
        _waiters.remove(place)


def pause(seconds: float, deadline: float) -> None:
    """The more wait, the longer each sleeps, so that together they take a fixed share of the processor."""
    time.sleep(max(0, min(max(seconds, len(_waiters) / _WAKINGS_A_SECOND), deadline - time.monotonic())))
