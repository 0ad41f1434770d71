"""Results, and the frozen case behind them."""

from functools import lru_cache

from flask import Response

from gridclear import Result, hosting
from gridclear.registry import kind_named
from gridclear_intake.calls import Call
from gridclear_intake.downloads import Download, tables_response
from gridclear_intake.routes.auctions import ONE
from gridclear_intake.routes.jobs import JOB, own_job
from gridclear_intake.routing import ANY_ROLE, CSV, JSON, STAFF, XLSX, route
from gridclear_schemas.api import Id
from gridclear_schemas.base import Report
from gridclear_store import auctions, jobs, lifecycle
from gridclear_store.cases import case_text
from gridclear_store.errors import Conflict, NotFound


class ResultQuery(Download):
    table: str | None = None
    """The table for CSV, such as `zones`. By default the awards."""


class RunQuery(ResultQuery):
    run: Id | None = None
    """The job whose result is wanted. By default the latest published one, or before publication the cleared one."""


@lru_cache(maxsize=2)
def _parsed(kind: str, text: str) -> Result:
    return kind_named(kind).result.model_validate_json(text)


def visible_result(call: Call, auction_id: int, run: int | None) -> tuple[Report, str]:
    """What the caller may see of an auction's result, and the same as JSON."""
    auction, published = auctions.read(call.tx, auction_id), lifecycle.published_runs(call.tx, auction_id)
    is_staff = call.who.role in STAFF
    runs = (
        [job.id for job in jobs.of_auction(call.tx, auction_id) if job.state == "succeeded"] if is_staff else published
    )
    if not runs:
        raise Conflict(
            f"Auction {auction_id} is {auction.state}; it has no {'' if is_staff else 'published '}result yet."
        )
    if run is not None and run not in runs:
        raise NotFound(f"Auction {auction_id} has no result of run {run}.")
    text = jobs.result_text(call.tx, (published or runs)[-1] if run is None else run)
    if is_staff:
        return _parsed(auction.kind, text), text
    statement = hosting.auction_rules(auction.kind).statement(_parsed(auction.kind, text), call.who.name)
    return statement, statement.to_json()


@route("GET", f"{ONE}/results", ANY_ROLE, query=RunQuery, answers="result", other_media=(CSV, XLSX))
def read_results(call: Call, auction_id: int) -> Response:
    """Read the result, as `gridclear run --json` prints it.

    A participant gets the prices and its own awards, once they are published.
    """
    report, text = visible_result(call, auction_id, call.query.run)
    file = tables_response(call.query, report.tables, f"auction-{auction_id}", call.query.table)
    return file or Response(text, content_type=JSON)


@route("GET", f"{JOB}/result", ANY_ROLE, query=ResultQuery, answers="result", other_media=(CSV, XLSX))
def read_job_result(call: Call, job_id: int) -> Response:
    """Read the result of your study or floor check. Staff may also read any one run of an auction."""
    kind, text = own_job(call, job_id).kind, jobs.result_text(call.tx, job_id)
    file = tables_response(call.query, lambda: _parsed(kind, text).tables(), f"job-{job_id}", call.query.table)
    return file or Response(text, content_type=JSON)


@route("GET", f"{ONE}/case", STAFF, answers="case")
def read_case(call: Call, auction_id: int) -> Response:
    """Read the frozen case, after the close. `gridclear run` gives the same result from it."""
    auction = auctions.read(call.tx, auction_id)
    if auction.case_sha256 is None:
        raise Conflict(f"Auction {auction_id} is {auction.state}. Its bids stay sealed until the close.")
    return Response(case_text(call.tx, auction.case_sha256), content_type=JSON)
