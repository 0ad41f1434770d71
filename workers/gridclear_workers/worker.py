"""The Celery worker. Each queue has a pool of its own, so that studies never take an auction's place."""

import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Sequence
from datetime import timedelta
from functools import cache
from multiprocessing.connection import wait
from typing import Any

from celery import Task, signals

from gridclear import hosting
from gridclear_schemas.hosting import AUCTION_QUEUE, SOLVE_QUEUE
from gridclear_store.broker import STEP_TASK, Broker, celery_app
from gridclear_store.database import Database
from gridclear_store.logs import log_as_json
from gridclear_store.settings import Settings
from gridclear_workers.steps import run_step

# More places than a small machine has cores, so that a few long auctions do not hold up a short one.
_PLACES = {AUCTION_QUEUE: 4, SOLVE_QUEUE: 2}
_STUDY_NICENESS = 5


def run_worker(settings: Settings, queues: Sequence[str], concurrency: int | None = None) -> None:
    log_as_json()
    queues = list(dict.fromkeys(queues))
    if len(queues) == 1:
        _run_pool(settings, queues[0], concurrency)
    else:
        _run_pools(settings, queues, concurrency)


def _run_pools(settings: Settings, queues: Sequence[str], concurrency: int | None) -> None:
    """Each in a child. When one of them ends, or this process does, all stop, so a supervisor sees one worker."""
    lifeline, held = os.pipe()

    def stop_with_parent() -> None:
        os.read(lifeline, 1)
        os.kill(os.getpid(), signal.SIGTERM)

    def run_pool(queue: str) -> None:
        os.close(held)
        threading.Thread(target=stop_with_parent, daemon=True).start()
        _run_pool(settings, queue, concurrency)

    def stop(*_: object) -> None:
        for pool in pools:
            pool.terminate()

    pools = [multiprocessing.get_context("fork").Process(target=run_pool, args=(queue,)) for queue in queues]
    for pool in pools:
        pool.start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    # A pool's own children inherit its sentinel, so that alone may not tell of its death.
    while all(pool.is_alive() for pool in pools):
        wait([pool.sentinel for pool in pools], timeout=1)
    stop()
    for pool in pools:
        pool.join()
    sys.exit(int(any(pool.exitcode for pool in pools)))


def _run_pool(settings: Settings, queue: str, concurrency: int | None) -> None:
    app = celery_app(settings.broker_url, patient=True)

    # Made on first use, in each forked child: connections cannot be shared across a fork.
    @cache
    def database() -> Database:
        return Database(settings.database_url, hosting)

    @cache
    def broker() -> Broker:
        return Broker(settings.broker_url, database())

    @app.task(name=STEP_TASK, bind=True)
    def step(task: "Task[Any, Any]", job_id: int, position: int) -> None:
        if not run_step(database(), broker(), timedelta(seconds=settings.lease_seconds), job_id, position):
            task.request.chain = None

    signals.setup_logging.connect(lambda **_: None, weak=False)  # With a receiver, Celery leaves logging alone.
    if queue == SOLVE_QUEUE:
        signals.worker_process_init.connect(lambda **_: os.nice(_STUDY_NICENESS), weak=False)
    os.environ.setdefault("C_FORCE_ROOT", "1")  # Celery's warning is about pickle, which we do not accept.
    name = f"gridclear-{os.getpid()}@{socket.gethostname()}"
    options = [f"--queues={queue}", f"--concurrency={concurrency or _PLACES[queue]}", f"--hostname={name}"]
    app.worker_main(["--quiet", "worker", *options, "--without-gossip", "--without-mingle", "--without-heartbeat"])
