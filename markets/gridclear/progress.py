"""How a long step tells whoever runs it where it stands, and learns that it is no longer wanted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str], bool]
"""Takes a note such as "gap 1.4%", and answers whether to go on. It must be cheap, and must not raise."""

_watcher: ContextVar[Watcher] = ContextVar("watcher", default=lambda note: True)


class Cancelled(Exception):
    """A step raises this once its watcher has told it to stop."""


class SolverError(Exception):
    """A solver gave up on a sound case. No price is better than a wrong one."""


def watcher() -> Watcher:
    """The current watcher. Fetch it before handing work to a solver's threads."""
    return _watcher.get()


@contextmanager
def watching(watch: Watcher) -> Iterator[None]:
    token = _watcher.set(watch)
    try:
        yield
    finally:
        _watcher.reset(token)
