"""Clearing, studies, and the jobs that they start."""

import time
from typing import Literal

from flask import g
from pydantic import Field

import gridclear
from gridclear import hosting
from gridclear_intake.calls import Call, transact
from gridclear_intake.limits import may_wait, pause
from gridclear_intake.routes.auctions import ONE, locked
from gridclear_intake.routing import ANY_ROLE, OPERATOR, STAFF, Answer, Later, LongPage, paged, route
from gridclear_schemas.api import Clearing, Job, JobState, Role
from gridclear_schemas.base import Model
from gridclear_store import auctions, jobs, runs
from gridclear_store.cases import keep_case
from gridclear_store.errors import NotFound
from gridclear_store.jobs import JobRow

JOB = "/v1/jobs/<id:job_id>"
_LONGEST_WAIT_SECONDS = 60
_POLL_SECONDS = (0.02, 0.25)


class Wait(Model):
    wait: float = Field(0, ge=0, allow_inf_nan=False)
    """Hold the answer until the job ends, for at most this many seconds. More than 60 counts as 60."""


class JobPage(LongPage):
    state: JobState | None = None
    of: Literal["auctions", "studies"] | None = None
    """Only auctions' runs, or only studies and floor checks."""
    mine: bool = False
    """Only those that you started."""


def _is_own(call: Call, job: JobRow | Job) -> bool:
    """An auction's runs are all the staff's. Any other job is its sender's."""
    return call.who.role in STAFF if job.auction_id else job.owner == call.who.key


def find_job(call: Call, job_id: int, also: tuple[Role, ...] = ()) -> JobRow:
    """One's own job, or for those roles anyone's."""
    job = jobs.read(call.tx, job_id)
    if not (_is_own(call, job) or call.who.role in also):
        raise NotFound(f"There is no job {job_id}.")
    g.job_id = job_id
    return job


def _as_seen(call: Call, job: Job) -> Job:
    """An error can quote the case."""
    return job if _is_own(call, job) else job.model_copy(update={"error": None})


def job_answer(job: Job, status: int = 200) -> Answer:
    headers = {"Location": f"/v1/jobs/{job.id}"} if status == 202 else {}
    return Answer(job, status, headers if job.finished_at else {**headers, "Retry-After": "1"})


def accepted(call: Call, job_id: int) -> Answer:
    g.job_id = job_id
    return job_answer(jobs.describe(call.tx, jobs.read(call.tx, job_id)), 202)


@route("POST", f"{ONE}/clear", OPERATOR, body=Clearing, answers=Job, status=202, is_conditional=True)
def clear_auction(call: Call, auction_id: int) -> Answer:
    """Clear the latest revision. A second call returns the same job, unless that failed or was cancelled.

    If the ledger has changed since the case was made, a new revision takes that up first.
    """
    wanted = call.body(Clearing)
    return accepted(call, runs.request_clearing(call.tx, locked(call, auction_id), wanted))


@route("GET", f"{ONE}/jobs", STAFF, answers=list[Job])
def list_runs(call: Call, auction_id: int) -> Answer:
    """List an auction's runs."""
    auctions.read(call.tx, auction_id, auctions.Summary)
    return Answer(jobs.describe_all(call.tx, jobs.of_auction(call.tx, auction_id)))


@route("POST", "/v1/studies", STAFF, body="case", answers=Job, status=202)
def start_study(call: Call) -> Answer:
    """Run any case, or a sweep over one, on the workers. Its tables must be rows: it cannot name a file."""
    case = gridclear.parse(call.json())
    return accepted(call, jobs.create(call.tx, case.kind, keep_case(call.tx, hosting.stated(case.to_dict()))))


@route("GET", "/v1/jobs", STAFF, query=JobPage, answers=list[Job])
def list_jobs(call: Call[JobPage]) -> Answer:
    """List everyone's jobs. Only its sender reads the error or the result of a study."""
    query = call.query
    of_auctions = None if query.of is None else query.of == "auctions"
    found = jobs.list_jobs(call.tx, query.bounds, query.state, of_auctions, call.who.key if query.mine else None)
    return paged([_as_seen(call, job) for job in jobs.describe_all(call.tx, found)], query)


@route("GET", JOB, ANY_ROLE, query=Wait, answers=Job)
def read_job(call: Call[Wait], job_id: int) -> Answer | Later:
    """Read a job's state and steps."""
    first = jobs.describe(call.tx, find_job(call, job_id, also=STAFF))

    def wait() -> Answer:
        job, seconds = first, _POLL_SECONDS[0]
        with may_wait(min(call.query.wait, _LONGEST_WAIT_SECONDS)) as deadline:
            while not job.finished_at and time.monotonic() < deadline:
                pause(seconds, deadline)
                seconds = min(1.1 * seconds, _POLL_SECONDS[1])
                if time.monotonic() >= deadline or not call.services.news.is_unfinished(job_id):
                    job = transact(call.services, call.who, lambda tx: jobs.describe(tx, jobs.read(tx, job_id)))
        return job_answer(_as_seen(call, job))

    return Later(wait)


@route("POST", f"{JOB}/cancel", ANY_ROLE, answers=Job)
def cancel_job(call: Call, job_id: int) -> Answer:
    """Cancel your job, or as the operator any. No later step of it is stored, and its worker is freed."""
    if find_job(call, job_id, also=OPERATOR).auction_id and call.who.role not in OPERATOR:
        raise NotFound(f"There is no job {job_id}.")
    jobs.cancel(call.tx, job_id)
    return job_answer(_as_seen(call, jobs.describe(call.tx, jobs.read(call.tx, job_id))))
