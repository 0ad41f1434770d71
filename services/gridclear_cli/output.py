"""Hand a result to the user."""

import sys
from pathlib import Path

from gridclear_schemas.base import Report


def deliver(report: Report, *, as_json: bool, out: Path | None, all_rows: bool) -> None:
    if out:
        from gridclear_reports.files import write_result

        write_result(report, out)
        print(f"Wrote the result to {out}", file=sys.stderr)
    if as_json:
        sys.stdout.buffer.write(report.to_json().encode() + b"\n")
    else:
        from gridclear_cli.terminal import ROWS_SHOWN, print_report

        print_report(report, None if all_rows else ROWS_SHOWN)
