"""What we understood of a book, for its sender to check. It tells of bids, so nobody else may see it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from math import fsum
from typing import Any

from gridclear_schemas.base import Model, Output
from gridclear_schemas.files.headings import fields_of

Row = dict[str, Any]

_NAMED = 20
# A little under 100, so that a slip of two places shows even beside a small change that was meant.
_HUNDREDFOLD = 90


class Changes(Output):
    """Against the sender's last book. Each list names at most 20 resources."""

    added: int
    removed: int
    changed: int
    added_resources: list[str]
    removed_resources: list[str]
    changed_resources: list[str]
    total_mw_before: float | None = None


class Understood(Output):
    resources: int
    segments: int
    total_mw: float | None = None
    """Where MW go by period, of each row's largest."""
    lowest_price: float | None = None
    highest_price: float | None = None
    price_unit: str | None = None
    changes: Changes | None = None
    """Absent for a first book."""
    flags: list[str]
    """Each price or MW that moved about a hundredfold or more."""

    def lines(self) -> list[str]:
        """In words."""
        parts = [f"{_count(self.resources, 'resource')}"]
        if self.total_mw is not None:
            parts += [_count(self.segments, "segment"), f"{self.total_mw:,.15g} MW"]
        if self.lowest_price is not None:
            low, high = f"{self.lowest_price:,.15g}", f"{self.highest_price:,.15g}"
            prices = f"at {low}" if low == high else f"prices from {low} to {high}"
            parts.append(f"{prices} {self.price_unit}")
        lines = [", ".join(parts)]
        if since := self.changes:
            moves = [
                f"{verb} {', '.join(names)}" + f" and {count - len(names):,} more" * (count > len(names))
                for verb, count, names in (
                    ("added", since.added, since.added_resources),
                    ("removed", since.removed, since.removed_resources),
                    ("changed", since.changed, since.changed_resources),
                )
                if count
            ]
            if since.total_mw_before not in (None, self.total_mw):
                moves.append(f"it held {since.total_mw_before:,.15g} MW")
            lines.append(f"Since your last book: {'; '.join(moves) or 'no change'}")
        return [*lines, *(f"Check this: {flag}" for flag in self.flags)]


def understood(model: type[Model], rows: Sequence[Row], earlier: Sequence[Row] | None) -> Understood:
    """Both books are checked rows in their JSON form. `earlier` is None where there was no book."""
    fields = fields_of(model)
    has_mw = "mw" in fields or "max_mw" in fields
    now, prices = _by_resource(rows), [price for row in rows for price in _prices(row)]
    changes, flags = None, []
    if earlier is not None:
        before = _by_resource(earlier)
        added, removed = [name for name in now if name not in before], [name for name in before if name not in now]
        changed = [name for name, own in now.items() if name in before and _differ(own, before[name])]
        changes = Changes(
            added=len(added),
            removed=len(removed),
            changed=len(changed),
            added_resources=added[:_NAMED],
            removed_resources=removed[:_NAMED],
            changed_resources=changed[:_NAMED],
            total_mw_before=_total(earlier) if has_mw else None,
        )
        flags = list(islice((flag for name in changed for flag in _leaps(name, before[name], now[name])), _NAMED))
    return Understood(
        resources=len(now),
        segments=sum(max(1, len(row.get("cost_curve", ())) - 1) for row in rows),
        total_mw=_total(rows) if has_mw else None,
        lowest_price=min(prices, default=None),
        highest_price=max(prices, default=None),
        price_unit=fields["price"].unit if prices else None,
        changes=changes,
        flags=flags,
    )


def _by_resource(rows: Sequence[Row]) -> dict[str, list[Row]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["resource"]].append(row)
    return grouped


def _differ(rows: list[Row], others: list[Row]) -> bool:
    return rows != others and sorted(map(_in_order, rows)) != sorted(map(_in_order, others))


def _in_order(row: Row) -> str:
    return repr(sorted((name, float(value) if type(value) is int else value) for name, value in row.items()))


def _mw(row: Row) -> float:
    if "icap_mw" in row:
        return float(row["icap_mw"] * row.get("accreditation_factor", 1 - row.get("eford", 0)))
    mw = row["mw"] if "mw" in row else row.get("max_mw", 0)
    limits = (each.get("max_mw", mw) for each in row.get("by_period", ()))
    return float(max(mw) if isinstance(mw, list) else max([mw, *limits]))


def _total(rows: Sequence[Row]) -> float:
    return round(fsum(map(_mw, rows)), 3)


def _prices(row: Row) -> Iterator[float]:
    """A cost curve's prices are its slopes."""
    if (price := row.get("price")) is not None:
        yield from price if isinstance(price, list) else [price]
        if row.get("slope"):
            yield round(price + row["slope"] * row.get("max_mw", 0), 6)
    for low, high in pairwise(row.get("cost_curve", ())):
        yield round((high["cost"] - low["cost"]) / (high["mw"] - low["mw"]), 6)
    for each in row.get("by_period", ()):
        yield from _prices({"max_mw": row["max_mw"], **each})


def _leaps(name: str, before: list[Row], now: list[Row]) -> Iterator[str]:
    prices = ([price for row in rows for price in _prices(row)] for rows in (before, now))
    sizes = (list(map(_mw, rows)) for rows in (before, now))
    for what, leap in (("a price", _leap(*prices)), ("MW", _leap(*sizes))):
        if leap:
            yield f"{name}: {what} went from {leap[0]:,.15g} to {leap[1]:,.15g}"


def _leap(old: list[float], new: list[float]) -> tuple[float, float] | None:
    """A slip changes the order of the segments, so the figures that came are held against those that went."""
    gone, come = sorted(set(old) - set(new), key=abs), sorted(set(new) - set(old), key=abs)
    pairs = list(zip(gone, come, strict=True)) if len(gone) == len(come) else []
    pairs += [(max(old, key=abs), max(new, key=abs))] if old and new else []
    return next(((a, b) for a, b in pairs if a and b and max(abs(a / b), abs(b / a)) >= _HUNDREDFOLD), None)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
