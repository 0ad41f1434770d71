"""A worker's attempt at one step: claim it, keep the lease, and commit under the attempt's own token."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID, uuid4

from sqlalchemy import and_, func, insert, or_, select, update

from gridclear_store import auctions, jobs, tables
from gridclear_store.cases import sha256
from gridclear_store.database import Transaction
from gridclear_store.tables import steps

MOST_ATTEMPTS = 3
_JOB = tables.jobs.c
_IS_WAITING = (_JOB.finished_at.is_(None), _JOB.attempt_token.is_(None))


@dataclass(frozen=True)
class Attempt:
    job_id: int
    position: int
    token: UUID
    name: str
    case_sha256: str
    auction_id: int | None


@dataclass(frozen=True)
class Wakeup:
    """The steps of a job that are still to run."""

    job_id: int
    queue: str
    positions: range


def claim(tx: Transaction, job_id: int, position: int, lease: timedelta) -> Attempt | None:
    """None if the step is not next, is out in parts, or another worker has it: a message may come twice."""
    tx.be_brief()
    is_free = (_JOB.id == job_id, _JOB.steps_done == position, _JOB.attempt_token.is_(None), _JOB.finished_at.is_(None))
    now, token = func.clock_timestamp(), uuid4()
    held = {"state": "running", "attempt_token": token, "step_started_at": now, "lease_expires_at": now + lease}
    job = tx.connection.execute(
        update(tables.jobs).where(*is_free, _JOB.parts_done == _JOB.parts).values(held).returning(tables.jobs)
    ).first()
    return Attempt(job_id, position, token, job.step_names[position], job.case_sha256, job.auction_id) if job else None


def earlier_outputs(tx: Transaction, attempt: Attempt) -> list[tuple[str, str]]:
    """Each finished step's engine version and output."""
    query = select(steps.c.engine_version, steps.c.output).where(steps.c.job_id == attempt.job_id)
    return [(version, output) for version, output in tx.connection.execute(query.order_by(steps.c.position))]


def renew(tx: Transaction, attempt: Attempt, lease: timedelta, note: str | None) -> bool:
    """False once the job has been cancelled or taken back."""
    tx.be_brief()
    renewed = update(tables.jobs).where(_JOB.id == attempt.job_id, _JOB.attempt_token == attempt.token)
    return (
        tx.connection.execute(renewed.values(lease_expires_at=func.clock_timestamp() + lease, note=note)).rowcount > 0
    )


def finish(tx: Transaction, attempt: Attempt, output: str, engine_version: str) -> bool:
    """Store the step's output, unless the attempt has lost its claim."""
    digest = sha256(output)
    tx.be_brief()
    if attempt.auction_id:
        tx.lock(auctions.gate_lock(attempt.auction_id))
    job = jobs.read(tx, attempt.job_id, lock=True)
    if job.attempt_token != attempt.token:
        return False
    store_step(tx, job, output, engine_version, digest)
    return True


def store_step(tx: Transaction, job: jobs.JobRow, output: str, engine_version: str, digest: str | None = None) -> None:
    """Store the current step of a job whose row is locked. The last step, which has no parts, gives its `digest`."""
    step = {
        "job_id": job.id,
        "position": job.steps_done,
        "name": job.step_names[job.steps_done],
        "started_at": job.step_started_at,
    }
    tx.connection.execute(insert(steps), step | {"engine_version": engine_version, "output": output})
    jobs.change(tx, job.id, steps_done=job.steps_done + 1, woken_at=func.clock_timestamp(), **jobs.NO_LEASE)
    if job.steps_done + 1 == len(job.step_names):
        jobs.end(tx, job, "succeeded", sha256=digest)
        if job.auction_id and (gate := auctions.read_as_stored(tx, job.auction_id, auctions.Summary)).state == "closed":
            auctions.change(tx, gate, state="cleared")
            tx.record("auction.cleared", job.auction_id, job_id=job.id)


def fail(tx: Transaction, attempt: Attempt, error: str) -> None:
    tx.be_brief()
    job = jobs.read(tx, attempt.job_id, lock=True)
    if job.attempt_token == attempt.token:
        jobs.end(tx, job, "failed", error)


def take_back_expired(tx: Transaction) -> None:
    """Free the steps of workers that have gone silent. A job that keeps losing its worker fails."""
    tx.be_brief()
    expired = select(tables.jobs).where(_JOB.finished_at.is_(None), _JOB.lease_expires_at < func.clock_timestamp())
    for job in tx.connection.execute(expired.with_for_update(skip_locked=True, key_share=True)).all():
        lost, step = job.attempts_lost + 1, job.step_names[job.steps_done]
        jobs.change(tx, job.id, attempts_lost=lost, woken_at=None, **jobs.NO_LEASE)
        tx.record("job.taken-back", job.auction_id, job_id=job.id, step=step, attempts_lost=lost)
        if lost >= MOST_ATTEMPTS:
            jobs.end(tx, job, "failed", given_up(f"step {step}", lost))


def given_up(where: str, lost: int) -> str:
    cause = "Its worker died or lost the database; it may have run out of memory."
    return f"Gave up in {where} after {lost} attempts. {cause}"


def count_waiting(tx: Transaction) -> dict[str, int]:
    """How many jobs wait for a worker, in each queue."""
    return dict(tx.connection.execute(select(_JOB.queue, func.count()).where(*_IS_WAITING).group_by(_JOB.queue)).all())


def to_wake(
    tx: Transaction, job_ids: list[int] | None, unheard_for: timedelta, backed_up: Collection[str] = ()
) -> list[Wakeup]:
    """Of these jobs, or of all, the ones that wait for a worker and whose last message may be lost.

    In a queue that is backed up, a long silence is no sign of a lost message.
    """
    tx.be_brief()
    is_overdue = and_(_JOB.woken_at <= func.clock_timestamp() - unheard_for, _JOB.queue.not_in(backed_up))
    waiting = select(_JOB.id).where(*_IS_WAITING, or_(_JOB.woken_at.is_(None), is_overdue))
    if job_ids is not None:
        waiting = waiting.where(_JOB.id.in_(job_ids))
    woken = update(tables.jobs).where(_JOB.id.in_(waiting.with_for_update(skip_locked=True, key_share=True)))
    rows = tx.connection.execute(woken.values(woken_at=func.clock_timestamp()).returning(tables.jobs))
    return [
        Wakeup(job.id, job.queue, range(job.steps_done, len(job.step_names)))
        for job in sorted(rows, key=lambda job: job.id)
    ]
