"""The cells that differ between two versions of a result's table."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Literal

from gridclear_schemas.base import Cell, Table
from gridclear_schemas.difference import Move

Sort = Literal["prices", "quantities", "money", "other"]

_ALWAYS_IN_A_KEY = ("outage", "period", "rule")
_PROSE = ("reason", "unit")
_PLACES = 6


def sort_of(unit: str) -> Sort:
    if unit.startswith("$"):
        return "prices" if "/" in unit else "money"
    return "quantities" if unit.startswith("MW") else "other"


def moves(before: Table, after: Table) -> Iterator[Move]:
    """Column by column, and in each the greatest change first."""
    key = _key(before, after)
    old, new = _rows(before, key), _rows(after, key)
    for name, column in {each.name: each for each in (*before.columns, *after.columns)}.items():
        if name in key or name in _PROSE:
            continue
        found = []
        for label in old | new:
            had, has = old.get(label, {}), new.get(label, {})
            base, scenario = had.get(name), has.get(name)
            # Of a row that came or went, the figures and the status say enough.
            if base != scenario and ((had and has) or column.places is not None or name == "status"):
                unit = column.unit or str((had or has).get("unit", ""))
                found.append(Move(before.name, label, name, unit, base, scenario, _change(base, scenario, unit)))
        yield from sorted((each for each in found if each.change != 0), key=lambda each: -abs(each.change or 0))


def _key(*tables: Table) -> list[str]:
    """The columns that say what a row is about: the first, and as many after it as tell the rows apart."""
    if tables[0].name == "summary" and all(len(table.rows) <= 1 for table in tables):
        return []
    shared = [column for column in tables[0].columns if all(column in table.columns for table in tables)]
    names = [column.name for column in shared[: next((at for at, each in enumerate(shared) if each.unit), None)]]
    keys = [
        [name for at, name in enumerate(names) if at <= last or name in _ALWAYS_IN_A_KEY] for last in range(len(names))
    ]

    def tells_apart(key: list[str], table: Table) -> bool:
        places = [at for at, column in enumerate(table.columns) if column.name in key]
        return len({tuple(row[at] for at in places) for row in table.rows}) == len(table.rows)

    return next((key for key in keys if all(tells_apart(key, table) for table in tables)), names[:1])


def _rows(table: Table, key: Sequence[str]) -> dict[str, dict[str, Cell]]:
    """By label. Rows that the key does not tell apart are numbered in their order."""
    rows = {}
    seen: Counter[str] = Counter()
    for row in table.rows:
        cells = {
            column.name: round(cell, _PLACES) if isinstance(cell, float) else cell
            for column, cell in zip(table.columns, row, strict=True)
        }
        label = ", ".join(
            cell if isinstance(cell, str) and name != "outage" else f"{name} {cell}"
            for name in key
            if (cell := cells[name]) is not None
        )
        seen[label] += 1
        rows[label if seen[label] == 1 else f"{label} #{seen[label]}".strip()] = cells
    return rows


def _change(base: Cell, scenario: Cell, unit: str) -> float | None:
    absent = 0 if sort_of(unit) in ("quantities", "money") else None
    old, new = (absent if cell is None else cell for cell in (base, scenario))
    if type(old) not in (int, float) or type(new) not in (int, float):
        return None
    return float(Decimal(repr(new)) - Decimal(repr(old)))
