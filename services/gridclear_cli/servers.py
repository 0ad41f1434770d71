"""The commands that run servers: all in one, or one production role each."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridclear_cli.failure import Failure
from gridclear_schemas.errors import InputError, Problem

if TYPE_CHECKING:
    from gridclear_store.database import Database

commands = typer.Typer()

Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]


class Role(StrEnum):
    operator = "operator"
    monitor = "monitor"
    participant = "participant"


class Queue(StrEnum):
    auctions = "auctions"
    solves = "solves"


@contextmanager
def configured_database() -> Iterator["Database"]:
    from gridclear import hosting
    from gridclear_store.database import Database
    from gridclear_store.errors import NotFound, Unavailable
    from gridclear_store.settings import read_settings

    try:
        yield Database(read_settings(needs_broker=False).database_url, hosting)
    except Unavailable as error:
        raise Failure(str(error)) from None
    except NotFound as error:
        raise InputError(str(error)) from None


@commands.command()
def demo() -> None:
    """Start the embedded stack, play sample auctions over HTTP through the workers, and stop."""
    from gridclear_cli.demo import run_demo

    run_demo()


@commands.command()
def up(
    data_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="By default ~/.local/share/gridclear.")] = None,
    port: Port = 8000,
    demo: Annotated[
        bool, typer.Option("--demo", help="Start with sample auctions. With no --data-dir, nothing is kept.")
    ] = False,
) -> None:
    """Run the whole stack in the foreground, on loopback. The first start writes DIR/operator.token."""
    from gridclear_stack.stack import running_stack, stopping_on_signals

    with (
        suppress(KeyboardInterrupt),
        stopping_on_signals(),
        _data_folder(data_dir, is_scratch=demo) as data,
        running_stack(data, port) as stack,
    ):
        sign_ins = _sample_sign_ins(stack.url, stack.operator_token, data) if demo else []
        print(f"gridclear is up at {stack.url}, with its API described at {stack.url}/docs")
        print(f"The operator's token is in {data / 'operator.token'}, and logs are in {data / 'logs'}")
        print(f"The console is at {stack.url}/console/", *sign_ins, sep="\n")
        print("Stop with Ctrl-C.", flush=True)
        while True:
            time.sleep(1)
            for name in stack.revive():
                print(f"{name} had stopped, and was started again.", file=sys.stderr)


@contextmanager
def _data_folder(chosen: Path | None, *, is_scratch: bool) -> Iterator[Path]:
    if is_scratch and chosen is None:
        with tempfile.TemporaryDirectory(prefix="gridclear-demo-") as scratch:
            yield Path(scratch)
    else:
        yield chosen or Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "gridclear"


def _sample_sign_ins(url: str, operator_token: str, data: Path) -> list[str]:
    from gridclear_stack.samples import sample_tokens

    print("Playing the sample auctions ...", file=sys.stderr)
    tokens = sample_tokens(url, operator_token, data)
    return ["Sign in with the token of a role:", *(f"  {role:<12} {token}" for role, token in tokens.items())]


@commands.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Port = 8000,
    processes: Annotated[int, typer.Option(min=1, help="How many processes answer.")] = 2,
    fd: Annotated[int | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run the HTTP API, on GRIDCLEAR_DATABASE_URL and GRIDCLEAR_BROKER_URL."""
    from gridclear_intake import server
    from gridclear_store.settings import read_settings

    address = f"[{host}]" if ":" in host else host
    server.serve(read_settings(), f"{address}:{port}" if fd is None else f"fd://{fd}", processes)


@commands.command()
def worker(
    queue: Annotated[list[Queue] | None, typer.Option(help="By default both. `solves` has the long jobs.")] = None,
    concurrency: Annotated[int, typer.Option(min=1, help="How many steps run at once.")] = 2,
) -> None:
    """Run a Celery worker."""
    from gridclear_store.settings import read_settings
    from gridclear_workers.worker import run_worker

    run_worker(read_settings(), queue or list(Queue), concurrency)


@commands.command()
def scheduler() -> None:
    """Open and close windows by the clock, and take back lost work."""
    from gridclear_store.settings import read_settings
    from gridclear_workers.scheduler import run_scheduler

    run_scheduler(read_settings())


@commands.command()
def migrate() -> None:
    """Create the tables, or bring them up to this release."""
    from gridclear_store import migrate

    with configured_database() as database:
        migrate.migrate(database)
    print("The database is up to date.", file=sys.stderr)


@commands.command()
def token(
    role: Annotated[Role, typer.Option(help="The role that it has.")] = Role.operator,
    name: Annotated[str | None, typer.Option(help="Who holds it. A participant must be registered.")] = None,
    revoke: Annotated[
        int | None, typer.Option(metavar="ID", min=1, max=2**62, help="Revoke this token instead.")
    ] = None,
) -> None:
    """Print a new token. Only its hash is stored."""
    from gridclear_schemas.api import NewParticipant
    from gridclear_schemas.validation import validate
    from gridclear_store import access

    if role is Role.participant and name is None:
        raise InputError(Problem("is needed for a participant's token", column="--name"))
    holder, secret = validate(NewParticipant, {"name": name or role.value}).name, access.new_token()
    with configured_database() as database, database.transaction("command line") as tx:
        if revoke:
            return access.revoke(tx, revoke)
        token_id = access.grant(tx, role.value, holder, secret)
    print(f"Token {token_id}, for the {role.value} {holder!r}:", file=sys.stderr)
    return print(secret)
