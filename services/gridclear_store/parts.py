"""A step that fans out. Each part has a lease, a token and three attempts of its own.

A part's row is changed under the lock of its job's row, except to claim it and to renew its lease.
"""

from dataclasses import dataclass
from datetime import timedelta
from uuid import uuid4

from sqlalchemy import delete, func, insert, literal, select, update

from gridclear_store import attempts, auctions, jobs, tables
from gridclear_store.attempts import MOST_ATTEMPTS, Attempt, Wakeup
from gridclear_store.database import Transaction
from gridclear_store.tables import parts

_JOB, _PART = tables.jobs.c, parts.c
_FREE = {"attempt_token": None, "lease_expires_at": None}


@dataclass(frozen=True)
class PartAttempt(Attempt):
    part: int
    attempts_lost: int
    engine_version: str
    """Of the worker that split the step."""
    wakeup: Wakeup
    """What calls another worker to the parts that are left."""


def split(tx: Transaction, attempt: Attempt, count: int, engine_version: str) -> None:
    """Give up the claim on a step, and put its parts on offer in its place."""
    tx.be_brief()
    job = jobs.read(tx, attempt.job_id, lock=True)
    if job.attempt_token == attempt.token:
        rows = select(
            literal(job.id), literal(attempt.position), func.generate_series(0, count - 1), literal(engine_version)
        )
        tx.connection.execute(insert(parts).from_select(["job_id", "position", "part", "engine_version"], rows))
        jobs.change(tx, job.id, parts=job.parts + count, woken_at=func.clock_timestamp(), **_FREE)


def claim(tx: Transaction, job_id: int, position: int, lease: timedelta) -> PartAttempt | None:
    """The first part that no worker holds, if there is one."""
    tx.be_brief()
    of_step, token = (_PART.job_id == job_id, _PART.position == position), uuid4()
    free = select(_PART.part).where(*of_step, _PART.output.is_(None), _PART.attempt_token.is_(None))
    first = free.order_by(_PART.part).limit(1).with_for_update(skip_locked=True).scalar_subquery()
    held = update(parts).where(*of_step, _PART.part == first)
    held = held.values(attempt_token=token, lease_expires_at=func.clock_timestamp() + lease)
    if (row := tx.connection.execute(held.returning(parts)).first()) is None:
        return None
    job = jobs.read(tx, job_id)
    step = (job_id, position, token, job.step_names[position], job.case_sha256, job.auction_id)
    wakeup = Wakeup(job_id, job.queue, range(position, len(job.step_names)))
    return PartAttempt(*step, row.part, row.attempts_lost, row.engine_version, wakeup)


def _change(tx: Transaction, attempt: PartAttempt, **values: object) -> bool:
    """False once the part has been taken back, or its job has ended."""
    is_held = (_PART.job_id == attempt.job_id, _PART.part == attempt.part, _PART.attempt_token == attempt.token)
    changed = update(parts).where(*is_held, _PART.position == attempt.position).values(values)
    return tx.connection.execute(changed).rowcount > 0


def renew(tx: Transaction, attempt: PartAttempt, lease: timedelta) -> bool:
    tx.be_brief()
    return _change(tx, attempt, lease_expires_at=func.clock_timestamp() + lease)


def finish(tx: Transaction, attempt: PartAttempt, output: str) -> bool:
    """Store the part's output, unless the attempt has lost its claim. True if that completes the step."""
    tx.be_brief()
    if attempt.auction_id:
        tx.lock(auctions.gate_lock(attempt.auction_id))
    job = jobs.read(tx, attempt.job_id, lock=True)
    if not _change(tx, attempt, output=output, **_FREE):
        return False
    jobs.change(tx, job.id, parts_done=job.parts_done + 1)
    if job.parts_done + 1 < job.parts:
        return False
    gathered = tx.connection.execute(delete(parts).where(_PART.job_id == job.id).returning(_PART.part, _PART.output))
    outputs = ",".join(text for _, text in sorted(gathered, key=lambda row: row.part))
    attempts.store_step(tx, job, f"[{outputs}]", attempt.engine_version)
    return True


def fail(tx: Transaction, attempt: PartAttempt, error: str) -> None:
    tx.be_brief()
    job = jobs.read(tx, attempt.job_id, lock=True)
    if _change(tx, attempt, **_FREE):
        jobs.end(tx, job, "failed", error)


def take_back_expired(tx: Transaction) -> None:
    """Free the parts of workers that have gone silent.

    After three attempts a worker does not run the part, but records that it was lost. If even that keeps killing
    workers, the fault lies in the case, and the job fails here.
    """
    tx.be_brief()
    is_expired = (_PART.output.is_(None), _PART.lease_expires_at < func.clock_timestamp())
    stalled = select(tables.jobs).where(_JOB.id.in_(select(_PART.job_id).where(*is_expired)))
    for job in tx.connection.execute(stalled.with_for_update(skip_locked=True, key_share=True)).all():
        freed = update(parts).where(_PART.job_id == job.id, *is_expired)
        freed = freed.values(attempts_lost=_PART.attempts_lost + 1, **_FREE)
        lost = tx.connection.execute(freed.returning(_PART.part, _PART.attempts_lost)).all()
        step = job.step_names[job.steps_done]
        jobs.change(tx, job.id, woken_at=None)
        for part, count in lost:
            tx.record("job.taken-back", job.auction_id, job_id=job.id, step=step, part=part, attempts_lost=count)
        if any(count >= 2 * MOST_ATTEMPTS for _, count in lost):
            jobs.end(tx, job, "failed", attempts.given_up(f"step {step}", 2 * MOST_ATTEMPTS))
