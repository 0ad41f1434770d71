"""A table on a page: filtered, sorted and paged by the page's own query, so that it needs no script."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import Any, Self
from urllib.parse import urlencode

from flask import g, request

from gridclear_intake.console import api
from gridclear_intake.downloads import as_cell
from gridclear_reports.layout import heading, words, worth_showing
from gridclear_schemas.base import Column, Table

PAGE_ROWS = 25
_LATEST = 200


class Link(str):
    """A cell that leads to another page, or with `posts`, a button."""

    href: str
    posts: bool

    def __new__(cls, text: object, href: str, *, posts: bool = False) -> Self:
        link = super().__new__(cls, text)
        link.href, link.posts = href, posts
        return link


class Pager:
    """One page of a list. A page number that is out of range gives the nearest page."""

    def __init__(self, total: int, wanted: str | int) -> None:
        self.total, self.pages = total, max(1, -(-total // PAGE_ROWS))
        number = int(wanted) if str(wanted).isdecimal() and len(str(wanted)) < 10 else 1
        self.number = min(max(number, 1), self.pages)
        self.start, self.stop = (self.number - 1) * PAGE_ROWS, min(self.number * PAGE_ROWS, total)

    def moves(self) -> list[tuple[str, int]]:
        back = [("First", 1), ("Previous", self.number - 1)] if self.number > 1 else []
        return back + ([("Next", self.number + 1), ("Last", self.pages)] if self.number < self.pages else [])

    def __str__(self) -> str:
        return f"Rows {self.start + 1:,} to {self.stop:,} of {self.total:,}" if self.total else "No row matches"


class Listing:
    def __init__(self, table: Table) -> None:
        table = next(iter(worth_showing([table], "participant" if g.me.role == "participant" else "")), table)
        self.table, self.filter = table, self._setting(table, "filter").strip()
        rows, wanted = list(table.rows), self.filter.casefold()
        if wanted:
            rows = [row for row in rows if any(wanted in text.casefold() for text in self._texts(row))]
        order, names = self._setting(table, "sort"), [column.name for column in table.columns]
        name, is_falling = order.removeprefix("-"), order.startswith("-")
        self.sorted_by = (name, "descending" if is_falling else "ascending") if name in names else None
        if self.sorted_by:
            at = names.index(name)
            filled = sorted((row for row in rows if row[at] is not None), key=lambda row: _rank(row[at]))
            rows = (filled[::-1] if is_falling else filled) + [row for row in rows if row[at] is None]
        self.pager = Pager(len(rows), self._setting(table, "page"))
        self.rows = rows[self.pager.start : self.pager.stop]

    @staticmethod
    def _setting(table: Table, name: str) -> str:
        return request.args.get(f"{table.name}.{name}", "")

    def _texts(self, row: Sequence[Any]) -> list[str]:
        """A number is found with or without its separators."""
        shown = [column.show(cell) for column, cell in zip(self.table.columns, row, strict=True)]
        return shown + [text.replace(",", "") for text in shown]

    def kept(self, *dropped: str) -> dict[str, str]:
        """The page's query, without these settings of this table."""
        names = {f"{self.table.name}.{name}" for name in dropped}
        return {name: value for name, value in request.args.items() if name not in names}

    def link(self, setting: str, value: object) -> str:
        query = self.kept(setting, "page") | {f"{self.table.name}.{setting}": value}
        return f"?{urlencode(query)}#{self.table.name}"


def _rank(cell: object) -> tuple[int, float, str]:
    if isinstance(cell, datetime):
        return 0, cell.timestamp(), ""
    return (0, cell, "") if isinstance(cell, int | float) else (1, 0, str(cell).casefold())


def records(name: str, rows: Sequence[Mapping[str, Any]], units: Mapping[str, str] | None = None) -> Table:
    """Rows in their JSON form, as a table. Every number keeps all its digits. `units` also order the columns."""
    cells = [{key: as_cell(value) for key, value in flat(row).items()} for row in rows]
    columns = []
    present = dict.fromkeys(key for row in cells for key in row)
    for key in filter(present.__contains__, dict.fromkeys([*(units or ()), *present])):
        values = [row[key] for row in cells if row.get(key) is not None]
        is_numeric = values and all(type(value) in (int, float) for value in values)
        places = max(len(f"{value:.9f}".rstrip("0").partition(".")[2]) for value in values) if is_numeric else None
        unit = (units or {}).get(key, "")
        columns.append(Column(key, unit, max(places, 2) if places is not None and "$" in unit else places))
    return Table(name, columns, [[row.get(column.name) for column in columns] for row in cells])


def in_markets_words(table: Table) -> Table:
    """A comparison names a result's tables and columns. They read here as they do on the result's own page."""
    if [column.name for column in table.columns[:4]] != ["table", "row", "column", "unit"]:
        return table
    rows = [
        [words(str(name)), row, heading(Column(str(column), str(unit))), unit, *rest]
        for name, row, column, unit, *rest in table.rows
    ]
    return replace(table, rows=rows)


def flat(row: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a nested object are columns too, named as in a file."""
    cells: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, Mapping):
            cells |= {f"{name}_{key}" if key in row else key: each for key, each in flat(value).items()}
        else:
            cells[name] = value
    return cells


def in_words(value: object) -> str:
    match value:
        case Mapping():
            return "; ".join(f"{name}: {in_words(each)}" for name, each in value.items())
        case list() | tuple():
            return ", ".join(map(in_words, value))
        case bool():
            return "yes" if value else "no"
        case float() | Decimal():
            return f"{float(value):.15g}"
    return "none" if value is None else str(value)


def newest_first(
    model: type[api.M], path: str, *, cursor: str = "before", **query: object
) -> tuple[list[api.M], str | None]:
    """The latest of a long list, or those before the page's cursor, and the link to the ones before them."""
    return latest_of(api.backwards(model, path, request.args.get(cursor), **query), cursor)


def latest_of(items: Iterable[api.M], cursor: str = "before") -> tuple[list[api.M], str | None]:
    found = list(islice(items, _LATEST))
    return found, f"?{cursor}={dict(found[-1])['id']}" if len(found) == _LATEST else None
