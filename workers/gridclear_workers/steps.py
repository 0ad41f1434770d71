"""Run one step of a job, or one part of a step: the same code as `gridclear.run`, with each output stored."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import lru_cache
from typing import Any, TypeVar

from pydantic_core import from_json

from gridclear import Case, InputError, VerificationError, engine
from gridclear.optimize.effort import Abandoned
from gridclear.progress import Cancelled, SolverError, watching
from gridclear.registry import kind_named
from gridclear_store import attempts, parts
from gridclear_store.attempts import Attempt
from gridclear_store.broker import Broker
from gridclear_store.cases import case_text
from gridclear_store.database import Database, Transaction
from gridclear_store.errors import Unavailable
from gridclear_store.parts import PartAttempt

_log = logging.getLogger(__name__)
_LONGEST_HEARTBEAT_SECONDS = 1
_SECONDS_TO_STOP = 2
_OTHER_RELEASE = "The job began under another release of gridclear. Start it again."

A = TypeVar("A", bound=Attempt)
Abandon = Callable[[], None]
"""Frees the core of a step that has lost its claim and does not stop when told."""


class _Told(Exception):
    """A failure whose message is for the job's owner."""


def run_step(
    database: Database, broker: Broker, lease: timedelta, job_id: int, position: int, abandon: Abandon = lambda: None
) -> bool:
    """Whether the step was stored, so that the chain may go on. If the database is lost, the lease runs out."""
    try:
        with database.transaction() as tx:
            attempt = attempts.claim(tx, job_id, position, lease)
        if attempt and _run_or_split(database, attempt, lease, abandon):
            return True
        with database.transaction() as tx:
            part = parts.claim(tx, job_id, position, lease)
        if part is None:
            return False
        # One message waits for each job, so idle workers all join in, and a long sweep takes turns with other jobs.
        broker.send(part.wakeup)
        return _run_part(database, part, lease, abandon)
    except Abandoned:
        abandon()
    except Cancelled:
        pass
    except Unavailable:
        _log.warning("the database is down", extra={"job_id": job_id})
    return False


def _run_or_split(database: Database, attempt: Attempt, lease: timedelta, abandon: Abandon) -> bool:
    with _heartbeat(database, lease, abandon, lambda tx, note: attempts.renew(tx, attempt, lease, note)):
        output: str | int | None = None
        with _failing(database, attempt, f"Step {attempt.name}", attempts.fail):
            case = _case(database, attempt.case_sha256)
            earlier = _earlier(database, case, attempt)
            output = engine.count_parts(case, attempt.position) or engine.write_output(
                case.kind, attempt.position, engine.run_step(case, earlier)
            )
        if output is None:
            return False
        with database.transaction("worker") as tx:
            if isinstance(output, int):
                parts.split(tx, attempt, output, engine.VERSION)
                return False
            is_stored = attempts.finish(tx, attempt, output, engine.VERSION)
    context = {"job_id": attempt.job_id, "step": attempt.name}
    _log.info("step stored" if is_stored else "step dropped: its claim was lost", extra=context)
    return is_stored


def _run_part(database: Database, attempt: PartAttempt, lease: timedelta, abandon: Abandon) -> bool:
    """Whether this was the part that completed its step."""
    with _heartbeat(database, lease, abandon, lambda tx, _: parts.renew(tx, attempt, lease)):
        output = None
        with _failing(database, attempt, f"Part {attempt.part + 1} of step {attempt.name}", parts.fail):
            output = _part_output(database, attempt)
        if output is None:
            return False
        with database.transaction("worker") as tx:
            is_last = parts.finish(tx, attempt, output)
    if is_last:
        _log.info("step stored", extra={"job_id": attempt.job_id, "step": attempt.name})
    return is_last


def _part_output(database: Database, attempt: PartAttempt) -> str:
    if attempt.engine_version != engine.VERSION:
        raise _Told(_OTHER_RELEASE)
    case = _case(database, attempt.case_sha256)
    step, earlier = kind_named(case.kind).steps[attempt.position], _earlier(database, case, attempt)
    if attempt.attempts_lost < attempts.MOST_ATTEMPTS:
        output = step.run(case, *earlier, attempt.part)
    elif step.lost:
        output = step.lost(case, attempt.part, attempts.given_up("this part", attempt.attempts_lost))
    else:
        raise _Told(attempts.given_up("this part", attempt.attempts_lost))
    return step.part_codec.dump_json(output).decode()


@contextmanager
def _failing(database: Database, attempt: A, what: str, fail: Callable[[Transaction, A, str], None]) -> Iterator[None]:
    """End the job if the rules raise. They are pure, so another attempt would fail in the same way."""
    try:
        yield
    except (Cancelled, Unavailable):
        raise
    except Exception as error:
        _log.exception("step failed", extra={"job_id": attempt.job_id, "step": attempt.name})
        is_told = isinstance(error, InputError | SolverError | VerificationError | _Told)
        with database.transaction("worker") as tx:
            fail(tx, attempt, f"{what} failed. {error if is_told else repr(error)}")


def _earlier(database: Database, case: Case, attempt: Attempt) -> list[Any]:
    if engine.step_names(case.kind)[attempt.position :][:1] != [attempt.name]:
        raise _Told(_OTHER_RELEASE)
    if not attempt.position:
        return []
    with database.transaction() as tx:
        earlier = attempts.earlier_outputs(tx, attempt)
    if any(version != engine.VERSION for version, _ in earlier):
        raise _Told(_OTHER_RELEASE)
    return [engine.read_output(case.kind, position, text) for position, (_, text) in enumerate(earlier)]


# Jobs in parts take turns, and each must not read its case again for every part.
@lru_cache(maxsize=3)
def _case(database: Database, sha256: str) -> Case:
    with database.transaction() as tx:
        text = case_text(tx, sha256)
    return engine.parse(from_json(text))


@contextmanager
def _heartbeat(
    database: Database, lease: timedelta, abandon: Abandon, renew: Callable[[Transaction, str | None], bool]
) -> Iterator[None]:
    """Renew the lease, pass on the step's progress, and tell the step when its claim is gone."""
    done, lost = threading.Event(), threading.Event()
    latest: str | None = None

    def watch(note: str) -> bool:
        nonlocal latest
        latest = note
        return not lost.is_set()

    def beat() -> None:
        while not lost.is_set() and not done.wait(min(_LONGEST_HEARTBEAT_SECONDS, lease.total_seconds() / 4)):
            with suppress(Unavailable), database.transaction() as tx:
                if not renew(tx, latest):
                    lost.set()
        if not done.wait(_SECONDS_TO_STOP):
            _log.warning("step dropped: its claim was lost, and it did not stop")
            abandon()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        with watching(watch):
            yield
    finally:
        done.set()
        thread.join()
