"""What the operator changes in an auction, each with a reason, and what a correction changes in its result."""

from collections.abc import Iterable, Sequence

from flask import Response, g, request
from werkzeug import Response as AnyResponse
from werkzeug.exceptions import BadRequest

from gridclear import hosting
from gridclear.registry import kind_named
from gridclear_intake.console import api
from gridclear_intake.console.columns import Field, fields_of
from gridclear_intake.console.frame import AUCTION, console, go_to, page
from gridclear_intake.console.listing import in_words, records
from gridclear_intake.console.pages.results import report_at
from gridclear_intake.console.uploads import local_time
from gridclear_reports.answers import answer_of
from gridclear_schemas.api import Amendment, Auction, Correction
from gridclear_schemas.base import Table
from gridclear_schemas.errors import InputError, Problem, shown
from gridclear_schemas.files.text import parse_json
from gridclear_schemas.hosting import Document
from gridclear_store.errors import Conflict, Stale


@console.route(f"{AUCTION}/changes", methods=["GET", "POST"])
def changes(auction_id: int) -> AnyResponse:
    auction, refusal, path = api.auction(auction_id), None, f"/auctions/{auction_id}"
    if request.method == "POST":
        try:
            is_pending = api.is_pending(_change(auction, path).get_json())
            return go_to("approvals") if is_pending else go_to("overview", auction_id=auction_id)
        except (InputError, Conflict, Stale) as error:
            refusal = error
    return page(
        "changes.html",
        refusal,
        auction=auction,
        amendments=_amendments(Amendment(**each) for each in api.get(f"{path}/amendments")),
        resources=api.get(f"{path}/resources") if g.me.role == "operator" else [],
        facts=_options(_facts(auction)),
        parameters=_options(_parameters(auction)),
    )


@console.get(f"{AUCTION}/correction")
def correction(auction_id: int) -> Response:
    found = Correction(**api.get(f"/auctions/{auction_id}/changes", run=request.args.get("run")))
    return page(
        "correction.html",
        auction=api.auction(auction_id),
        correction=found,
        sides=[answer_of(report_at(f"/auctions/{auction_id}/results", run=run)) for run in (found.replaces, found.run)],
        amendments=_amendments(found.amendments),
    )


def _change(auction: Auction, path: str) -> Response:
    form = request.form
    body: Document = {"reason": form.get("reason")}
    times = {name: time for name in ("opens_at", "closes_at") if (time := local_time(name))}
    match form.get("change"):
        case "move":
            renamed = {"name": form.get("name")} if form.get("name") != auction.name else {}
            return api.call("PATCH", path, body | times | renamed, if_match=form.get("seen"))
        case "reopen" | "cancel" as change:
            return api.call("POST", f"{path}/{change}", body | times, if_match=form.get("seen"))
        case "amend":
            return api.call("POST", f"{path}/amendments", body | _amendment(auction))
        case _:
            raise BadRequest("The form is damaged. Nothing was changed. Load the page again.")


def _amendment(auction: Auction) -> Document:
    struck, mended = (request.form.get(name, "").strip() for name in ("struck", "resource"))
    fact = _typed("fact", _facts(auction))
    if bool(mended) != bool(fact):
        raise InputError("To mend a fact, give the resource, the fact and its new value.")
    return {
        "strike": [{"table": request.form.get("table"), "resource": struck}] if struck else [],
        "resources": [{"resource": mended, **fact}] if fact else [],
        "parameters": _typed("parameter", _parameters(auction)),
    }


def _typed(choice: str, fields: Sequence[Field]) -> Document:
    """The field that was chosen, with the value that was typed for it."""
    name, text = request.form.get(choice), request.form.get(f"{choice}_value", "").strip()
    field = next((each for each in fields if each.name == name), None)
    if bool(field) != bool(text):
        raise InputError(f"To mend a {choice}, choose it and give its new value.")
    if field is None:
        return {}
    if field.shape == "text" and text not in ("null", "true", "false") and not text.startswith("{"):
        return {field.name: text}
    try:
        return {field.name: parse_json(text.encode())}
    except InputError:
        fault = f"must be a plain number such as 1250.5, or JSON, but is {shown(text)}"
        raise InputError(Problem(fault, column=field.name)) from None


def _facts(auction: Auction) -> list[Field]:
    return [
        each for each in fields_of(hosting.resource_row(auction.kind)) if each.name not in ("resource", "participant")
    ]


def _parameters(auction: Auction) -> list[Field]:
    fields = fields_of(kind_named(auction.kind).case)
    return [each for each in fields if each.name not in ("kind", "resources", *auction.tables)]


def _options(fields: Sequence[Field]) -> list[tuple[str, str]]:
    return [("", "None"), *((each.name, each.heading) for each in fields)]


def _amendments(made: Iterable[Amendment]) -> Table:
    rows = [
        {
            "revision": each.revision,
            "made": each.created_at,
            "struck": ", ".join(f"{strike.resource} from {strike.table}" for strike in each.strike),
            "facts": in_words(each.resources),
            # A parameter may be a whole network.
            "parameters": in_words(
                {k: "a new table" if isinstance(v, list) else v for k, v in each.parameters.items()}
            ),
            "reason": each.reason,
        }
        for each in made
    ]
    return records("amendments", rows)
