"""The commands that run servers, all in one or one production role each, and those that look after them."""

import sys
from contextlib import AbstractContextManager, suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gridclear_stack.stack import Stack

commands = typer.Typer()

Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]
DataDir = Annotated[Path, typer.Option(metavar="DIR", help="The data folder of `gridclear up`.")]
DataDirOrSettings = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A folder of `gridclear up`. By default GRIDCLEAR_DATABASE_URL.")
]


class Role(StrEnum):
    operator = "operator"
    monitor = "monitor"
    participant = "participant"


class Queue(StrEnum):
    auctions = "auctions"
    solves = "solves"


def _starting(data: Path, port: int = 0, **settings: str) -> AbstractContextManager["Stack"]:
    from gridclear_stack.stack import ignored_variables, running_stack

    for name in ignored_variables():
        print(f"{name} is ignored: this command runs servers of its own.", file=sys.stderr)
    print("Starting Postgres, the broker, the API and the Celery workers ...", file=sys.stderr)
    return running_stack(data, port, settings)


@commands.command()
def demo() -> None:
    """Start the embedded stack, play sample auctions over HTTP through the workers, and stop."""
    from gridclear_cli.terminal import print_report, print_tables
    from gridclear_stack.demo import Excerpt, Heading, play_demo
    from gridclear_stack.folder import data_folder
    from gridclear_stack.playing import Players
    from gridclear_stack.processes import stopping_on_signals

    with (
        stopping_on_signals(),
        data_folder(None, is_scratch=True) as data,
        _starting(data, GRIDCLEAR_SEPARATE_DUTIES="false") as stack,
    ):
        for shown in play_demo(Players(stack.url, stack.operator_token)):
            match shown:
                case str():
                    print(shown, flush=True)
                case Heading(title):
                    print("", "=" * len(title), title, "=" * len(title), sep="\n", flush=True)
                case Excerpt(report, tables):
                    print_report(report, only=tables)
                case table:
                    print_tables([table])
    print("\nEverything has stopped. Next: `gridclear example election my-case`, or `gridclear up`.", flush=True)


@commands.command()
def up(
    data_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="By default ~/.local/share/gridclear.")] = None,
    port: Port = 8000,
    demo: Annotated[
        bool, typer.Option("--demo", help="Start with sample auctions. With no --data-dir, nothing is kept.")
    ] = False,
) -> None:
    """Run the whole stack in the foreground, on loopback. The first start writes DIR/operator.token."""
    from gridclear_stack.folder import LOGS, TOKEN_FILE, data_folder
    from gridclear_stack.processes import stopping_on_signals

    with (
        suppress(KeyboardInterrupt),
        stopping_on_signals(),
        data_folder(data_dir, is_scratch=demo) as data,
        _starting(data, port) as stack,
    ):
        sign_ins = _sample_sign_ins(stack) if demo else []
        print(f"gridclear is up at {stack.url}, with its API described at {stack.url}/docs")
        print(f"The operator's token is in {data / TOKEN_FILE}, and logs are in {data / LOGS}")
        print(f"The console is at {stack.url}/console/", *sign_ins, sep="\n")
        print("Stop with Ctrl-C.", flush=True)
        for name in stack.keep_alive():
            print(f"{name} had stopped, and was started again.", file=sys.stderr)


def _sample_sign_ins(stack: "Stack") -> list[str]:
    from gridclear_stack.samples import sample_tokens

    print("Playing the sample auctions ...", file=sys.stderr)
    tokens = sample_tokens(stack)
    return ["Sign in with the token of a role:", *(f"  {role:<12} {token}" for role, token in tokens.items())]


@commands.command()
def servers() -> None:
    """Print the Postgres and the broker that `demo` and a new data folder run on. Install them if they are missing."""
    from gridclear_stack.servers import default_programs

    for program in default_programs():
        print(f"{program.path} (version {program.major})")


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
    concurrency: Annotated[
        int, typer.Option(min=1, help="How many steps of auctions run at once in each queue, and how many of studies.")
    ] = 2,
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
    from gridclear_stack.administration import upgrade_tables

    upgrade_tables()
    print("The database is up to date.", file=sys.stderr)


@commands.command()
def token(
    role: Annotated[Role, typer.Option(help="The role that it has.")] = Role.operator,
    name: Annotated[str | None, typer.Option(help="Who holds it. A participant must be registered.")] = None,
    revoke: Annotated[
        int | None, typer.Option(metavar="ID", min=1, max=2**62, help="Revoke this token instead.")
    ] = None,
    user: Annotated[str | None, typer.Option(help="The person who will use it, as events will name them.")] = None,
    data_dir: DataDirOrSettings = None,
) -> None:
    """Print a new token. Only its hash is stored."""
    from gridclear_stack.administration import issue_token, revoke_token

    if revoke:
        revoke_token(data_dir, revoke)
    else:
        token_id, holder, secret = issue_token(data_dir, role.value, name, user)
        print(f"Token {token_id}, for the {role.value} {holder!r}:", file=sys.stderr)
        print(secret)


@commands.command()
def rotate_key(data_dir: DataDirOrSettings = None) -> None:
    """Sign with a new key from now on, and print its id. What the old ones signed can still be checked."""
    from gridclear_stack import administration

    print(administration.rotate_key(data_dir))


@commands.command()
def backup(
    file: Annotated[Path, typer.Argument(help="A new file. It will hold sealed bids.")], data_dir: DataDir
) -> None:
    """Write a data folder's database to one file, whether or not `gridclear up` is running."""
    from gridclear_stack.backups import back_up

    back_up(data_dir, file)
    print(f"Wrote {file}.", file=sys.stderr)


@commands.command()
def restore(file: Annotated[Path, typer.Argument(help="A file from `gridclear backup`.")], data_dir: DataDir) -> None:
    """Make a new data folder from a backup."""
    from gridclear_stack import backups

    backups.restore(file, data_dir)
    print(f"Restored. Next: gridclear audit --data-dir {data_dir}", file=sys.stderr)
