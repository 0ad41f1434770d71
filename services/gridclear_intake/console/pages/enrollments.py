"""Enrollments of Special Case Resources, and the forecast that they are tested against."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from flask import Response, g, request, url_for
from werkzeug import Response as AnyResponse

from gridclear_intake import bodies
from gridclear_intake.console import api, editor
from gridclear_intake.console.columns import fields_of
from gridclear_intake.console.editor import Editor, Sheet
from gridclear_intake.console.frame import console, go_to, page
from gridclear_intake.console.listing import Link
from gridclear_intake.console.pages.results import chart_image, pictures
from gridclear_intake.console.pages.setup import parameter_tables
from gridclear_intake.console.uploads import local_time, uploaded_file
from gridclear_reports.layout import worth_showing
from gridclear_schemas.api import Job
from gridclear_schemas.base import Column, Table
from gridclear_schemas.errors import InputError
from gridclear_schemas.files.text import parse_json
from gridclear_schemas.hosting import Document
from gridclear_schemas.nyiso.enrollments import Enrolled, enrollment_table
from gridclear_schemas.nyiso.floor import Enrollment, FloorCase, FloorResult, ForecastMonth, Terms
from gridclear_schemas.validation import located
from gridclear_store.errors import Conflict, NotFound

_ALL = "/enrollments"
_MONTHS = "monthly_forecast"


def _enrolled() -> list[Enrolled]:
    return list(api.every(Enrolled, _ALL, resource=request.args.get("resource")))


def _as_result(enrolled: Iterable[Enrolled]) -> FloorResult:
    """The determinations that the caller may see, for their tables and charts."""
    found = {each.resource: each.determination for each in enrolled if each.determination}
    return FloorResult(not_exempt_mw=0, determinations=found)


def _followed_job() -> Job | None:
    number = request.args.get("job", "")
    return Job(**api.get(f"/jobs/{number}")) if number.isascii() and number.isdecimal() and len(number) < 19 else None


@console.route(_ALL, methods=["GET", "POST"])
def enrollments() -> AnyResponse:
    refusal = None
    if request.method == "POST":
        try:
            _post_forecast()
            return go_to("enrollments")
        except InputError as error:
            refusal = error
    # The job comes first: if it has ended, the enrollments hold its findings.
    job, enrolled = _followed_job(), _enrolled()
    table = enrollment_table(enrolled)
    rows = [(Link(name, url_for(".enrollment", resource=name)), *rest) for name, *rest in table.rows]
    try:
        forecast = parameter_tables("forecast", FloorCase, api.get(f"{_ALL}/forecast"))
    except NotFound:
        forecast = []
    return page(
        "enrollments.html",
        refusal,
        job=job,
        table=replace(table, rows=rows),
        totals=None if g.me.role == "participant" else _totals(api.get(f"{_ALL}/totals")),
        charts=pictures(_as_result(enrolled), ".enrollment_chart"),
        forecast=worth_showing(forecast),
    )


def _totals(totals: Document) -> Table:
    columns = [Column("not_exempt_mw", "MW", 1), *(Column(status, "resources", 0) for status in totals["resources"])]
    return Table("totals", columns, [(totals["not_exempt_mw"], *totals["resources"].values())])


def _post_forecast() -> None:
    api.admit_staff()
    yearly, file = request.form.get("price_forecast", "").strip(), request.files.get("file")
    forecast: Any = {"price_forecast": yearly} if yearly else {}
    origins = {}
    if file and (file.filename or "").lower().endswith(".json"):
        document = parse_json(uploaded_file("file"))
        forecast = document | forecast if isinstance(document, dict) else document
    elif file:
        table = bodies.file_table(uploaded_file("file"), _MONTHS, ForecastMonth)
        forecast[_MONTHS], origins[_MONTHS] = table.rows, table.origin
    try:
        api.call("PUT", f"{_ALL}/forecast", forecast)
    except InputError as error:
        raise InputError(located(error.problems, origins, None)) from None


@console.route(f"{_ALL}/resource", methods=["GET", "POST"])
def enrollment() -> AnyResponse:
    if not request.args.get("resource") or not (found := _enrolled()):
        raise NotFound("You can see no enrollment of that name.")
    name, form, refusal = found[0].resource, request.form, None
    if request.method == "POST":
        try:
            if "participant" in form:
                api.post(f"{_ALL}/transfers", {"resource": name, "participant": form["participant"]})
                return go_to("enrollment", resource=name)
            asked = {"resource": name, "requested": form.get("requested"), "due_at": local_time("due_at")}
            return go_to("enrollments", job=api.post(f"{_ALL}/requests", asked)["id"])
        except (InputError, Conflict) as error:
            refusal = error
    result = _as_result(found)
    working = [table for table in result.tables() if table.name in ("arithmetic", "monthly_floors")]
    return page(
        "enrollment.html",
        refusal,
        enrolled=found[0],
        charts=pictures(result, ".enrollment_chart", resource=name),
        tables=worth_showing([*working, *parameter_tables("terms", Enrollment, found[0].terms)], obvious="resource"),
    )


@console.get(f"{_ALL}/charts/<id:number>.svg")
def enrollment_chart(number: int) -> Response:
    return chart_image(_as_result(_enrolled()), number)


@console.get(f"{_ALL}.<any(csv, xlsx):extension>")
def enrollment_file(extension: str) -> Response:
    return api.call("GET", _ALL, format=extension)


def _sheet() -> Sheet:
    """It starts with the enrollments that need more data."""
    names = [field.name for field in fields_of(Terms)]
    lacking = [each.terms for each in _enrolled() if each.status in ("ineligible", "check-failed")]
    starters = [{name: terms[name] for name in names if name in terms} for terms in lacking]
    return Sheet("enrollments", Terms, "POST", _ALL, starters=starters, preview=_preview)


def _preview(answer: Document) -> Table:
    return replace(FloorResult.model_validate(answer).tables()[0], name="what_the_test_would_find")


@console.route(f"{_ALL}/new", methods=["GET", "POST"])
def enroll() -> Any:
    return Editor(_sheet(), lambda job: go_to("enrollments", job=job["id"]), auction=None).respond()


@console.get(f"{_ALL}/new/template.<any(csv, xlsx):extension>")
def enrollment_template(extension: str) -> Response:
    return editor.template(_sheet(), extension)
