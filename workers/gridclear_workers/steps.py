"""Run one step of a job: the same code as `gridclear.run`, with each output stored."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import lru_cache

from pydantic_core import from_json

from gridclear import Case, InputError, VerificationError, engine
from gridclear.progress import Cancelled, watching
from gridclear_store import attempts
from gridclear_store.attempts import Attempt
from gridclear_store.cases import case_text
from gridclear_store.database import Database
from gridclear_store.errors import Unavailable

_log = logging.getLogger(__name__)
_LONGEST_HEARTBEAT_SECONDS = 1


class _OtherRelease(Exception):
    """The job's earlier steps ran under another version of the rules."""


def run_step(database: Database, lease: timedelta, job_id: int, position: int) -> bool:
    """Whether the step was stored, so that the chain may go on. If the database is lost, the lease runs out."""
    try:
        with database.transaction() as tx:
            attempt = attempts.claim(tx, job_id, position, lease)
        if attempt is None:
            return False
        with _heartbeat(database, attempt, lease):
            return _attempt(database, attempt)
    except Unavailable:
        _log.warning("the database is down", extra={"job_id": job_id})
        return False


def _attempt(database: Database, attempt: Attempt) -> bool:
    context = {"job_id": attempt.job_id, "step": attempt.name}
    try:
        output = _output(database, attempt)
    except Cancelled:
        return False
    except Unavailable:
        raise
    except Exception as error:
        # The rules are pure, so another attempt would fail in the same way.
        _log.exception("step failed", extra=context)
        is_told = isinstance(error, InputError | VerificationError | _OtherRelease)
        with database.transaction("worker") as tx:
            attempts.fail(tx, attempt, f"Step {attempt.name} failed. {error if is_told else repr(error)}")
        return False
    with database.transaction("worker") as tx:
        is_stored = attempts.finish(tx, attempt, output, engine.VERSION)
    _log.info("step stored" if is_stored else "step dropped: its claim was lost", extra=context)
    return is_stored


def _output(database: Database, attempt: Attempt) -> str:
    case = _case(database, attempt.case_sha256)
    with database.transaction() as tx:
        earlier = attempts.earlier_outputs(tx, attempt)
    names = engine.step_names(case.kind)[attempt.position :]
    if names[:1] != [attempt.name] or any(version != engine.VERSION for version, _ in earlier):
        raise _OtherRelease("The job began under another release of gridclear. Start it again.")
    outputs = [engine.read_output(case.kind, position, text) for position, (_, text) in enumerate(earlier)]
    return engine.write_output(case.kind, attempt.position, engine.run_step(case, outputs))


@lru_cache(maxsize=1)
def _case(database: Database, sha256: str) -> Case:
    with database.transaction() as tx:
        text = case_text(tx, sha256)
    return engine.parse(from_json(text))


@contextmanager
def _heartbeat(database: Database, attempt: Attempt, lease: timedelta) -> Iterator[None]:
    """Renew the lease, pass on the step's progress, and tell the step when its claim is gone."""
    done, lost = threading.Event(), threading.Event()
    latest: str | None = None

    def watch(note: str) -> bool:
        nonlocal latest
        latest = note
        return not lost.is_set()

    def beat() -> None:
        while not done.wait(min(_LONGEST_HEARTBEAT_SECONDS, lease.total_seconds() / 4)):
            with suppress(Unavailable), database.transaction() as tx:
                if not attempts.renew(tx, attempt, lease, latest):
                    lost.set()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        with watching(watch):
            yield
    finally:
        done.set()
        thread.join()
