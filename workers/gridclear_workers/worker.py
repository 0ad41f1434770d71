"""The Celery worker. Each queue has a pool of its own, so that studies never take an auction's place."""

import os
import socket
from collections.abc import Sequence
from datetime import timedelta
from functools import cache, partial
from typing import Any

from celery import Task, signals

from gridclear import hosting
from gridclear_schemas.hosting import POOLS
from gridclear_store.broker import STEP_TASK, Broker, celery_app
from gridclear_store.database import Database
from gridclear_store.logs import log_as_json
from gridclear_store.settings import Settings
from gridclear_workers.pools import run_pools
from gridclear_workers.steps import run_step

_STUDY_NICENESS = 5


def run_worker(settings: Settings, queues: Sequence[str], concurrency: int) -> None:
    """Serve the auctions and the studies of these keys of `POOLS`."""
    log_as_json()
    run_pools(
        {
            queue: partial(_run_pool, settings, queue, concurrency, niceness)
            for length in queues
            for queue, niceness in zip(POOLS[length], (0, _STUDY_NICENESS), strict=True)
        }
    )


def _run_pool(settings: Settings, queue: str, concurrency: int, niceness: int) -> None:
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
        lease = timedelta(seconds=settings.lease_seconds)
        # This child of the pool ends itself, and Celery starts another.
        if not run_step(database(), broker(), lease, job_id, position, abandon=lambda: os._exit(1)):
            task.request.chain = None

    signals.setup_logging.connect(lambda **_: None, weak=False)  # With a receiver, Celery leaves logging alone.
    signals.worker_process_init.connect(lambda **_: os.nice(niceness), weak=False)
    os.environ.setdefault("C_FORCE_ROOT", "1")  # Celery's warning is about pickle, which we do not accept.
    name = f"gridclear-{os.getpid()}@{socket.gethostname()}"
    options = [f"--queues={queue}", f"--concurrency={concurrency}", f"--hostname={name}"]
    app.worker_main(["--quiet", "worker", *options, "--without-gossip", "--without-mingle", "--without-heartbeat"])
