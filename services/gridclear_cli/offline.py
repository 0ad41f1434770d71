"""The commands that need no server."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from gridclear_cli.failure import Failure
from gridclear_schemas.errors import InputError, Problem

if TYPE_CHECKING:
    from gridclear import Result

commands = typer.Typer()

T = TypeVar("T")

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="A case file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only the result, as JSON.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a top-level field. Separate a list's items with commas."),
]
OutFolder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write the result's files here.")]
AllRows = Annotated[bool, typer.Option("--all", help="Print every row of every table.")]


@commands.command()
def run(
    case: CaseFile,
    as_json: AsJson = False,
    overrides: Overrides = None,
    out: OutFolder = None,
    all_rows: AllRows = False,
) -> None:
    """Run a case in this process, and check its result."""
    import gridclear

    _deliver(lambda: gridclear.run(gridclear.load(case, parse_overrides(overrides))), as_json, out, all_rows)


@commands.command()
def compare(
    case: CaseFile,
    as_json: AsJson = False,
    overrides: Overrides = None,
    out: OutFolder = None,
    all_rows: AllRows = False,
) -> None:
    """Run one PJM book under all five subsidy rules: prices, MW, cost, and who gains and loses."""
    import gridclear

    _deliver(lambda: gridclear.compare(gridclear.load(case, parse_overrides(overrides))), as_json, out, all_rows)


@commands.command()
def verify(
    case: CaseFile,
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="Its result, as JSON.")],
    overrides: Overrides = None,
) -> None:
    """Run the independent checker on a result. Exit status 1 lists the broken conditions."""
    import gridclear
    from gridclear_schemas.files.text import read_json_file

    broken = gridclear.check(gridclear.load(case, parse_overrides(overrides)), read_json_file(result))
    print("\n".join(broken) or "The result passes every condition.")
    raise typer.Exit(1 if broken else 0)


@commands.command()
def example(
    name: Annotated[str | None, typer.Argument(help="Leave out to list the examples.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="By default, a folder of that name.")] = None,
    year: Annotated[str | None, typer.Option(metavar="2026/2027", help="For pjm-bra and pjm-replay.")] = None,
) -> None:
    """Write a sample case with its CSV tables, to edit."""
    from gridclear.examples import EXAMPLES, write_example

    if name is None:
        for each, build in EXAMPLES.items():
            print(f"{each:<16}{(build.__doc__ or '').splitlines()[0]}")
        return
    case = write_example(name, folder or Path(name), year)
    print(f"Wrote {case}. Run it with: gridclear run {case}")


@commands.command("import")
def import_(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="They may be gzipped.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="Write the case and its tables here.")],
    day: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="Which day, of files that hold many.")] = None,
) -> None:
    """Turn an operator's or a benchmark's own files into a case to edit. Their content tells the format."""
    from gridclear.importing import import_files

    made = import_files(files, out, day)
    print(f"Read {made.format}.", *(f"- {note}" for note in made.notes), sep="\n")
    print(f"Wrote {made.path}. Run it with: gridclear run {made.path}")


@commands.command()
def schema(
    kind: Annotated[
        str | None, typer.Argument(help="Leave out for the field reference of every kind, in Markdown.")
    ] = None,
) -> None:
    """Print the JSON Schema of a kind's case files."""
    import json

    from gridclear_cli.reference import case_schema, field_reference

    print(field_reference() if kind is None else json.dumps(case_schema(kind), indent=2))


def parse_overrides(settings: list[str] | None) -> dict[str, str]:
    for setting in settings or ():
        if "=" not in setting:
            raise InputError(Problem(f"{setting!r} must be KEY=VALUE", column="--set"))
    return dict(setting.split("=", 1) for setting in settings or ())


def computed(compute: Callable[[], T]) -> T:
    """Run the rules, with their progress on standard error."""
    from gridclear import VerificationError
    from gridclear.progress import SolverError, watching
    from gridclear_cli.progress_bar import progress_bar

    try:
        with progress_bar(quiet_seconds=2) as show, watching(lambda note: show(note, None) is None):
            return compute()
    except (SolverError, VerificationError) as error:
        raise Failure(str(error)) from None


def _deliver(compute: Callable[[], "Result"], as_json: bool, out: Path | None, all_rows: bool) -> None:
    from gridclear_cli.output import deliver

    result = computed(compute)
    deliver(result, as_json=as_json, out=out, all_rows=all_rows)
    if not as_json:
        print(f"\nThe checker passed this result. Case {result.case_hash[:12]}, gridclear {result.engine_version}.")
