"""The Celery worker."""

import os
import socket
from collections.abc import Sequence
from datetime import timedelta
from functools import cache
from typing import Any

from celery import Task, signals

from gridclear import hosting
from gridclear_store.broker import STEP_TASK, Broker, celery_app
from gridclear_store.database import Database
from gridclear_store.logs import log_as_json
from gridclear_store.settings import Settings
from gridclear_workers.steps import run_step


def run_worker(settings: Settings, queues: Sequence[str], concurrency: int) -> None:
    log_as_json()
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
    os.environ.setdefault("C_FORCE_ROOT", "1")  # Celery's warning is about pickle, which we do not accept.
    name = f"gridclear-{os.getpid()}@{socket.gethostname()}"
    options = [f"--queues={','.join(queues)}", f"--concurrency={concurrency}", f"--hostname={name}"]
    app.worker_main(["--quiet", "worker", *options, "--without-gossip", "--without-mingle", "--without-heartbeat"])
