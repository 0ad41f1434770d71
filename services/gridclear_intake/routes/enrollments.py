"""Enrollments of Special Case Resources: the forecast, the floor check, requests for data, and transfers."""

from functools import partial

from flask import Response, request

import gridclear
from gridclear.nyiso import enrolling
from gridclear.nyiso.ledger import durations
from gridclear_intake.calls import Call, rows_of
from gridclear_intake.downloads import Download, tables_response
from gridclear_intake.routes.jobs import accepted
from gridclear_intake.routing import (
    ANY_ROLE,
    CSV,
    OPERATOR,
    PARTICIPANT,
    STAFF,
    XLSX,
    Answer,
    Page,
    TableUpload,
    paged,
    route,
)
from gridclear_schemas.api import Job
from gridclear_schemas.errors import InputError, Problem, suggestion
from gridclear_schemas.fields import Name
from gridclear_schemas.files.tables import ReadTable
from gridclear_schemas.hosting import Document
from gridclear_schemas.nyiso.enrollments import (
    DataRequest,
    Enrolled,
    EnrollmentTotals,
    FloorCheck,
    NewEnrollments,
    Transfer,
    enrollment_table,
)
from gridclear_schemas.nyiso.floor import FloorCase, Forecast, Terms
from gridclear_schemas.validation import Origin
from gridclear_store import access, enrollments, ledgers
from gridclear_store.enrollments import Enrollment
from gridclear_store.errors import Conflict, NotFound

_ALL, _TABLE = "/v1/enrollments", "enrollments"
_NO_FORECAST = f"The operator has posted no price forecast yet (PUT {_ALL}/forecast)."


class EnrollmentQuery(Page, Download):
    resource: Name | None = None
    """Only this one."""


def _forecast(call: Call) -> Document:
    """Where it names no excluded programs, the rule that then holds is written out, for the case to state."""
    if (forecast := enrollments.forecast(call.tx)) is None:
        raise Conflict(f"{_NO_FORECAST} Nothing was stored.")
    if "excluded_programs" in forecast:
        return forecast
    rule = FloorCase(kind="scr-floor", enrollments=(), **forecast).exclusions
    return forecast | {"excluded_programs": [{"program": program, "zone": zone} for zone, program in sorted(rule)]}


def _locked(call: Call, resource: str) -> Enrollment:
    enrollments.lock(call.tx)
    if not (found := enrollments.standing(call.tx, [resource])):
        raise NotFound(f"No resource named {resource!r} is enrolled.")
    return found[0]


def _views(call: Call, found: list[Enrollment]) -> list[Enrolled]:
    cleared, views = durations(partial(ledgers.read_ledger, call.tx)), []
    for each in found:
        seen = enrolling.as_seen_by_holder(each) if call.who.participant_id else (each.terms, each.determination)
        names = ("terms", "determination", "months_cleared", "freed_mw")
        shown = dict(zip(names, (*seen, *cleared.get(each.resource, (0, 0))), strict=True))
        views.append(Enrolled.model_validate(vars(each) | shown))
    return views


@route("PUT", f"{_ALL}/forecast", OPERATOR, body=Forecast, answers=Forecast)
def post_forecast(call: Call) -> Answer:
    """Post the price forecast that later enrollments are tested against."""
    forecast = enrolling.check_forecast(call.json())
    enrollments.post_forecast(call.tx, forecast)
    return Answer(forecast)


@route("GET", f"{_ALL}/forecast", ANY_ROLE, answers=Forecast)
def read_forecast(call: Call) -> Answer:
    """Read the latest price forecast."""
    if (forecast := enrollments.forecast(call.tx)) is None:
        raise NotFound(_NO_FORECAST)
    return Answer(forecast)


@route("POST", _ALL, PARTICIPANT, body=NewEnrollments, query=TableUpload, answers=FloorCheck, status=202)
def enroll(call: Call[TableUpload]) -> Answer:
    """Enroll one SCR, or a table of them as JSON, CSV or XLSX, and start their floor check.

    To answer a request for data, enroll the resource again with a `response`.
    A dry run answers 200 with the result that the floor check would have.
    """
    if request.is_json and isinstance(one := call.json(), dict):
        table = ReadTable([one], Origin(None, [1]))
    else:
        table = call.table(_TABLE, Terms)
    with rows_of(_TABLE, table):
        sent = enrolling.read_terms(table.rows)
        enrollments.lock(call.tx)
        held = {each.resource: each for each in enrollments.standing(call.tx, [terms.resource for terms in sent])}
        case = enrolling.floor_check(_forecast(call), sent, held, call.who.name, call.tx.now())
    if call.query.dry_run:
        result = gridclear.run(case)
        return Answer(result.to_dict() | {"warnings": [*table.warnings, *result.warnings]})
    assert call.who.participant_id, "the route is for participants"
    job = accepted(
        call, enrollments.enroll(call.tx, case, call.who.name, call.who.participant_id, "enrollment.received")
    )
    return Answer(FloorCheck(**dict(job.body), warnings=list(table.warnings)), job.status, job.headers)


@route("GET", _ALL, ANY_ROLE, query=EnrollmentQuery, answers=list[Enrolled], other_media=(CSV, XLSX))
def list_enrollments(call: Call[EnrollmentQuery]) -> Answer | Response:
    """List the enrollments, each with its determination and its freed MW. A participant gets its own."""
    query = call.query
    named = None if query.resource is None else [query.resource]

    def views(limit: int | None) -> list[Enrolled]:
        return _views(call, enrollments.standing(call.tx, named, call.who.participant_id, query.after, limit))

    return tables_response(query, lambda: [enrollment_table(views(None))], _TABLE) or paged(views(query.limit), query)


@route("GET", f"{_ALL}/totals", STAFF, answers=EnrollmentTotals)
def read_enrollment_totals(call: Call) -> Answer:
    """Read the total MW found not exempt."""
    return Answer(enrolling.totals(enrollments.standing(call.tx)))


@route("POST", f"{_ALL}/requests", OPERATOR, body=DataRequest, answers=Job, status=202)
def request_data(call: Call) -> Answer:
    """Ask an aggregator for more data. The resource is ineligible until they come, and stays so if they come late."""
    asked = call.body(DataRequest)
    held = _locked(call, asked.resource)
    case = enrolling.reopened(_forecast(call), held, asked, call.tx.now())
    event = "enrollment.data-requested"
    return accepted(call, enrollments.enroll(call.tx, case, held.participant, held.participant_id, event))


@route("POST", f"{_ALL}/transfers", OPERATOR, body=Transfer, answers=Enrolled)
def transfer_enrollment(call: Call) -> Answer:
    """Move a resource to another aggregator, with its floor and the months that it has cleared."""
    move, known = call.body(Transfer), access.participant_ids(call.tx)
    if move.participant not in known:
        fault = f"{move.participant!r} is not registered{suggestion(move.participant, known)}"
        raise InputError(Problem(fault, column="participant"))
    held = _locked(call, move.resource)
    if held.participant == move.participant:
        raise Conflict(f"{move.participant} holds {move.resource} already.")
    enrollments.transfer(call.tx, held, move.participant, known[move.participant])
    return Answer(_views(call, enrollments.standing(call.tx, [move.resource]))[0])
