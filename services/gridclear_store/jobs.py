"""Jobs, as their owners see them. A job's row commits with its cause; the broker only wakes a worker."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Row, delete, func, insert, select, update

from gridclear_schemas.api import Job, JobState, JobStep
from gridclear_store.database import Transaction
from gridclear_store.errors import Conflict, NotFound
from gridclear_store.pages import Page, one_page
from gridclear_store.tables import jobs, parts, steps

JobRow = Row[Any]
NO_LEASE = {"attempt_token": None, "lease_expires_at": None, "step_started_at": None, "note": None}


def create(tx: Transaction, kind: str, case_sha256: str, **columns: Any) -> int:
    plan = tx.markets.plan(kind, is_study="auction_id" not in columns)
    row = {"kind": kind, "case_sha256": case_sha256, "owner": tx.actor, "state": "queued", "step_names": plan.steps}
    added = insert(jobs).values(row | {"queue": plan.queue} | columns).returning(jobs.c.id)
    job_id: int = tx.connection.execute(added).scalar_one()
    run: dict[str, Any] = {name: columns.get(name) for name in ("replaces", "revision")}
    tx.record("job.queued", columns.get("auction_id"), job_id=job_id, kind=kind, **run)
    tx.new_jobs.append(job_id)
    return job_id


def read(tx: Transaction, job_id: int, *, lock: bool = False) -> JobRow:
    query = select(jobs).where(jobs.c.id == job_id)
    if (job := tx.connection.execute(query.with_for_update(key_share=True) if lock else query).first()) is None:
        raise NotFound(f"There is no job {job_id}.")
    return job


def of_auction(tx: Transaction, auction_id: int) -> Sequence[JobRow]:
    return tx.connection.execute(select(jobs).where(jobs.c.auction_id == auction_id).order_by(jobs.c.id)).all()


def latest_live(tx: Transaction, auction_id: int) -> JobRow | None:
    """The auction's latest job that has neither failed nor been cancelled."""
    return next((job for job in reversed(of_auction(tx, auction_id)) if job.state not in ("failed", "cancelled")), None)


def list_jobs(
    tx: Transaction, page: Page, state: JobState | None, of_auctions: bool | None, owner: str | None
) -> Sequence[JobRow]:
    query = select(jobs).filter_by(**{name: value for name, value in (("state", state), ("owner", owner)) if value})
    if of_auctions is not None:
        query = query.where(jobs.c.auction_id.is_not(None) if of_auctions else jobs.c.auction_id.is_(None))
    return tx.connection.execute(one_page(query, jobs.c.id, page)).all()


def unfinished(tx: Transaction) -> set[int]:
    return set(tx.connection.scalars(select(jobs.c.id).where(jobs.c.finished_at.is_(None))))


def describe(tx: Transaction, job: JobRow) -> Job:
    return describe_all(tx, [job])[0]


def describe_all(tx: Transaction, found: Sequence[JobRow]) -> list[Job]:
    timed = select(steps.c.job_id, steps.c.started_at, steps.c.finished_at).order_by(steps.c.job_id, steps.c.position)
    done: dict[int, list[tuple[datetime, datetime]]] = defaultdict(list)
    for job_id, start, end in tx.connection.execute(timed.where(steps.c.job_id.in_([job.id for job in found]))):
        done[job_id].append((start, end))
    return [_described(job, done[job.id][: job.steps_done]) for job in found]


def _described(job: JobRow, done: list[tuple[datetime, datetime]]) -> Job:
    shown = [
        JobStep(name=name, state="succeeded", started_at=start, seconds=round((end - start).total_seconds(), 3))
        for name, (start, end) in zip(job.step_names, done, strict=False)
    ]
    for position, name in enumerate(job.step_names[len(done) :]):
        if job.finished_at:
            shown.append(JobStep(name=name, state="cancelled" if position else job.state))
        elif position == 0 and job.step_started_at:
            shown.append(JobStep(name=name, state="running", started_at=job.step_started_at))
        else:
            shown.append(JobStep(name=name, state="queued"))
    copied = ("id", "kind", "state", "auction_id", "error", "replaces", "reason", "created_at", "finished_at")
    is_in_parts = job.parts_done < job.parts and not job.finished_at
    return Job(
        **{name: getattr(job, name) for name in (*copied, "owner", "revision")},
        steps=shown,
        progress=(len(done) + job.parts_done) / (len(shown) + job.parts),
        note=f"{job.parts_done:,} of {job.parts:,} done" if is_in_parts else job.note,
    )


def result_text(tx: Transaction, job_id: int) -> str:
    job = read(tx, job_id)
    if job.state != "succeeded":
        raise Conflict(f"Job {job_id} is {job.state}, so it has no result.")
    last = select(steps.c.output).where(steps.c.job_id == job_id, steps.c.position == job.steps_done - 1)
    output: str = tx.connection.execute(last).scalar_one()
    return output


def change(tx: Transaction, job_id: int, **values: Any) -> None:
    tx.connection.execute(update(jobs).where(jobs.c.id == job_id).values(values))


def end(tx: Transaction, job: JobRow, state: str, error: str | None = None, **data: Any) -> None:
    """End a job whose row is locked. With its token gone, no worker can still commit a step."""
    change(tx, job.id, state=state, error=error, finished_at=func.clock_timestamp(), **NO_LEASE)
    tx.connection.execute(delete(parts).where(parts.c.job_id == job.id))
    tx.record(f"job.{state}", job.auction_id, job_id=job.id, **data)


def cancel(tx: Transaction, job_id: int) -> None:
    job = read(tx, job_id, lock=True)
    if job.finished_at is None:
        end(tx, job, "cancelled")
    elif job.state != "cancelled":
        raise Conflict(f"Job {job_id} has {job.state} already.")


def cancel_runs(tx: Transaction, auction_id: int) -> None:
    running = select(jobs).where(jobs.c.auction_id == auction_id, jobs.c.finished_at.is_(None))
    for job in tx.connection.execute(running.with_for_update(key_share=True)).all():
        end(tx, job, "cancelled")
