"""What every page has: the sign-in check, the security policy, the templates and the page for an error."""

import secrets
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from flask import Blueprint, Response, g, redirect, request, url_for
from werkzeug import Response as AnyResponse
from werkzeug.exceptions import NotFound, Unauthorized

from gridclear_intake import bodies
from gridclear_intake.console import session, unsent
from gridclear_intake.console.listing import Listing, in_markets_words
from gridclear_intake.limits import MOST_BODY_BYTES
from gridclear_intake.problems import as_problem
from gridclear_reports.layout import asset, environment
from gridclear_schemas.api import ProblemDetails
from gridclear_store.errors import Unavailable, UnknownToken

console = Blueprint("console", __name__, url_prefix="/console", static_folder="static")

AUCTION = "/auctions/<id:auction_id>"

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_PUBLIC = {"console.static", "console.shared_style", "console.sign_in", "console.join"}
_MOST_FORM_FIELDS = 5000
_AWAY = "The database is not available. Try again in a moment."


def _time_left(span: timedelta) -> str:
    minutes, seconds = divmod(max(0, int(span.total_seconds())), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return f"{days} d {hours} h" if days else f"{hours} h {minutes} min" if hours else f"{minutes} min {seconds} s"


def _market_time(moment: datetime, kind: str) -> str:
    """The three capacity markets keep Eastern time. An energy case names no place."""
    if kind.startswith(("pjm", "isone", "nyiso")):
        return f"{moment.astimezone(ZoneInfo('America/New_York')):%a %H:%M %Z}, market time"
    return f"{moment:%a %H:%M} UTC"


_templates = environment(__package__)
_templates.filters |= {"time_left": _time_left, "market_time": _market_time, "split": str.split}
_templates.filters["in_markets_words"] = in_markets_words
_templates.tests["time"] = lambda value: isinstance(value, datetime)
_templates.globals |= {
    "g": g,
    "request": request,
    "url": lambda name, **values: url_for(f"console.{name}", **values),
    "csrf_token": session.csrf_token,
    "nonce": secrets.token_hex,
    "listing": Listing,
}


def page(template: str, refusal: Exception | None = None, status: int = 200, **values: Any) -> Response:
    """A refusal shows on the page, in the words and with the status that the API gives it."""
    problem = ProblemDetails.model_validate_json(as_problem(refusal).get_data()) if refusal else None
    if problem and isinstance(refusal, Unavailable):
        problem = problem.model_copy(update={"detail": _AWAY})
    text = _templates.get_template(template).render(values, problem=problem)
    return Response(text, problem.status if problem else status)


def go_to(name: str, **values: Any) -> AnyResponse:
    return redirect(url_for(f"console.{name}", **values), 303)


@console.before_request
def _admit() -> AnyResponse | None:
    """The visitor is known before a large form is read."""
    if request.endpoint in _PUBLIC:
        return None
    request.max_form_memory_size, request.max_form_parts = MOST_BODY_BYTES, _MOST_FORM_FIELDS
    try:
        session.resume()
    except (Unauthorized, UnknownToken):
        if request.method == "POST":
            raise Unauthorized("You are signed out, so nothing was changed. Sign in, and send it again.") from None
        return go_to("sign_in", next=None if request.endpoint == "console.home" else request.full_path.rstrip("?"))
    if request.method == "POST":
        bodies.read_body()
        # The rows of an earlier session come back to the editor, which stores nothing from such a form.
        if not (unsent.is_from_editor() and "draft" in request.form):
            session.check_form()
    return None


@console.after_request
def _protect(response: Response) -> Response:
    response.headers.setdefault("Content-Security-Policy", _POLICY)
    return response


@console.errorhandler(Exception)
def _error_page(error: Exception) -> Response:
    if unsent.is_from_editor():
        if unsent.is_too_large_to_read():
            return page("unsent.html", error, fields=None)
        if fields := unsent.fields():
            return page("unsent.html", error, fields=fields)
    return page("error.html", error)


@console.get("/report.css")
def shared_style() -> Response:
    return Response(asset("report.css"), content_type="text/css; charset=utf-8")


@console.get("/<path:_unknown>")
def unknown_page(_unknown: str) -> Response:
    raise NotFound("There is no such page.")
