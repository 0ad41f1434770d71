"""Faults. Each reaches only processes that descend from the stack that it is given."""

import signal
import time
from contextlib import contextmanager, suppress

import psutil
import redis

from gridclear import hosting
from gridclear_store.broker import STEP_TASK, celery_app
from gridclear_store.database import Database
from tests.house import until


def family(process):
    """A process of the stack, then its descendants."""
    if not process.is_alive:
        return []
    parent = psutil.Process(process.child.pid)
    return [parent, *parent.children(recursive=True)]


def send(number, processes):
    for each in processes:
        with suppress(psutil.NoSuchProcess):
            each.send_signal(number)


def kill(process):
    send(signal.SIGKILL, family(process))
    until(lambda: not process.is_alive)


@contextmanager
def frozen(processes):
    send(signal.SIGSTOP, processes)
    try:
        yield
    finally:
        send(signal.SIGCONT, processes)


def recover(stack):
    until(lambda: (stack.revive(), stack.is_ready())[1], 180)


def broker_of(stack):
    return redis.Redis(unix_socket_path=str(stack.valkey.socket))


def database_of(house):
    return Database(house.database_url, hosting)


def in_mid_step(house, seconds=60):
    """Wait until a step has just begun."""
    short = "SELECT id FROM jobs WHERE queue IN ('auctions', 'studies')"
    fresh = f"{short} AND step_started_at > clock_timestamp() - interval '0.15 s'"
    deadline = time.monotonic() + seconds
    while not house.sql(fresh):
        assert time.monotonic() < deadline, "no step began"
        time.sleep(0.01)


def deliver_twice(stack, house):
    """Send every step of the latest jobs again, twice, whether it is done, running or not yet due."""
    with celery_app(stack.valkey.url) as app:
        for job, queue, steps in house.sql("SELECT id, queue, step_names FROM jobs ORDER BY id DESC LIMIT 5"):
            for position in [*range(len(steps))] * 2:
                app.send_task(STEP_TASK, (job, position), queue=queue)
