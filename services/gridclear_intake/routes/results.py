"""Results, and what a correction changes in them."""

from functools import lru_cache

from flask import Response

from gridclear import Result, diff, hosting
from gridclear.registry import kind_named
from gridclear_intake.calls import Call
from gridclear_intake.downloads import Download, tables_response
from gridclear_intake.routes.auctions import ONE
from gridclear_intake.routes.jobs import JOB, find_job
from gridclear_intake.routing import ANY_ROLE, CSV, JSON, STAFF, XLSX, Answer, route
from gridclear_schemas.api import Correction, Id
from gridclear_schemas.base import Model, Report
from gridclear_store import amendments, auctions, jobs, runs
from gridclear_store.cases import case_text
from gridclear_store.database import EVERYONE
from gridclear_store.errors import Conflict, NotFound


class ResultQuery(Download):
    table: str | None = None
    """The table for CSV, such as `zones`. By default the awards."""


class RunQuery(ResultQuery):
    run: Id | None = None
    """The job whose result is wanted. By default the latest published one, or before publication the cleared one."""


class CorrectionQuery(Model):
    run: Id | None = None
    """The correction's job. By default the latest that you may read."""


@lru_cache(maxsize=2)
def _parsed(kind: str, text: str) -> Result:
    return kind_named(kind).result.model_validate_json(text)


def _visible_runs(call: Call, auction: auctions.Summary) -> list[int]:
    is_staff, visible = call.who.role in STAFF, auction.published_runs
    if is_staff:
        visible = [job.id for job in jobs.of_auction(call.tx, auction.id) if job.state == "succeeded"]
    if not visible:
        raise Conflict(
            f"Auction {auction.id} is {auction.state}; it has no {'' if is_staff else 'published '}result yet."
        )
    return visible


def _one_of(visible: list[int], auction: auctions.Summary, run: int) -> int:
    if run not in visible:
        raise NotFound(f"Auction {auction.id} has no result of run {run}.")
    return run


def _note_reading(call: Call, auction: auctions.Summary, run: int) -> None:
    if run not in auction.published_runs:
        call.tx.record("result.read", auction.id, EVERYONE, job_id=run)


def visible_result(call: Call, auction_id: int, run: int | None) -> tuple[Report, str]:
    """What the caller may see of an auction's result, and the same as JSON."""
    auction = auctions.read(call.tx, auction_id, auctions.Summary)
    visible = _visible_runs(call, auction)
    run = (auction.published_runs or visible)[-1] if run is None else run
    text = jobs.result_text(call.tx, _one_of(visible, auction, run))
    if call.who.role in STAFF:
        _note_reading(call, auction, run)
        return _parsed(auction.kind, text), text
    statement = hosting.auction_rules(auction.kind).statement(_parsed(auction.kind, text), call.who.name)
    return statement, statement.to_json()


@route("GET", f"{ONE}/results", ANY_ROLE, query=RunQuery, answers="result", other_media=(CSV, XLSX))
def read_results(call: Call[RunQuery], auction_id: int) -> Response:
    """Read the result, as `gridclear run --json` prints it.

    A participant gets the prices and its own awards, once they are published.
    """
    report, text = visible_result(call, auction_id, call.query.run)
    file = tables_response(call.query, report.tables, f"auction-{auction_id}", call.query.table)
    return file or Response(text, content_type=JSON)


@route("GET", f"{JOB}/result", ANY_ROLE, query=ResultQuery, answers="result", other_media=(CSV, XLSX))
def read_job_result(call: Call[ResultQuery], job_id: int) -> Response:
    """Read the result of your study or floor check. Staff may also read any one run of an auction."""
    job, text = find_job(call, job_id), jobs.result_text(call.tx, job_id)
    if job.auction_id:
        _note_reading(call, auctions.read_as_stored(call.tx, job.auction_id, auctions.Summary), job_id)
    file = tables_response(call.query, lambda: _parsed(job.kind, text).tables(), f"job-{job_id}", call.query.table)
    return file or Response(text, content_type=JSON)


@route("GET", f"{ONE}/changes", ANY_ROLE, query=CorrectionQuery, answers=Correction)
def read_changes(call: Call[CorrectionQuery], auction_id: int) -> Answer:
    """Read what a correction changes against the run that it replaces.

    A participant gets what changed in the prices and in its own awards, once that is published.
    """
    auction, is_staff = auctions.read(call.tx, auction_id, auctions.Auction), call.who.role in STAFF
    visible = _visible_runs(call, auction)
    run = jobs.read(call.tx, _one_of(visible, auction, call.query.run or visible[-1]))
    # Against what the market last saw, if it saw anything.
    earlier = [each for each in auction.published_runs if each < run.id] or [each for each in visible if each < run.id]
    if not earlier:
        raise Conflict(f"Run {run.id} is the first result of auction {auction_id}, so it corrects none.")
    replaced = jobs.read(call.tx, earlier[-1])
    (before, _), (after, text) = (visible_result(call, auction_id, each.id) for each in (replaced, run))
    entry = hosting.ledger_entry(case_text(call.tx, run.case_sha256), text) if is_staff else None
    made = amendments.list_amendments(call.tx, auction, call.who)
    correction = Correction(
        run=run.id,
        replaces=replaced.id,
        reason=run.reason,
        amendments=[each for each in made if replaced.revision < each.revision <= run.revision],
        difference=diff(before, after),
        affects=runs.affected(call.tx, auction, entry) if entry else [],
    )
    return Answer(correction)
