"""Several pools under one process, so that a supervisor sees one worker."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Mapping
from multiprocessing.process import BaseProcess

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_log = logging.getLogger(__name__)


def run_pools(pools: Mapping[str, Callable[[], None]]) -> None:
    """Until a signal, and then until each has stopped. A pool that dies starts again, while the others work on."""
    lifeline, held = os.pipe()
    signalled: list[int] = []

    def end_with_parent() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    def run(name: str) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        os.close(held)
        threading.Thread(target=end_with_parent, daemon=True).start()
        if not signalled:
            pools[name]()

    def start(name: str) -> BaseProcess:
        process = multiprocessing.get_context("fork").Process(target=run, args=(name,))
        process.start()
        return process

    def stop(number: int, _: object) -> None:
        signalled.append(number)

    for number in _STOP_SIGNALS:
        signal.signal(number, stop)
    running = {name: start(name) for name in pools}
    while not signalled:
        time.sleep(0.1)
        for name, process in running.items():
            if not process.is_alive() and not signalled:
                _log.warning("the pool %s ended with status %s, and starts again", name, process.exitcode)
                running[name] = start(name)
    for process in running.values():
        process.terminate()
    for process in running.values():
        process.join()
