"""Clearing, studies, and the jobs that they start."""

import time
from collections.abc import Callable

from flask import g
from pydantic import Field

import gridclear
from gridclear_intake.calls import Call
from gridclear_intake.limits import may_wait
from gridclear_intake.routes.auctions import ONE
from gridclear_intake.routing import ANY_ROLE, OPERATOR, STAFF, Answer, route
from gridclear_schemas.api import Clearing, Job
from gridclear_schemas.base import Model
from gridclear_store import auctions, jobs, lifecycle
from gridclear_store.cases import keep_case
from gridclear_store.errors import NotFound
from gridclear_store.jobs import JobRow

JOB = "/v1/jobs/<id:job_id>"
_LONGEST_WAIT_SECONDS = 60
_POLL_SECONDS = (0.02, 0.25)


class Wait(Model):
    wait: float = Field(0, ge=0, allow_inf_nan=False)
    """Hold the answer until the job ends, for at most this many seconds. More than 60 counts as 60."""


def own_job(call: Call, job_id: int, *, to_change: bool = False) -> JobRow:
    """An auction's jobs are the operator's, and the monitor may read them. Any other is its sender's alone."""
    job = jobs.read(call.tx, job_id)
    roles = OPERATOR if to_change else STAFF
    if not (call.who.role in roles if job.auction_id else job.owner == call.who.key):
        raise NotFound(f"There is no job {job_id}.")
    g.job_id = job_id
    return job


def job_answer(job: Job, status: int = 200) -> Answer:
    headers = {"Location": f"/v1/jobs/{job.id}"} if status == 202 else {}
    return Answer(job, status, headers if job.finished_at else {**headers, "Retry-After": "1"})


def accepted(call: Call, job_id: int) -> Answer:
    g.job_id = job_id
    return job_answer(jobs.describe(call.tx, jobs.read(call.tx, job_id)), 202)


@route("POST", f"{ONE}/clear", OPERATOR, body=Clearing, answers=Job, status=202)
def clear_auction(call: Call, auction_id: int) -> Answer:
    """Start clearing. A second call returns the same job, unless that failed or was cancelled."""
    wanted = call.body(Clearing)
    auction = auctions.lock(call.tx, auction_id)
    return accepted(call, lifecycle.request_clearing(call.tx, auction, wanted.replaces, wanted.reason))


@route("GET", f"{ONE}/jobs", STAFF, answers=list[Job])
def list_runs(call: Call, auction_id: int) -> Answer:
    """List an auction's runs."""
    auctions.read(call.tx, auction_id)
    return Answer([jobs.describe(call.tx, job) for job in jobs.of_auction(call.tx, auction_id)])


@route("POST", "/v1/studies", STAFF, body="case", answers=Job, status=202)
def start_study(call: Call) -> Answer:
    """Run any case, or a sweep over one, on the workers. Its tables must be rows: it cannot name a file."""
    case = gridclear.parse(call.json())
    return accepted(call, jobs.create(call.tx, case.kind, keep_case(call.tx, case.to_dict())))


@route("GET", JOB, ANY_ROLE, query=Wait, answers=Job)
def read_job(call: Call, job_id: int) -> Answer | Callable[[], Answer]:
    """Read a job's state and steps."""
    first = jobs.describe(call.tx, own_job(call, job_id))

    def wait() -> Answer:
        job, pause = first, _POLL_SECONDS[0]
        with may_wait(min(call.query.wait, _LONGEST_WAIT_SECONDS)) as deadline:
            while not job.finished_at and time.monotonic() < deadline:
                time.sleep(pause)
                pause = min(1.1 * pause, _POLL_SECONDS[1])
                with call.services.database.transaction() as tx:
                    job = jobs.describe(tx, jobs.read(tx, job_id))
        return job_answer(job)

    return wait


@route("POST", f"{JOB}/cancel", ANY_ROLE, answers=Job)
def cancel_job(call: Call, job_id: int) -> Answer:
    """Cancel a job. No later step of it is stored."""
    own_job(call, job_id, to_change=True)
    jobs.cancel(call.tx, job_id)
    return job_answer(jobs.describe(call.tx, jobs.read(call.tx, job_id)))
