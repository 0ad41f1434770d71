"""Studies, the queue, and the steps of any job as they run."""

from itertools import combinations, islice

from flask import Response, g, request, url_for
from werkzeug import Response as AnyResponse

import gridclear
from gridclear_intake.console import api
from gridclear_intake.console.frame import console, go_to, page
from gridclear_intake.console.listing import Link, newest_first, records
from gridclear_intake.console.pages.events import auction_link
from gridclear_intake.console.pages.results import report_of, result_view
from gridclear_intake.console.uploads import uploaded_case
from gridclear_reports.answers import answer_of
from gridclear_schemas.api import Job
from gridclear_schemas.base import Table
from gridclear_schemas.errors import InputError

_JOB = "/jobs/<id:job_id>"
_MOST_RUNS = 50


@console.route("/studies", methods=["GET", "POST"])
def studies() -> AnyResponse:
    api.admit_staff()
    refusal = None
    if request.method == "POST":
        try:
            case, warnings = uploaded_case()
            job_id = api.post("/studies", case)["id"]
        except InputError as error:
            refusal = error
        else:
            if warnings:
                return page("job.html", job=_job(job_id), result=None, warnings=warnings)
            return go_to("job", job_id=job_id)
    own, older = newest_first(Job, "/jobs", of="studies", mine=True)
    runs = islice(api.backwards(Job, "/jobs", of="auctions", state="succeeded"), _MOST_RUNS)
    done = [job for job in (*own, *runs) if job.state == "succeeded"]
    results = [(job.id, _title(job)) for job in done]
    # Only results of one kind can be compared, so the form starts with the latest such pair.
    pair = next(((base.id, later.id) for later, base in combinations(done, 2) if base.kind == later.kind), None)
    return page("studies.html", refusal, table=_table("studies", own), older=older, results=results, pair=pair)


@console.get("/jobs")
def jobs() -> Response:
    """The queue, and what has left it."""
    unfinished = [job for state in ("running", "queued") for job in api.every(Job, "/jobs", state=state)]
    found, older = newest_first(Job, "/jobs")
    finished = _table("finished", [job for job in found if job.finished_at])
    return page("jobs.html", queue=_table("queue", unfinished), finished=finished, older=older)


@console.get("/studies/difference")
def difference() -> Response:
    base, scenario = (_job(request.args.get(side, 0, int)) for side in ("base", "scenario"))
    reports = report_of(job_id=base.id), report_of(job_id=scenario.id)
    moved, sides = gridclear.diff(*reports), [*map(answer_of, reports)]
    return page("difference.html", moved=moved, sides=sides, titles=(_title(base), _title(scenario)))


def _title(job: Job) -> str:
    return f"Run {job.id} of auction {job.auction_id}: {job.kind}" if job.auction_id else f"Job {job.id}: {job.kind}"


def _is_own(job: Job) -> bool:
    return job.owner == f"{g.me.role}:{g.me.name}"


def _table(name: str, found: list[Job]) -> Table:
    rows = [
        {
            "job": Link(f"Job {job.id}", url_for(".job", job_id=job.id)),
            "kind": job.kind,
            "auction": auction_link(job.auction_id),
            "state": job.state,
            "progress": None if job.finished_at else job.note or f"{job.progress:.0%}",
            "started_by": None if name == "studies" else job.owner,
            "started": job.created_at,
            "action": Link("Cancel", url_for(".cancel", job_id=job.id), posts=True) if _may_cancel(job) else None,
        }
        for job in found
    ]
    return records(name, rows)


def _may_cancel(job: Job) -> bool:
    """This only decides whether to show the button."""
    return not job.finished_at and (g.me.role == "operator" or (_is_own(job) and not job.auction_id))


def _job(job_id: int) -> Job:
    return Job(**api.get(f"/jobs/{job_id}"))


@console.get(_JOB)
def job(job_id: int) -> Response:
    found = _job(job_id)
    result = result_view(job_id=job_id) if found.state == "succeeded" and (found.auction_id or _is_own(found)) else None
    return page("job.html", job=found, result=result, may_cancel=_may_cancel(found))


@console.get(f"{_JOB}/steps")
def job_steps(job_id: int) -> Response:
    """The part of a page that its script asks for again while the job runs."""
    return page("steps.html", job=_job(job_id))


@console.post(f"{_JOB}/cancel")
def cancel(job_id: int) -> AnyResponse:
    ended = Job(**api.post(f"/jobs/{job_id}/cancel"))
    return go_to("overview", auction_id=ended.auction_id) if ended.auction_id else go_to("job", job_id=job_id)
