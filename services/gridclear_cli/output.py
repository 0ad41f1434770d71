"""Hand a result to the user, and write files."""

import sys
from pathlib import Path

from gridclear_schemas.base import Report
from gridclear_schemas.files.writers import to_csv, to_xlsx, write_files


def write_result(report: Report, folder: Path) -> None:
    """The tables carry a prefix, so that they never replace a case's own tables, such as zones.csv."""
    from gridclear_reports.report import to_html

    tables = report.tables()
    files = {"result.json": report.to_json(indent=2).encode(), "result.xlsx": to_xlsx(tables)}
    write_files(folder, files | {f"result-{table.name}.csv": to_csv(table) for table in tables}, overwrite=True)
    write_files(folder, {"report.html": to_html(report).encode()}, overwrite=True)


def deliver(report: Report, *, as_json: bool, out: Path | None, all_rows: bool) -> None:
    if out:
        write_result(report, out)
        print(f"Wrote the result to {out}", file=sys.stderr)
    if as_json:
        sys.stdout.buffer.write(report.to_json().encode() + b"\n")
    else:
        from gridclear_cli.terminal import ROWS_SHOWN, print_report

        print_report(report, None if all_rows else ROWS_SHOWN)
