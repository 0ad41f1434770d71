"""Change a case along one axis."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from gridclear.rounding import half_up, round_shares, rounded
from gridclear.studies.paths import FINEST, Fields, fields_of, get, places_at, rewritten
from gridclear.studies.supply import requalified, retired, shrunk
from gridclear_schemas.base import Case
from gridclear_schemas.errors import InputError, Problem, shown, suggestion
from gridclear_schemas.sweep import Axis, as_text


def _refusal(column: str, message: str) -> InputError:
    return InputError(Problem(message, column=column))


def _overruled(node: Any, path: Sequence[str], above: str) -> Iterator[tuple[str, str]]:
    """Each unit whose `by_period` replaces a field on the path, and the path to that unit."""
    if not path:
        return
    name, *rest = path
    if not isinstance(node, list | tuple):
        if any(name in each.changes() for each in get(node, "by_period") or ()):
            yield get(node, "resource") or get(node, "name"), above
        yield from _overruled(get(node, name), rest, f"{above}.{name}")
    elif name.isdecimal():
        yield from _overruled(node[int(name) - 1 : int(name)], rest, f"{above}.{name}")
    else:
        yield from (found for item in node for found in _overruled(item, path, above))


@dataclass(frozen=True)
class Target:
    """An axis, and the place in a case that it changes."""

    axis: Axis
    case: Case
    facts: Mapping[str, Fields]

    @cached_property
    def _path(self) -> list[str]:
        return self.axis.field.split(".")

    @cached_property
    def _places(self) -> int:
        return places_at(type(self.case), self._path)

    def rounded(self, number: float) -> float:
        """A drawn or spaced value, no finer than its field takes."""
        return rounded(Fraction(repr(number)), FINEST if self.axis.how in ("scale", "share") else self._places)

    def check(self) -> None:
        """Refuse an axis that would change nothing, since all its points would look alike."""
        axis, (table, *rest), tables = self.axis, self._path, self.case.table_rows()
        places_at(type(self.case), self._path)
        own = set(tables[table].model_fields) if table in tables else set()
        if axis.how == "share" and (rest or own != {"resource"}):
            raise _refusal("how", "share is for a table that only lists resources, such as elections")
        if axis.how in ("retire", "build") and not ("resource" in own and len(rest) == 1 and rest[0].endswith("mw")):
            raise _refusal("how", f"{axis.how} is for the MW of a table of resources, such as offers.mw")
        if axis.how in ("retire", "build") and any(type(get(r, rest[0])) is tuple for r in getattr(self.case, table)):
            raise _refusal("how", f"{axis.how} needs one figure in a row, but {axis.field} goes by period; use scale")
        if axis.where and not (own and (rest or axis.how == "share")):
            raise _refusal("where", "needs a path to a field of a table's rows, such as offers.price")
        known = own.union(*(row.model_fields for row in tables.values() if "resource" in own & set(row.model_fields)))
        if unknown := sorted((axis.where or {}).keys() - known):
            raise _refusal("where", f"{unknown[0]!r} is not a field of {table}{suggestion(unknown[0], known)}")
        if axis.how == "build":
            return
        if not (self._members if axis.how == "share" else self._found(fields_of(self.case))):
            raise _refusal("where" if axis.where else "field", f"{axis.column} finds nothing in the case to change")

    def apply(self, document: Fields, value: Any, seed: str) -> Fields:
        how = self.axis.how
        if how == "share":
            return self._with_share(document, value, seed)
        if how == "set":
            return self._rewritten(document, lambda _: value)
        if how == "build":
            return self._with_new_row(document, value)
        new = iter(self._new_units(document, value))
        changed = self._rewritten(document, lambda _: next(new) / 10**self._places)
        changed = requalified(document, changed) if self.axis.field == "offers.mw" else changed
        is_size = self.axis.field in ("offers.mw", "offers.icap_mw") or (how == "retire" and self._path[0] == "offers")
        return shrunk(changed, *self._path) if is_size else changed

    def warnings(self) -> Iterator[str]:
        is_supply = self.axis.how == "add" and self.axis.field in ("offers.mw", "offers.max_mw")
        if is_supply and (count := len(self._found(fields_of(self.case)))) > 1:
            yield f"{self.axis.column}: add changes each of {count:,} rows. To move their total, use retire or build."
        if self.axis.how != "build":
            yield from self._missed_periods()

    def _missed_periods(self) -> Iterator[str]:
        table, *rest = self._path
        start = getattr(self.case, table)
        start = [*filter(self._matches, start)] if self.axis.where else start
        if missed := sorted(_overruled(start, rest, table)):
            (unit, rows), units = missed[0], f"{len(missed):,} unit{'s' * (len(missed) > 1)}"
            yield (
                f"{self.axis.column}: by_period replaces this field in some periods for {units}, such as {shown(unit)}."
                f" Those periods keep their values; to change them, vary a field of {rows}.by_period."
            )

    def _new_units(self, document: Fields, value: float) -> list[int]:
        """The new numbers, counted in the field's finest unit."""
        unit, amount = 10**self._places, Fraction(repr(value))
        old = [unit * each for each in self._found(document)]
        if self.axis.how in ("scale", "add"):
            return [half_up(each * amount if self.axis.how == "scale" else each + unit * amount) for each in old]
        total = sum(old)
        if self.axis.how == "total":
            if not total:
                raise InputError(f"{self.axis.column} adds up to 0, which no factor can bring to {value}")
            return round_shares([unit * amount * each / total for each in old])
        if unit * amount > total:
            raise InputError(f"{self.axis.column} is {value:,} MW, but those rows have {float(total / unit):,} MW")
        table, size = self._path
        rows = [document[table][index] for index in self._chosen(document[table])]
        prices = [float(get(row, "price") or 0) for row in rows if get(row, size) is not None]
        return retired([*map(half_up, old)], prices, half_up(unit * amount))

    def _with_new_row(self, document: Fields, mw: float) -> Fields:
        (table, size), given = self._path, self.axis.where or {}
        own = self.case.table_rows()[table].model_fields
        named = {"resource": given.get("resource", "Added " + (" ".join(map(as_text, given.values())) or "supply"))}
        row = {name: value for name, value in {"price": 0, **given, **named, size: mw}.items() if name in own}
        changed = document | {table: [*document[table], row]}
        if facts := {name: value for name, value in given.items() if name not in own}:
            changed["resources"] = [*changed["resources"], named | facts]
        return changed if mw else document

    def _found(self, document: Fields) -> list[Any]:
        """What stands at the path's ends. But for `set`, these are numbers."""
        found: list[Any] = []
        self._rewritten(document, found.append)
        if self.axis.how == "set":
            return found
        for each in found:
            if type(each) not in (int, float, Decimal):
                raise _refusal("how", f"{self.axis.how} needs a number, but {self.axis.field} is {shown(each)}")
        return [Fraction(str(each)) for each in found]

    def _rewritten(self, document: Fields, change: Callable[[Any], Any]) -> Fields:
        def each_number(end: Any) -> Any:
            return [*map(each_number, end)] if isinstance(end, list | tuple) else end if end is None else change(end)

        (table, *rest), at_end = self._path, change if self.axis.how == "set" else each_number
        if table not in self.case.table_rows() or not rest or (rest[0].isdecimal() and not self.axis.where):
            return dict(rewritten(document, self._path, at_end))
        rows = list(document[table])
        for index in self._chosen(rows):
            rows[index] = rewritten(rows[index], rest, at_end)
        return document | {table: rows}

    def _chosen(self, rows: list[Any]) -> list[int]:
        """The rounding of a total must owe nothing to the order of rows."""
        chosen = [index for index, row in enumerate(rows) if self._matches(row)]
        is_shared = self.axis.how in ("total", "retire")
        return sorted(chosen, key=lambda index: repr(fields_of(rows[index]))) if is_shared else chosen

    def _matches(self, row: Any) -> bool:
        facts = self.facts.get(get(row, "resource"), {})
        for name, wanted in (self.axis.where or {}).items():
            held = facts.get(name) if (own := get(row, name)) is None else own
            if not isinstance(held, str | bool | int | float | Decimal | None) or as_text(held) != as_text(wanted):
                return False
        return True

    @cached_property
    def _members(self) -> set[str]:
        return {name for name in self.facts if self._matches({"resource": name})}

    def _with_share(self, document: Fields, share: float, seed: str) -> Fields:
        """Each draw has its own order of the resources, so a greater share lists all that a smaller one does."""
        if not 0 <= share <= 1:
            raise InputError(f"{self.axis.column} is {share}, but a share must lie between 0 and 1")
        order = sorted(self._members, key=lambda name: hashlib.sha256(f"{seed} {name}".encode()).digest())
        listed = [{"resource": name} for name in order[: half_up(Fraction(repr(share)) * len(order))]]
        others = [row for row in document[self.axis.field] if get(row, "resource") not in self._members]
        return document | {self.axis.field: others + listed}
