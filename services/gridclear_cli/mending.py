"""The operator's commands for mistakes: before the close, after it, and after publication."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from gridclear_cli.offline import AllRows, AsJson, parse_overrides
from gridclear_cli.remote import AuctionId, BookName, IfMatch, Time, connected, show_answer
from gridclear_schemas.errors import InputError, Problem

auction = typer.Typer()

Reason = Annotated[str, typer.Option(help="Why. It stands in the event.")]
GateTime = Annotated[str | None, typer.Option(metavar="TIME", help="With its offset, or `none` to do it by hand.")]


@auction.command()
def change(
    auction_id: AuctionId,
    reason: Reason,
    name: Annotated[str | None, typer.Option(help="A new name.")] = None,
    opens_at: GateTime = None,
    closes_at: GateTime = None,
    if_match: IfMatch = None,
) -> None:
    """Rename an auction or move its gates, before the close."""
    gates = {"opens_at": opens_at, "closes_at": closes_at}
    changes = {key: None if time == "none" else time for key, time in gates.items() if time is not None}
    if name is not None:
        changes["name"] = name
    with connected() as client:
        show_answer(client.change_auction(auction_id, reason, if_match=if_match, **changes), "parameters", "posted")


@auction.command()
def reopen(auction_id: AuctionId, reason: Reason, closes_at: Time = None) -> None:
    """Open a closed window again, while its bids are still sealed."""
    with connected() as client:
        show_answer(client.reopen(auction_id, reason, closes_at=closes_at), "parameters", "posted")


@auction.command()
def cancel(auction_id: AuctionId, reason: Reason) -> None:
    """Cancel an auction for good, before publication."""
    with connected() as client:
        show_answer(client.cancel_auction(auction_id, reason), "parameters", "posted")


@auction.command()
def amend(
    auction_id: AuctionId,
    reason: Reason,
    strike: Annotated[list[str] | None, typer.Option(metavar="RESOURCE", help="Take out its rows of --table.")] = None,
    table: BookName = "offers",
    facts: Annotated[
        list[str] | None, typer.Option("--fact", metavar="RESOURCE:KEY=VALUE", help="Mend a resource's fact.")
    ] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Mend a parameter.")] = None,
    file: Annotated[
        Path | None,
        typer.Option(help="JSON with any of `strike`, `resources` and `parameters`, as the API takes them."),
    ] = None,
) -> None:
    """Make a new revision of a closed auction's case. A VALUE is JSON, or else text."""
    from gridclear_schemas.api import Change
    from gridclear_schemas.files.text import read_json_file
    from gridclear_schemas.validation import validate

    given = validate(Change, read_json_file(file) if file else {})
    struck = [(each.table, each.resource) for each in given.strike] + [(table, name) for name in strike or ()]
    parameters = given.parameters | {key: _value(text) for key, text in parse_overrides(settings).items()}
    resources = [*given.resources, *_mended(facts or [])]
    with connected() as client:
        show_answer(client.amend(auction_id, reason, strike=struck, resources=resources, parameters=parameters))


def _mended(facts: list[str]) -> list[dict[str, Any]]:
    rows: dict[str, dict[str, Any]] = {}
    for fact in facts:
        place, _, text = fact.rpartition("=")
        resource, _, key = place.rpartition(":")
        if not resource:
            raise InputError(Problem(f"{fact!r} must be RESOURCE:KEY=VALUE", column="--fact"))
        rows.setdefault(resource, {"resource": resource})[key] = _value(text)
    return list(rows.values())


def _value(text: str) -> Any:
    try:
        return json.loads(text, parse_constant=str)
    except ValueError:
        return text


@auction.command()
def amendments(auction_id: AuctionId) -> None:
    """Print the amendments. A participant gets what touches it or the public parameters."""
    from pydantic_core import to_json

    with connected() as client:
        print(to_json(client.amendments(auction_id), indent=2).decode())


@auction.command()
def changes(
    auction_id: AuctionId,
    run: Annotated[int | None, typer.Option(metavar="JOB", help="The correction. By default the latest.")] = None,
    as_json: AsJson = False,
    all_rows: AllRows = False,
) -> None:
    """Show what a correction changes against the run that it replaces."""
    from gridclear_cli.output import deliver

    with connected() as client:
        correction = client.changes(auction_id, run=run)
    if as_json:
        print(correction.model_dump_json())
        return
    print(f"Run {correction.run} replaces run {correction.replaces}. {correction.reason or ''}".rstrip())
    for each in correction.amendments:
        print(f"Revision {each.revision}: {each.reason}")
    deliver(correction.difference, as_json=False, out=None, all_rows=all_rows)
    if correction.difference.is_empty:
        print("No price, MW or money moved.")
    if correction.affects:
        print(f"Later auctions that it affects: {', '.join(map(str, correction.affects))}")
