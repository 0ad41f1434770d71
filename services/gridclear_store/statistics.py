"""Figures for monitoring. None says anything of a bid."""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import func, select

from gridclear_store.database import Transaction
from gridclear_store.tables import auctions, jobs, steps


@dataclass(frozen=True)
class Statistics:
    auctions: dict[str, int]
    jobs: dict[str, int]
    attempts_lost: int
    queue_age: dict[str, timedelta]
    step_time: dict[tuple[str, str], tuple[int, timedelta]]
    """Count and total, by kind and step."""


def read_statistics(tx: Transaction) -> Statistics:
    run = tx.connection.execute
    last_step = select(func.max(steps.c.finished_at)).where(steps.c.job_id == jobs.c.id).scalar_subquery()
    oldest = select(jobs.c.queue, func.clock_timestamp() - func.min(func.coalesce(last_step, jobs.c.created_at)))
    oldest = oldest.where(jobs.c.finished_at.is_(None), jobs.c.step_started_at.is_(None))
    took = func.sum(steps.c.finished_at - steps.c.started_at)
    timed = (
        select(jobs.c.kind, steps.c.name, func.count(), took).join_from(steps, jobs).group_by(jobs.c.kind, steps.c.name)
    )
    return Statistics(
        auctions=dict(run(select(auctions.c.state, func.count()).group_by(auctions.c.state)).all()),
        jobs=dict(run(select(jobs.c.state, func.count()).group_by(jobs.c.state)).all()),
        attempts_lost=run(select(func.coalesce(func.sum(jobs.c.attempts_lost), 0))).scalar_one(),
        queue_age=dict(run(oldest.group_by(jobs.c.queue)).all()),
        step_time={(kind, name): (count, total) for kind, name, count, total in run(timed)},
    )
