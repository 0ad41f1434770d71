"""Progress on standard error: a bar in a terminal, and else a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 2

Show = Callable[[str, float | None], None]


@contextmanager
def progress_bar(quiet_seconds: float = 0) -> Iterator[Show]:
    """Yields a function of a note and the share that is done. Nothing shows in the first `quiet_seconds`."""
    due = time.monotonic() + quiet_seconds
    if not sys.stderr.isatty():
        last = ""

        def print_line(note: str, done: float | None) -> None:
            nonlocal due, last
            if note != last and time.monotonic() >= due:
                print(note, file=sys.stderr, flush=True)
                due, last = time.monotonic() + _SECONDS_BETWEEN_LINES, note

        yield print_line
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None, visible=False)

        def move_bar(note: str, done: float | None) -> None:
            total = None if done is None else 1
            bar.update(task, description=note, completed=done or 0, total=total, visible=time.monotonic() >= due)

        yield move_bar
