"""Results as tables in a terminal."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from gridclear_schemas.base import Report, Table

ROWS_SHOWN = 25
_WIDTH_OFF_A_TERMINAL = 160


def print_report(report: Report, rows: int | None = ROWS_SHOWN, only: Sequence[str] | None = None) -> None:
    print_tables((table for table in report.tables() if only is None or table.name in only), rows)
    warnings = getattr(report, "warnings", ())
    for warning in warnings[:rows]:
        print(f"Warning: {warning}", file=sys.stderr)
    if rows is not None and len(warnings) > rows:
        print(f"... and {len(warnings) - rows:,} more warnings", file=sys.stderr)


def print_tables(tables: Iterable[Table], rows: int | None = ROWS_SHOWN) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _WIDTH_OFF_A_TERMINAL
    for table in tables:
        if table.rows:
            _print_table(table, rows, width)


def _print_table(table: Table, rows: int | None, width: int) -> None:
    shown = table.rows[:rows]
    filled = [(at, column) for at, column in enumerate(table.columns) if any(row[at] is not None for row in shown)]
    reasons = [(row[0], row[at]) for at, column in filled if column.name == "reason" for row in shown]
    filled = [(at, column) for at, column in filled if column.name != "reason"]
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for _, column in filled:
        heading = column.name
        if column.unit:
            heading = f"{heading.removesuffix('_mw').removesuffix('_pct')}\n{column.unit}"
        heading = heading if "." in column.name else heading.replace("_", " ")
        grid.add_column(Text(heading), justify="left" if column.places is None else "right")
    for row in shown:
        grid.add_row(*(Text(column.show(row[at])) for at, column in filled))

    # A narrow terminal wraps the lines: to cut a number short would misstate it.
    needed = Console(width=10_000).measure(grid).maximum
    console = Console(width=max(width, needed), highlight=False)
    console.print(Text(f"\n{table.name.replace('_', ' ').capitalize()}", style="bold"))
    console.print(grid)
    if len(shown) < len(table.rows):
        print(f"... and {len(table.rows) - len(shown):,} more rows; --all shows them")
    if reasons:
        print()
    for name, reason in reasons:
        print(textwrap.fill(f"{name}: {reason}", width, initial_indent="  ", subsequent_indent="      "))
