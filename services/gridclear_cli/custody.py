"""The command that audits the record."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridclear_cli.failure import Failure
from gridclear_schemas.errors import InputError, Problem

if TYPE_CHECKING:
    from gridclear_audit import KeptReceipt

commands = typer.Typer()


def _receipt(path: Path) -> "KeptReceipt":
    from gridclear_audit import KeptReceipt
    from gridclear_schemas.files.text import read_json_file
    from gridclear_schemas.validation import located, validate

    try:
        receipt = validate(KeptReceipt, read_json_file(path))
    except InputError as error:
        raise InputError(located(error.problems, {}, str(path))) from None
    if receipt.version is None:
        raise InputError(Problem("is the receipt of a dry run, which stores nothing", file=str(path)))
    return receipt


@commands.command()
def audit(
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder of `gridclear up`. By default GRIDCLEAR_DATABASE_URL.")
    ] = None,
    head: Annotated[
        list[str] | None, typer.Option(metavar="HASH", help="An event's hash, kept from before. It must be in the log.")
    ] = None,
    receipt: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A receipt that a participant kept. It must be stored.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Check the event chain and every receipt, and replay each published auction. Exit status 1 on any finding."""
    import gridclear_audit as auditing
    from gridclear_stack import administration

    heads, receipts = [each.lower() for each in head or ()], [_receipt(path) for path in receipt or ()]
    if not all(re.fullmatch("[0-9a-f]{64}", each) for each in heads):
        raise InputError(Problem("must be an event's hash, of 64 hexadecimal digits", column="--head"))
    with administration.snapshot(data_dir) as tx:
        report = auditing.audit(tx, heads, receipts)
    if as_json:
        print(json.dumps({name: getattr(report, name) for name in ("findings", "notes", "checked", "head")}, indent=2))
    else:
        counts = ", ".join(f"{name} {count:,}" for name, count in report.checked.items())
        print(*report.findings, *(f"Note: {note}" for note in report.notes), f"Checked: {counts}.", sep="\n")
    if report.findings:
        raise Failure(f"The audit failed. Findings: {len(report.findings):,}.")
    if report.head and not as_json:
        print(f"All is in order. Keep this elsewhere for the next audit: --head {report.head}")
