"""An auction's parameters, and its creation."""

import re
from collections.abc import Mapping
from typing import TypeGuard, get_args

from flask import Response, request, url_for
from werkzeug import Response as AnyResponse

from gridclear import hosting
from gridclear.examples import pjm_years
from gridclear.registry import kind_named
from gridclear_intake.console import api
from gridclear_intake.console.columns import fields_of, units_of
from gridclear_intake.console.frame import AUCTION, console, go_to, page
from gridclear_intake.console.listing import Link, in_words, records
from gridclear_intake.console.pages.access import invitations_page, invite
from gridclear_intake.console.uploads import local_time, uploaded_case
from gridclear_schemas.api import AuctionSummary, Participant
from gridclear_schemas.base import Column, Model, Table, models_in
from gridclear_schemas.errors import InputError
from gridclear_schemas.hosting import Document
from gridclear_schemas.pjm.bra import SubsidyRule
from gridclear_store.errors import Stale


@console.route("/auctions/new", methods=["GET", "POST"])
def new_auction() -> AnyResponse:
    known = [each.name for each in api.every(Participant, "/participants")]
    if request.method != "POST":
        return _form()
    try:
        case, warnings = _chosen_case()
        parameters, resources, left_out = hosting.split_case(case)
        owners = {row["participant"] for row in resources if "participant" in row}
        newcomers = sorted(owners.difference(known)) if "register" in request.form else []
        # Checked first, so that a bad table leaves no auction half made.
        hosting.check_resources(parameters, resources, known + newcomers)
        window = {name: local_time(name) for name in ("opens_at", "closes_at")}
        name = request.form.get("name", "").strip() or case["kind"]
        new = {"name": name, "parameters": parameters, "clear_on_close": "clear_on_close" in request.form, **window}
        auction_id = api.post("/auctions", new)["id"]
    except InputError as error:
        return _form(error)
    issued, refusal = invite(newcomers)
    try:
        if resources and not refusal:
            api.call("PUT", f"/auctions/{auction_id}/resources", resources)
    except Exception as error:
        refusal = error
    warnings += [f"The case's {table} were not stored; each participant submits its own." for table in left_out]
    if not (issued or warnings or refusal):
        return go_to("overview", auction_id=auction_id)
    onward = Link("Go to the auction", url_for(".overview", auction_id=auction_id))
    return invitations_page(
        issued, refusal, onward=onward, title=f"Auction {auction_id} was created", warnings=warnings
    )


def _form(refusal: Exception | None = None) -> Response:
    years = dict.fromkeys(row["year"] for row in pjm_years.rows("zones"))
    earlier = list(api.every(AuctionSummary, "/auctions", view="summary"))[::-1]
    sources = [("", "The files below"), *((f"year:{year}", f"PJM's published {year}") for year in reversed(years))]
    sources += [(f"auction:{each.id}", f"Auction {each.id}: {each.name}") for each in earlier]
    rules = [("", "Unchanged"), *((rule, rule) for rule in get_args(SubsidyRule))]
    return page("new_auction.html", refusal, sources=sources, rules=rules)


def _chosen_case() -> tuple[Document, list[str]]:
    """From a published year, an earlier auction or files, with the period and the rule that the form gives."""
    source, _, which = request.form.get("source", "").partition(":")
    warnings: list[str] = []
    if source and any(request.files.getlist("files")):
        raise InputError("Start from the files or from the list, but not from both.")
    if source == "year":
        case = pjm_years.parameters(pjm_years.known_year(which)) | {"subsidy_rule": "none"}
    elif source == "auction" and re.fullmatch("[0-9]{1,18}", which):
        case = api.auction(int(which)).parameters | {"resources": api.get(f"/auctions/{which}/resources")}
    else:
        case, warnings = uploaded_case(without_bids=True)
    fields = kind_named(case["kind"]).case.model_fields
    period = next((name for name in ("delivery_year", "commitment_period", "month") if name in fields), "period")
    typed = {period: request.form.get("period", "").strip(), "subsidy_rule": request.form.get("subsidy_rule")}
    return case | {name: text for name, text in typed.items() if text}, warnings


@console.route(f"{AUCTION}/parameters", methods=["GET", "POST"])
def parameters(auction_id: int) -> Response:
    refusal = None
    if request.method == "POST":
        try:
            case, _ = uploaded_case(without_bids=True)
            api.call(
                "PUT",
                f"/auctions/{auction_id}/parameters",
                hosting.split_case(case)[0],
                if_match=request.form.get("seen"),
            )
        except (InputError, Stale) as error:
            refusal = error
    auction = api.auction(auction_id)
    tables = parameter_tables("parameters", kind_named(auction.kind).case, auction.parameters)
    return page("parameters.html", refusal, auction=auction, tables=tables)


def parameter_tables(title: str, model: type[Model], document: Document) -> list[Table]:
    """A document's single values, each with its meaning, and then its tables."""
    plain, tables = [], []
    for field in fields_of(model):
        described = model.model_fields[field.name]
        value = document.get(field.name, None if field.is_required else described.default)
        if _is_table(value):
            row = next(models_in(described.annotation))
            tables.append(records(field.name, [*map(_with_curve_in_words, value)], units_of(row)))
        elif field.name in document or value not in (None, ()):
            plain.append((field.heading, in_words(value), field.meaning))
    return [Table(title, [Column("field"), Column("value"), Column("meaning")], plain), *tables]


def _with_curve_in_words(row: Document) -> Document:
    if not _is_table(curve := row.get("demand_curve")):
        return row
    return row | {"demand_curve": "; ".join(f"{each['mw']:,.15g} MW at ${each['price']:,.15g}" for each in curve)}


def _is_table(value: object) -> TypeGuard[list[Document]]:
    return isinstance(value, list) and bool(value) and all(isinstance(row, Mapping) for row in value)
