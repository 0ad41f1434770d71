"""The `gridclear` command. Each command imports what it needs only when it runs."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from gridclear_cli import custody, mending, offline, people, remote, servers, sweeping
from gridclear_cli.failure import Failure
from gridclear_schemas.errors import InputError
from gridclear_stack.errors import StackError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
remote.auction.add_typer(mending.auction)
remote.auction.add_typer(people.auction)
for group in (offline, sweeping, servers, custody, remote, people):
    app.add_typer(group.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gridclear {version('gridclear')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """An open clearing house for electricity auctions. Start with `gridclear demo`."""


def main() -> None:
    """Exit status 2 is bad input. 1 is any other failure, such as a result that the checker refuses."""
    try:
        app(prog_name="gridclear")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except (Failure, StackError) as error:
        print(error, file=sys.stderr)
        sys.exit(1)
