"""Independent tasks on several cores. Their results come in order, so the number of threads changes none of them."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from gridclear.progress import Cancelled, watcher, watching

T = TypeVar("T")

_SECONDS_BETWEEN_NOTES = 0.2


def side_by_side(tasks: Sequence[Callable[[], T]], threads: int) -> list[T]:
    """Only the caller's thread speaks to the watcher, which may hold a terminal or a connection."""
    if (count := min(threads, len(tasks), os.cpu_count() or 1)) < 2:
        return [task() for task in tasks]
    watch, is_unwanted, latest = watcher(), threading.Event(), [""]

    def pass_on(note: str) -> bool:
        latest[0] = note
        return not is_unwanted.is_set()

    def run(task: Callable[[], T]) -> T:
        with watching(pass_on):
            return task()

    with ThreadPoolExecutor(count) as pool:
        running = [pool.submit(run, task) for task in tasks]
        try:
            while wait(running, _SECONDS_BETWEEN_NOTES).not_done:
                if latest[0] and not watch(latest[0]):
                    is_unwanted.set()
            results = [each.result() for each in running]
            if is_unwanted.is_set():
                raise Cancelled
            return results
        finally:
            is_unwanted.set()
