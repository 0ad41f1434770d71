"""Results, with their charts and files. A participant's come from its statement alone."""

import json
from base64 import b64encode
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from flask import Response, request, url_for
from markupsafe import Markup
from werkzeug import Response as AnyResponse
from werkzeug.exceptions import NotFound

from gridclear import hosting
from gridclear_intake.console import api
from gridclear_intake.console.frame import AUCTION, console, go_to, page
from gridclear_reports.answers import lead_of
from gridclear_reports.chart import Chart
from gridclear_reports.charts import charts_of
from gridclear_reports.drawing import to_svg
from gridclear_reports.report import to_html
from gridclear_schemas.base import Report

_IN_VIEW = 2
_FILE = "result.<any(json, xlsx, csv, html):extension>"
_IMAGE = Markup('<img src="{}" alt="{}" width="540" height="350" loading="lazy">')


# Keyed by the text that the API gave this very caller, so the cache can show nobody more than that.
@lru_cache(maxsize=4)
def _parsed(text: bytes) -> Report:
    return hosting.read_report(json.loads(text))


def _source(auction_id: int | None = None, job_id: int | None = None) -> tuple[str, dict[str, Any]]:
    """The API's path for a result, and its query."""
    if auction_id is None:
        return f"/jobs/{job_id}/result", {}
    return f"/auctions/{auction_id}/results", {"run": request.args.get("run")}


def report_at(path: str, **query: Any) -> Report:
    return _parsed(api.call("GET", path, **query).get_data())


def report_of(**which: int) -> Report:
    path, query = _source(**which)
    return report_at(path, **query)


def pictures(report: Report, endpoint: str, **values: Any) -> list[tuple[Chart, Markup]]:
    """Those in view come in the page itself, and the others when they are opened."""
    found = []
    for number, chart in enumerate(charts_of(report)):
        if number < _IN_VIEW:
            source = f"data:image/svg+xml;base64,{b64encode(to_svg(chart).encode()).decode()}"
        else:
            source = url_for(endpoint, number=number, **values)
        found.append((chart, _IMAGE.format(source, chart.title)))
    return found


def chart_image(report: Report | None, number: int) -> Response:
    if number >= len(charts := charts_of(report) if report else []):
        raise NotFound("There is no such chart.")
    return Response(to_svg(charts[number]), content_type="image/svg+xml")


def result_view(**which: int) -> Mapping[str, Any]:
    """What the template of a result needs."""
    report, where = report_of(**which), {**which, **_source(**which)[1]}
    answer, headline, tables = lead_of(report)
    return {
        "report": report,
        "answer": answer,
        "headline": headline,
        "tables": tables,
        "charts": pictures(report, ".chart", **where),
        "where": where,
    }


@console.get(f"{AUCTION}/results")
def results(auction_id: int) -> Response:
    return page("results.html", auction=api.auction(auction_id), result=result_view(auction_id=auction_id))


@console.get(f"{AUCTION}/charts/<id:number>.svg")
@console.get("/jobs/<id:job_id>/charts/<id:number>.svg")
def chart(number: int, **which: int) -> Response:
    return chart_image(report_of(**which), number)


@console.get(f"{AUCTION}/{_FILE}")
@console.get(f"/jobs/<id:job_id>/{_FILE}")
def result_file(extension: str, **which: int) -> Response:
    if extension == "html":
        response = Response(to_html(report_of(**which)))
    else:
        path, query = _source(**which)
        response = api.call("GET", path, format=extension, table=request.args.get("table"), **query)
    ((owner, number),) = which.items()
    part = f"-{request.args['table']}" if extension in ("csv", "xlsx") and "table" in request.args else ""
    return _attached(response, f"{owner.removesuffix('_id')}-{number}{part}.{extension}")


@console.get(f"{AUCTION}/case.json")
def frozen_case(auction_id: int) -> Response:
    return _attached(api.call("GET", f"/auctions/{auction_id}/case"), f"case-{auction_id}.json")


@console.post(f"{AUCTION}/compare")
def compare(auction_id: int) -> AnyResponse:
    """The frozen book under all five subsidy rules, as a study."""
    case = api.get(f"/auctions/{auction_id}/case")
    return go_to("job", job_id=api.post("/studies", case | {"kind": "pjm-compare"})["id"])


def _attached(response: Response, name: str) -> Response:
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response
