"""Making many small objects quickly."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows form no cycles, yet making many of them sets off scan after scan of the whole heap."""
    was_running = gc.isenabled()
    # Only a thread that will start it again may stop it: another thread's pause can end between these two lines.
    if was_running:
        gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
