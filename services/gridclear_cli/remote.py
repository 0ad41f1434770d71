"""The API from a shell, on GRIDCLEAR_URL and GRIDCLEAR_TOKEN."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridclear_cli.failure import Failure
from gridclear_cli.offline import AllRows, AsJson, CaseFile, OutFolder, Overrides, parse_overrides
from gridclear_schemas.errors import InputError, shown

if TYPE_CHECKING:
    from pydantic import BaseModel

    from gridclear_client import Client
    from gridclear_client.client import FileOptions
    from gridclear_schemas.api import Job, Receipt

commands = typer.Typer()
auction = typer.Typer(no_args_is_help=True, help="Set up and run auctions, through the API.")
commands.add_typer(auction, name="auction")
enrollment = typer.Typer(no_args_is_help=True, help="Enroll NYISO's Special Case Resources, through the API.")
commands.add_typer(enrollment, name="enrollment")

ResourceName = Annotated[str, typer.Argument(help="The resource's name.")]
AuctionId = Annotated[int, typer.Argument(metavar="AUCTION", help="The auction's id.")]
TableFile = Annotated[Path, typer.Argument(metavar="FILE", help="A table, as CSV, XLSX or JSON.")]
BookName = Annotated[str, typer.Option(help="Such as offers or elections.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Check, and store nothing.")]
IfMatch = Annotated[str | None, typer.Option(metavar="ETAG", help="Refuse if it has changed since this `etag`.")]
Ignored = Annotated[
    list[str] | None, typer.Option("--ignore-column", "--ignore-columns", metavar="HEADING", help="Do not read it.")
]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]
Wait = Annotated[bool, typer.Option("--wait", help="Show progress until the job ends.")]
Time = Annotated[str | None, typer.Option(metavar="TIME", help="With its offset, such as 2027-05-12T17:00:00-04:00.")]


@contextmanager
def connected() -> Iterator["Client"]:
    from gridclear_client import Client

    with failures_told(), Client(retry_seconds=10) as client:
        yield client


@contextmanager
def failures_told() -> Iterator[None]:
    from gridclear_client import ApiError, AwaitsApproval, JobFailed, Unreachable

    try:
        yield
    except AwaitsApproval as waiting:
        print(f"{waiting} They run: gridclear approvals approve {waiting.approval.id}", file=sys.stderr)
        raise typer.Exit from None
    except ApiError as error:
        if error.status in (400, 413, 415, 422):
            raise InputError(error.problems or str(error)) from None
        raise Failure(str(error)) from None
    except (JobFailed, Unreachable) as error:
        raise Failure(str(error)) from None


def show_answer(answer: "BaseModel", *hidden: str) -> None:
    print(answer.model_dump_json(indent=2, exclude=set(hidden), exclude_none=True))
    for warning in getattr(answer, "warnings", ()):
        print(f"Warning: {warning}", file=sys.stderr)


def _options(ignored: list[str] | None, sheet: str | None) -> "FileOptions":
    return {"ignore_columns": ignored or [], "sheet": sheet}


def _show_receipt(receipt: "Receipt") -> None:
    show_answer(receipt)
    for line in receipt.understood.lines() if receipt.understood else ():
        print(f"{receipt.table}: {line}", file=sys.stderr)


def follow(client: "Client", job: "Job") -> "Job":
    from gridclear_cli.progress_bar import progress_bar

    with progress_bar() as show:

        def tell(job: "Job") -> None:
            step = next((each.name for each in job.steps if each.state != "succeeded"), "done")
            show(f"job {job.id}: {step} {job.note or job.state}", job.progress)

        return client.wait(job, on_progress=tell)


@commands.command()
def register(name: Annotated[str, typer.Argument(help="The participant's name.")]) -> None:
    """Register a participant through the API, and print its token. With `invite` you would never see that."""
    with connected() as client:
        print(client.register(name).token)


@auction.command()
def create(
    case: CaseFile,
    name: Annotated[str | None, typer.Option(help="By default, the file's name.")] = None,
    opens_at: Time = None,
    closes_at: Time = None,
    clear_on_close: Annotated[bool, typer.Option("--clear-on-close", help="Clear as soon as the gate closes.")] = False,
    overrides: Overrides = None,
) -> None:
    """Create a draft from a case's parameters and resources, and print its id. Bids come from participants."""
    import gridclear
    from gridclear import hosting

    parameters, resources, left_out = hosting.split_case(gridclear.load(case, parse_overrides(overrides)).to_dict())
    with connected() as client:
        if resources:
            hosting.check_resources(parameters, resources, [each.name for each in client.participants()])
        window: dict[str, Any] = {"opens_at": opens_at, "closes_at": closes_at, "clear_on_close": clear_on_close}
        created = client.create_auction(name or case.stem, parameters, **window)
        print(created.id)
        if resources:
            client.set_resources(created.id, resources)
    for table in left_out:
        print(f"Warning: the case's {table} were not sent; each participant submits its own.", file=sys.stderr)


@auction.command("list")
def list_auctions() -> None:
    """List the auctions."""
    from gridclear_cli.terminal import print_tables
    from gridclear_schemas.base import Column, Table

    with connected() as client:
        rows = [(a.id, a.name, a.kind, a.state, str(a.closes_at or "")) for a in client.auction_summaries()]
    print_tables(
        [Table("auctions", [Column(name) for name in ("id", "name", "kind", "state", "closes_at")], rows)], None
    )


@auction.command()
def show(auction_id: AuctionId) -> None:
    """Print an auction's state, parameters and posted figures."""
    with connected() as client:
        show_answer(client.auction(auction_id))


@auction.command()
def resources(
    auction_id: AuctionId,
    file: TableFile,
    dry_run: DryRun = False,
    if_match: IfMatch = None,
    ignored: Ignored = None,
    sheet: Sheet = None,
) -> None:
    """Replace a draft's resources."""
    with connected() as client:
        show_answer(
            client.set_resources(auction_id, file, dry_run=dry_run, if_match=if_match, **_options(ignored, sheet))
        )


@auction.command("open")
def open_window(auction_id: AuctionId) -> None:
    """Open the window."""
    with connected() as client:
        show_answer(client.open(auction_id), "parameters", "posted")


@auction.command()
def close(auction_id: AuctionId) -> None:
    """Close the window, and freeze the case."""
    with connected() as client:
        show_answer(client.close(auction_id), "parameters", "posted")


@auction.command()
def clear(
    auction_id: AuctionId,
    wait: Wait = False,
    replaces: Annotated[int | None, typer.Option(metavar="JOB", help="For a correction, the run it replaces.")] = None,
    reason: Annotated[str | None, typer.Option(help="Why the correction is needed.")] = None,
) -> None:
    """Start clearing, and print the job."""
    with connected() as client:
        job = client.clear(auction_id, replaces=replaces, reason=reason)
        show_answer(follow(client, job) if wait else job)


@auction.command()
def publish(
    auction_id: AuctionId,
    run: Annotated[int | None, typer.Option(metavar="JOB", help="The run you reviewed. By default the latest.")] = None,
) -> None:
    """Publish the cleared result."""
    with connected() as client:
        show_answer(published := client.publish(auction_id, run=run), "parameters", "posted")
    for later in published.affects:
        print(f"Warning: auction {later} took other figures from the ledger. Clear it again.", file=sys.stderr)


@auction.command("case")
def frozen_case(
    auction_id: AuctionId,
    revision: Annotated[int | None, typer.Option(help="By default the latest. The case as frozen is 1.")] = None,
) -> None:
    """Print the frozen case, which `gridclear run` can replay. The auction can then no longer be reopened."""
    import json

    with connected() as client:
        print(json.dumps(client.case(auction_id, revision=revision)))


@commands.command()
def submit(
    auction_id: AuctionId,
    file: TableFile,
    table: BookName = "offers",
    resource: Annotated[str | None, typer.Option(help="Replace only this resource's rows.")] = None,
    dry_run: DryRun = False,
    if_match: IfMatch = None,
    ignored: Ignored = None,
    sheet: Sheet = None,
    *,
    context: typer.Context,
) -> None:
    """Replace your whole book in an auction, and print the receipt.

    Of a workbook with a sheet for each of several books, each is sent, once all have passed a dry run.
    """
    source = context.get_parameter_source("table")
    is_one_book = sheet or resource or if_match or (source and source.name != "DEFAULT")
    with connected() as client:
        tables = {} if is_one_book else _books_in(file, lambda: client.auction(auction_id).tables)
        send = partial(
            client.submit, auction_id, file, resource=resource, if_match=if_match, **_options(ignored, sheet)
        )
        if len(tables) < 2:
            _show_receipt(send(table=table, dry_run=dry_run))
            return
        checked = [send(table=each, dry_run=True) for each in tables]
        for receipt in checked if dry_run else (send(table=each) for each in tables):
            # The warnings that its other sheets were not read do not hold here.
            unread = {f"{receipt.table}: the sheet {shown(name)} was not read" for name in tables.values()}
            _show_receipt(receipt.model_copy(update={"warnings": [w for w in receipt.warnings if w not in unread]}))


def _books_in(file: Path, taken: Callable[[], list[str]]) -> dict[str, str]:
    """The sheet of each book that the auction takes. A file that cannot be read is left to the service to refuse."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    from gridclear_schemas.files.workbooks import is_sheet_of

    try:
        found = CalamineWorkbook.from_path(file).sheets_metadata if file.suffix.lower() in (".xlsx", ".xlsm") else []
    except (CalamineError, OSError):
        return {}
    sheets = [each.name for each in found if each.visible == SheetVisibleEnum.Visible]
    return {table: name for table in (taken() if sheets[1:] else ()) for name in sheets if is_sheet_of(table, name)}


@commands.command()
def withdraw(
    auction_id: AuctionId, resource: ResourceName, table: BookName = "offers", if_match: IfMatch = None
) -> None:
    """Withdraw one resource's rows from your book, and print the receipt."""
    with connected() as client:
        _show_receipt(client.withdraw(auction_id, resource, table=table, if_match=if_match))


@auction.command()
def book(auction_id: AuctionId, table: BookName = "offers") -> None:
    """Print your book as it stands, as CSV that `submit` takes back."""
    import json

    from gridclear_schemas.base import table_of_rows
    from gridclear_schemas.files.writers import to_csv

    with connected() as client:
        rows, etag = client.tagged_book(auction_id, table)
    cells = [{key: json.dumps(cell) if isinstance(cell, list) else cell for key, cell in row.items()} for row in rows]
    sys.stdout.buffer.write(to_csv(table_of_rows(table, cells, ["resource"])))
    print(f"To send it back safely: --if-match {etag}", file=sys.stderr)


@auction.command()
def submissions(auction_id: AuctionId) -> None:
    """List who sent which table when. A participant gets its own receipts."""
    from gridclear_cli.terminal import print_tables
    from gridclear_schemas.base import table_of_rows

    with connected() as client:
        rows = [each.model_dump(mode="json") for each in client.submissions(auction_id)]
    print_tables([table_of_rows("submissions", rows)], None)


@commands.command()
def study(case: CaseFile, wait: Wait = False, overrides: Overrides = None) -> None:
    """Run any case on the service's workers, and print the job."""
    import gridclear

    with connected() as client:
        job = client.study(gridclear.load(case, parse_overrides(overrides)))
        show_answer(follow(client, job) if wait else job)


@commands.command()
def jobs(every: Annotated[bool, typer.Option("--all", help="Also those that have ended.")] = False) -> None:
    """List everyone's running and queued jobs, for staff."""
    from gridclear_cli.terminal import print_tables
    from gridclear_schemas.base import table_of_rows

    with connected() as client:
        found = client.jobs() if every else client.jobs(state="running") + client.jobs(state="queued")
    shown = ("id", "kind", "state", "auction_id", "owner", "created_at", "note")
    rows = [{name: each.model_dump(mode="json")[name] for name in shown} for each in found]
    if rows:
        print_tables([table_of_rows("jobs", rows)], None)
    else:
        print("There are no such jobs.")


@commands.command()
def job(
    job_id: Annotated[int, typer.Argument(metavar="JOB", help="The job's id.")],
    wait: Wait = False,
    cancel: Annotated[bool, typer.Option("--cancel", help="Cancel it.")] = False,
) -> None:
    """Print a job's state and steps."""
    with connected() as client:
        current = client.cancel(job_id) if cancel else client.job(job_id)
        show_answer(follow(client, current) if wait and not cancel else current)


@commands.command()
def results(
    auction_id: Annotated[int | None, typer.Argument(metavar="AUCTION", help="The auction's id.")] = None,
    job_id: Annotated[
        int | None, typer.Option("--job", metavar="JOB", help="A study, or one run of the auction.")
    ] = None,
    as_json: AsJson = False,
    out: OutFolder = None,
    all_rows: AllRows = False,
) -> None:
    """Print an auction's result, or a study's. A participant gets the prices and its own awards."""
    from gridclear.hosting import read_report
    from gridclear_cli.output import deliver

    with connected() as client:
        if auction_id is not None:
            document = client.results(auction_id, run=job_id)
        elif job_id is not None:
            document = client.job_result(job_id)
        else:
            raise InputError("Name an auction, or a job with --job.")
    deliver(read_report(document), as_json=as_json, out=out, all_rows=all_rows)


@enrollment.command()
def forecast(
    file: Annotated[Path | None, typer.Argument(help="An scr-floor case. Leave out to print the forecast.")] = None,
    overrides: Overrides = None,
) -> None:
    """Post the forecast and the excluded programs of a case. Its enrollments are not sent."""
    import json

    import gridclear

    with connected() as client:
        if file:
            client.post_forecast(gridclear.load(file, parse_overrides(overrides) | {"enrollments": "[]"}).to_dict())
        print(json.dumps(client.forecast(), indent=2))


@enrollment.command()
def send(
    file: TableFile, wait: Wait = False, dry_run: DryRun = False, ignored: Ignored = None, sheet: Sheet = None
) -> None:
    """Enroll a table of SCRs, or those of an scr-floor case, and print the job, or with --wait its result."""
    import gridclear
    from gridclear.hosting import read_report
    from gridclear_cli.terminal import print_report
    from gridclear_schemas.files.text import read_json_file

    rows: Any = file
    if file.suffix.lower() == ".json" and isinstance(document := read_json_file(file), dict) and "kind" in document:
        rows = gridclear.load(file).to_dict().get("enrollments", [])
    with connected() as client:
        if dry_run:
            return print_report(read_report(client.check_enrollments(rows, **_options(ignored, sheet))), None)
        check = client.enroll(rows, **_options(ignored, sheet))
        if not wait:
            return show_answer(check)
        result = client.job_result(follow(client, check).id)
    return print_report(read_report(result | {"warnings": [*check.warnings, *result["warnings"]]}), None)


@enrollment.command("list")
def list_enrollments(
    as_json: Annotated[bool, typer.Option("--json", help="Print them in full, as JSON.")] = False,
) -> None:
    """List the enrollments, with their floors and freed MW. An aggregator gets its own."""
    from pydantic_core import to_json

    from gridclear_cli.terminal import print_tables
    from gridclear_schemas.nyiso.enrollments import enrollment_table

    with connected() as client:
        enrolled = client.enrollments()
    if as_json:
        print(to_json(enrolled).decode())
    elif enrolled:
        print_tables([enrollment_table(enrolled)], None)
    else:
        print("There are no enrollments.")


@enrollment.command()
def request(
    resource: ResourceName,
    requested: Annotated[str, typer.Argument(metavar="DATA", help="What you need.")],
    due_at: Annotated[str, typer.Option(metavar="TIME", help="With its offset, such as 2027-05-12T17:00:00-04:00.")],
) -> None:
    """Ask for more data. The resource is ineligible until its aggregator responds."""
    with connected() as client:
        show_answer(client.request_data(resource, requested, due_at))


@enrollment.command()
def transfer(resource: ResourceName, participant: Annotated[str, typer.Argument(help="The new aggregator.")]) -> None:
    """Move a resource to another aggregator, with its floor and its history."""
    with connected() as client:
        show_answer(client.transfer(resource, participant), "terms", "determination")


@enrollment.command()
def totals() -> None:
    """Print the total MW found not exempt."""
    with connected() as client:
        show_answer(client.enrollment_totals())
