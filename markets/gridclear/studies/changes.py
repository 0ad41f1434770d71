"""Change a case along one axis."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from gridclear.rounding import half_up, round_shares, rounded
from gridclear.studies.paths import FINEST, Fields, fields_of, get, places_at, rewritten
from gridclear.studies.supply import requalified, shrunk
from gridclear_schemas.base import Case
from gridclear_schemas.errors import InputError, Problem, shown, suggestion
from gridclear_schemas.sweep import Axis, as_text


def _refusal(column: str, message: str) -> InputError:
    return InputError(Problem(message, column=column))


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
        if axis.where and not (own and (rest or axis.how == "share")):
            raise _refusal("where", "needs a path to a field of a table's rows, such as offers.price")
        known = own.union(*(row.model_fields for row in tables.values() if "resource" in own & set(row.model_fields)))
        if unknown := sorted((axis.where or {}).keys() - known):
            raise _refusal("where", f"{unknown[0]!r} is not a field of {table}{suggestion(unknown[0], known)}")
        if not (self._members if axis.how == "share" else self._found(fields_of(self.case))):
            raise _refusal("where" if axis.where else "field", f"{axis.column} finds nothing in the case to change")

    def apply(self, document: Fields, value: Any, seed: str) -> Fields:
        how = self.axis.how
        if how == "share":
            return self._with_share(document, value, seed)
        if how == "set":
            return self._rewritten(document, lambda _: value)
        amount, old, unit = Fraction(repr(value)), self._found(document), 10**self._places
        if how == "total":
            if not (total := sum(old)):
                raise InputError(f"{self.axis.column} adds up to 0, which no factor can bring to {value}")
            units = round_shares([unit * each * amount / total for each in old])
        else:
            units = [half_up(unit * (each * amount if how == "scale" else each + amount)) for each in old]
        new = iter(units)
        changed = self._rewritten(document, lambda _: next(new) / unit)
        changed = requalified(document, changed) if self.axis.field == "offers.mw" else changed
        return shrunk(changed, *self._path) if self.axis.field in ("offers.mw", "offers.icap_mw") else changed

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
        return sorted(chosen, key=lambda index: repr(fields_of(rows[index]))) if self.axis.how == "total" else chosen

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
