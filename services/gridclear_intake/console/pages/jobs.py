"""Studies, and the steps of any job as they run."""

from flask import Response, g, request, url_for
from werkzeug import Response as AnyResponse

from gridclear_intake.console import api
from gridclear_intake.console.frame import console, go_to, page
from gridclear_intake.console.listing import Link, records
from gridclear_intake.console.pages.results import result_view
from gridclear_intake.console.uploads import uploaded_case
from gridclear_schemas.api import Event, Job
from gridclear_schemas.errors import InputError

_JOB = "/jobs/<id:job_id>"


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
    rows = {}
    for event in api.every(Event, "/events"):
        kind, _, state = event.type.partition(".")
        job_id = event.data.get("job_id")
        if event.type == "job.queued" and event.auction_id is None and event.actor == f"{g.me.role}:{g.me.name}":
            link = Link(f"Job {job_id}", url_for(".job", job_id=job_id))
            rows[job_id] = {"job": link, "kind": event.data["kind"], "started": event.at, "state": "unfinished"}
        elif kind == "job" and job_id in rows and state in ("succeeded", "failed", "cancelled"):
            rows[job_id]["state"] = state
    return page("studies.html", refusal, table=records("studies", [*rows.values()][::-1]))


def _job(job_id: int) -> Job:
    return Job(**api.get(f"/jobs/{job_id}"))


@console.get(_JOB)
def job(job_id: int) -> Response:
    found = _job(job_id)
    return page("job.html", job=found, result=result_view(job_id=job_id) if found.state == "succeeded" else None)


@console.get(f"{_JOB}/steps")
def job_steps(job_id: int) -> Response:
    """The part of a page that its script asks for again while the job runs."""
    return page("steps.html", job=_job(job_id))


@console.post(f"{_JOB}/cancel")
def cancel(job_id: int) -> AnyResponse:
    ended = Job(**api.post(f"/jobs/{job_id}/cancel"))
    return go_to("overview", auction_id=ended.auction_id) if ended.auction_id else go_to("job", job_id=job_id)
