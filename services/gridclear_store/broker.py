"""Wake workers through Celery. Nothing here is needed for a job to survive: the sweeper sends again."""

import logging
import os
from datetime import timedelta
from typing import Any

from celery import Celery, chain
from kombu.exceptions import OperationalError
from kombu.transport.redis import Channel
from redis import RedisError

from gridclear_store import attempts
from gridclear_store.database import Database
from gridclear_store.errors import Unavailable

STEP_TASK = "gridclear.step"
_DOWN = (OperationalError, RedisError, OSError)
_WAITING = "the broker is down; jobs wait in the database: %s"
_QUICK = {"max_retries": 0, "socket_timeout": 1, "socket_connect_timeout": 1}
# After a failover the old connections may stay open and silent. The timeouts end a call that waits on one, and the
# health check replaces one on which the worker only listens.
_PATIENT = {"socket_timeout": 3, "socket_connect_timeout": 3, "health_check_interval": 5}
_log = logging.getLogger(__name__)


def _drop_celery_variables() -> None:
    """Those of another application would win over our settings. A worker sets CELERY_LOG_* itself."""
    for name in list(os.environ):
        if name.startswith("CELERY_") and not name.startswith("CELERY_LOG_") and os.environ.pop(name, ""):
            _log.warning("%s is ignored: only GRIDCLEAR_* variables configure gridclear", name)


def celery_app(url: str | None, *, patient: bool = False) -> Celery:
    """A worker waits for its broker; the API must not."""
    _drop_celery_variables()
    app = Celery("gridclear", broker=url, set_as_current=patient, fixups=[])
    timing = _PATIENT if patient else _QUICK
    # The sweeper sends again, so the broker keeps no copy of what a worker holds, and is handed nothing back.
    # Kombu would try that on a connection that it has already torn down, and end the worker.
    Channel.do_restore = False
    app.conf.update(
        broker_transport_options={"global_keyprefix": "gridclear:", "ack_emulation": False, **timing},
        broker_connection_max_retries=None if patient else 0,
        broker_connection_retry_on_startup=patient,
        task_publish_retry=False,
        task_ignore_result=True,
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        # A running step holds a lease in Postgres, and needs no broker to finish.
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return app


class Broker:
    def __init__(self, url: str | None, database: Database) -> None:
        self._app, self._database = celery_app(url), database

    def wake(self, job_ids: list[int] | None = None, unheard_for: timedelta = timedelta(0)) -> None:
        """Send the remaining steps of these jobs, or of all that wait, each as a chain."""
        if job_ids == []:
            return
        try:
            backed_up = self._backed_up() if job_ids is None else ()
            with self._database.transaction() as tx:
                wakeups = attempts.to_wake(tx, job_ids, unheard_for, backed_up)
            self.send(*wakeups)
        except Unavailable:
            pass
        except _DOWN as error:
            _log.warning(_WAITING, error)

    def send(self, *wakeups: attempts.Wakeup) -> None:
        try:
            for each in wakeups:
                tasks = [
                    self._app.signature(STEP_TASK, (each.job_id, at), immutable=True, queue=each.queue)
                    for at in each.positions
                ]
                chain(*tasks, app=self._app).apply_async()
        except _DOWN as error:
            _log.warning(_WAITING, error)

    def _backed_up(self) -> list[str]:
        """The queues that hold a message for each waiting job. To send those again would fill the broker."""
        with self._database.transaction() as tx:
            waiting = attempts.count_waiting(tx)
        if not waiting:
            return []
        with self._app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            channel: Any = connection.default_channel
            return [queue for queue, count in waiting.items() if channel.queue_declare(queue).message_count >= count]

    def health(self) -> dict[str, bool]:
        try:
            with self._app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
                return {
                    "broker": True,
                    "worker": bool(self._app.control.ping(timeout=1, limit=1, connection=connection)),
                }
        except _DOWN as error:
            _log.warning(_WAITING, error)
            return {"broker": False, "worker": False}
