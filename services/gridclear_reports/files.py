"""A result as a folder of files."""

from pathlib import Path

from gridclear_reports.report import to_html
from gridclear_schemas.base import Report
from gridclear_schemas.files.writers import to_csv, to_xlsx, write_files


def write_result(report: Report, folder: Path) -> None:
    """The tables carry a prefix, so that they never replace a case's own tables, such as zones.csv."""
    tables = report.tables()
    files = {"result.json": report.to_json(indent=2).encode(), "result.xlsx": to_xlsx(tables)}
    write_files(folder, files | {f"result-{table.name}.csv": to_csv(table) for table in tables}, overwrite=True)
    write_files(folder, {"report.html": to_html(report).encode()}, overwrite=True)
