"""The commands that ask what if: `sweep` and `diff`."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridclear_cli.failure import Failure
from gridclear_cli.offline import AllRows, AsJson, OutFolder, Overrides, computed, parse_overrides
from gridclear_schemas.errors import InputError, Problem

if TYPE_CHECKING:
    from gridclear import Case

commands = typer.Typer()

_AXIS = re.compile(
    r"(?P<table>[\w.]+)(\[(?P<where>.*?)\](?P<rest>[\w.]*))?\s*(:(?P<how>\w+))?\s*=(?P<values>.+)", re.DOTALL
)
_FORM = "must be PATH=VALUES, such as 'zones[name=RTO].planning.net_cone=250..350/5' or 'offers.price:scale=0.9,1.1'"


@commands.command()
def sweep(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A sweep, or any case with --vary.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH=VALUES",
            help="An axis, such as 'zones[name=RTO].planning.net_cone=250,300'. PATH may end in :scale, :add, :total,"
            " :retire, :build or :share. VALUES is a list, START..STOP/COUNT, uniform(LOW,HIGH), normal(MEAN,SD) or"
            " choice(A,B).",
        ),
    ] = None,
    output: Annotated[
        list[str] | None, typer.Option(metavar="PATH", help="A figure to report, such as 'zones.*.price'.")
    ] = None,
    draws: Annotated[int | None, typer.Option(help="How often each cell of the grid is run.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same draws.")] = None,
    remote: Annotated[bool, typer.Option("--remote", help="Run it on the service's workers, and wait.")] = False,
    point: Annotated[
        int | None, typer.Option(metavar="N", help="Print the case of this point, and run nothing.")
    ] = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
    out: OutFolder = None,
    all_rows: AllRows = False,
) -> None:
    """Run a case over a grid or seeded draws, and print one row for each point."""
    import gridclear
    from gridclear.studies.case import SweepCase
    from gridclear.studies.points import case_at
    from gridclear_cli.output import deliver
    from gridclear_schemas.sweep import SweepResult
    from gridclear_schemas.validation import validate

    loaded = gridclear.load(file, parse_overrides(overrides))
    design: dict[str, Any] = {"kind": "sweep", "case": loaded, "vary": ()}
    if isinstance(loaded, SweepCase):
        design = {name: getattr(loaded, name) for name in SweepCase.model_fields}
    if not vary and not design["vary"]:
        raise InputError(Problem("is no sweep; say what to change with --vary", file=str(file)))
    given = {"draws": draws, "seed": seed, "outputs": output, "vary": [*design["vary"], *map(read_axis, vary or ())]}
    case = validate(SweepCase, design | {name: value for name, value in given.items() if value is not None})
    if point is not None:
        if not 1 <= point <= case.points:
            raise InputError(Problem(f"must be 1 to {case.points:,}", column="--point"))
        print(json.dumps(case_at(case, point - 1).to_dict()))
        return
    result = SweepResult.model_validate(_run_remotely(case) if remote else computed(lambda: gridclear.run(case)))
    deliver(result, as_json=as_json, out=out, all_rows=all_rows)
    if result.failed == len(result.points):
        raise Failure("Every point failed.")


@commands.command()
def diff(
    base: Annotated[Path, typer.Argument(metavar="BASE", help="A case, which is run, or a result as JSON.")],
    scenario: Annotated[
        Path | None, typer.Argument(metavar="SCENARIO", help="Another, of the same kind. With --set, by default BASE.")
    ] = None,
    as_json: AsJson = False,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Replace a top-level field of the scenario's case."),
    ] = None,
    out: OutFolder = None,
    all_rows: AllRows = False,
) -> None:
    """Show the prices, MW and money that moved between two cases or results, and who gains and loses."""
    import gridclear
    from gridclear_cli.output import deliver

    changed = gridclear.load(scenario or base, parse_overrides(overrides)) if overrides else scenario
    if changed is None:
        raise InputError("give a SCENARIO, or say with --set what to change in BASE")
    difference = computed(lambda: gridclear.diff(base, changed))
    deliver(difference, as_json=as_json, out=out, all_rows=all_rows)
    if difference.is_empty and not as_json:
        print("No price, MW or money moved.")


def _run_remotely(case: "Case") -> dict[str, Any]:
    from gridclear_cli.remote import connected, follow

    with connected() as client:
        job = client.study(case)
        try:
            follow(client, job)
        except KeyboardInterrupt:
            client.cancel(job.id)
            raise
        return client.job_result(job.id)


def read_axis(text: str) -> dict[str, Any]:
    """An axis from its short form."""
    found = _AXIS.fullmatch(text.strip())
    pairs = (
        [each.partition("=") for each in re.split(r",(?=\s*\w+=)", found["where"])] if found and found["where"] else []
    )
    if not found or not all(equals for _, equals, _ in pairs):
        raise InputError(Problem(f"{text!r} {_FORM}", column="--vary"))
    axis: dict[str, Any] = {"field": found["table"] + (found["rest"] or ""), "how": found["how"] or "set"}
    axis["where"] = {name.strip(): value.strip() for name, _, value in pairs} or None
    values = found["values"].strip()
    if drawn := re.fullmatch(r"(uniform|normal|choice)\((.*)\)", values):
        return axis | {drawn[1]: _listed(drawn[2])}
    if span := re.fullmatch(r"([^,]+?)\.\.([^,/]+)(?:/(.*))?", values):
        return axis | {
            "span": {name: x for name, x in zip(("start", "stop", "count"), span.groups(), strict=True) if x}
        }
    return axis | {"values": _listed(values)}


def _listed(text: str) -> list[Any]:
    def value(item: str) -> Any:
        try:
            return json.loads(item)
        except ValueError:
            return item

    return [value(item.strip()) for item in text.split(",")]
