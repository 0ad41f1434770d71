"""Change a case along one axis. Rows that do not change stay as they were parsed, so a point costs little."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, get_args

from gridclear.rounding import half_up, round_shares
from gridclear_schemas.base import Case, Model, models_in
from gridclear_schemas.errors import InputError, Problem, shown, suggestion
from gridclear_schemas.fields import Exact
from gridclear_schemas.sweep import Axis, as_text

_FINEST = 6
_GONE = object()

Fields = dict[str, Any]


def _refuse(column: str, message: str) -> InputError:
    return InputError(Problem(message, column=column))


def _fields(node: Any) -> Fields:
    return {name: getattr(node, name) for name in type(node).model_fields} if isinstance(node, Model) else dict(node)


def _get(row: Any, name: str) -> Any:
    return row.get(name) if isinstance(row, dict) else getattr(row, name, None)


def _exact_in(annotation: Any) -> Iterator[Exact]:
    if isinstance(annotation, Exact):
        yield annotation
    for argument in get_args(annotation):
        yield from _exact_in(argument)


def resource_facts(case: Case) -> dict[str, Fields]:
    """What any row says of each resource. The `resources` table speaks first."""
    facts: dict[str, Fields] = defaultdict(dict)
    for table, model in sorted(case.table_rows().items(), key=lambda each: each[0] != "resources"):
        for row in (getattr(case, table) or ()) if "resource" in model.model_fields else ():
            facts[row.resource] = {k: v for k, v in _fields(row).items() if v is not None} | facts[row.resource]
    return dict(facts)


def _requalified(before: Fields, after: Fields) -> Fields:
    """A resource's qualified MW move by as much as its offers, or more MW could never be tried."""
    moved: dict[str, Decimal] = defaultdict(Decimal)
    for sign, document in ((-1, before), (1, after)):
        for row in document["offers"]:
            moved[_get(row, "resource")] += sign * Decimal(str(_get(row, "mw") or 0))

    def requalified(row: Any) -> Any:
        qualified, by = _get(row, "qualified_mw"), moved[_get(row, "resource")]
        return _fields(row) | {"qualified_mw": Decimal(str(qualified)) + by} if by and qualified is not None else row

    return after | {table: [*map(requalified, after[table])] for table in ("resources", "offers") if table in after}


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
    def _exact(self) -> Exact | None:
        return self._describe()

    def _describe(self) -> Exact | None:
        """How fine the field may be. A misspelled path is refused."""
        model: type[Model] | None = type(self.case)
        exact = None
        for name in self._path:
            if model is None or name.isdecimal():
                continue
            if name not in model.model_fields or (name == "kind" and model is type(self.case)):
                known = model.model_fields.keys() - {"kind"}
                raise _refuse("field", f"{name!r} is not a field that can vary{suggestion(name, known)}")
            field = model.model_fields[name]
            exact = next((found for part in (*field.metadata, field.annotation) for found in _exact_in(part)), None)
            model = next(models_in(field.annotation), None)
        return exact

    @property
    def _scale(self) -> int:
        scale: int = 10 ** (_FINEST if self._exact is None or self._exact.places is None else self._exact.places)
        return scale

    def rounded(self, number: float) -> float:
        """A drawn or spaced value, no finer than its field takes."""
        scale = self._scale if self.axis.how in ("set", "add", "total") else 10**_FINEST
        return half_up(Fraction(repr(number)) * scale) / scale

    def check(self) -> None:
        """Refuse an axis that would change nothing, since all its points would look alike."""
        axis, table = self.axis, self._path[0]
        self._describe()
        row = self.case.table_rows().get(table)
        if axis.how == "share" and (self._path[1:] or row is None or list(row.model_fields) != ["resource"]):
            raise _refuse("how", "share is for a table that only lists resources, such as elections")
        if axis.where:
            if row is None or (not self._path[1:] and axis.how != "share"):
                raise _refuse("where", "needs a path to a field of a table's rows, such as offers.price")
            rows = self.case.table_rows().values() if "resource" in row.model_fields else [row]
            known = {
                name for each in rows if each is row or "resource" in each.model_fields for name in each.model_fields
            }
            if unknown := sorted(axis.where.keys() - known):
                raise _refuse("where", f"{unknown[0]!r} is not a field of {table}{suggestion(unknown[0], known)}")
        if axis.how == "share":
            stated = [*(axis.values or axis.choice or axis.uniform or ())]
            if not all(0 <= each <= 1 for each in stated + ([axis.span.start, axis.span.stop] if axis.span else [])):
                raise _refuse("how", "a share must lie between 0 and 1")
        found = self._members if axis.how == "share" else self._found(_fields(self.case))
        if not found:
            raise _refuse("where" if axis.where else "field", f"{axis.column} finds nothing in the case to change")

    def apply(self, document: Fields, value: Any, seed: str) -> Fields:
        how = self.axis.how
        if how == "share":
            return self._with_share(document, value, seed)
        if how == "set":
            return self._rewritten(document, lambda _: value)
        amount, old = Fraction(repr(value)), [Fraction(str(each)) for each in self._found(document)]
        if how == "total":
            if not sum(old):
                raise InputError(f"{self.axis.column} adds up to 0, which no factor can bring to {value}")
            factor = amount * self._scale / sum(old)
            units = round_shares([each * factor for each in old])
        else:
            units = [half_up(self._scale * (each * amount if how == "scale" else each + amount)) for each in old]
        # An offer of 0 MW is no offer.
        vanishes = how != "add" and self._exact and self._exact.positive and self._path[-1].endswith("mw")
        new = (_GONE if vanishes and not each and len(self._path) == 2 else each / self._scale for each in units)
        changed = self._rewritten(document, lambda _: next(new))
        return _requalified(document, changed) if self.axis.field == "offers.mw" else changed

    def _found(self, document: Fields) -> list[Any]:
        found: list[Any] = []

        def note(old: Any) -> Any:
            if self.axis.how != "set" and type(old) not in (int, float, Decimal):
                raise _refuse("how", f"{self.axis.how} needs a number, but {self.axis.field} is {shown(old)}")
            found.append(old)
            return old

        self._rewritten(document, note)
        return found

    def _rewritten(self, document: Fields, change: Callable[[Any], Any]) -> Fields:
        table, *rest = self._path
        rows = document[table]
        if not self.axis.where or not rows:
            rewritten: Fields = self._below(document, self._path, change)
            return rewritten
        chosen = [index for index, row in enumerate(rows) if self._matches(row)]
        changed = {index: self._below(rows[index], rest, change) for index in self._in_order(rows, chosen)}
        return document | {table: [new for at, row in enumerate(rows) if (new := changed.get(at, row)) is not _GONE]}

    def _in_order(self, rows: Any, chosen: list[int]) -> list[int]:
        """The rounding of a total must owe nothing to the order of rows."""
        return sorted(chosen, key=lambda index: repr(_fields(rows[index]))) if self.axis.how == "total" else chosen

    def _below(self, node: Any, path: list[str], change: Callable[[Any], Any]) -> Any:
        """A copy of the node, changed at the end of the path."""
        if isinstance(node, list | tuple) and (path or self.axis.how != "set"):
            if path and path[0].isdecimal():
                chosen, path = [index for index in [int(path[0]) - 1] if 0 <= index < len(node)], path[1:]
            else:
                chosen = self._in_order(node, list(range(len(node)))) if path else list(range(len(node)))
            changed = {index: self._below(node[index], path, change) for index in chosen}
            return [new for index, item in enumerate(node) if (new := changed.get(index, item)) is not _GONE]
        if not path:
            return node if node is None and self.axis.how != "set" else change(node)
        if not isinstance(node, Model | Mapping) or path[0] not in (fields := _fields(node)):
            return node
        inner = self._below(fields[path[0]], path[1:], change)
        return (
            _GONE if inner is _GONE and fields.get("resource") else fields | {path[0]: 0 if inner is _GONE else inner}
        )

    def _matches(self, row: Any) -> bool:
        facts = self.facts.get(_get(row, "resource"), {})
        for name, wanted in (self.axis.where or {}).items():
            held = facts.get(name) if (own := _get(row, name)) is None else own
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
        table = self._path[0]
        return document | {
            table: [row for row in document[table] if _get(row, "resource") not in self._members] + listed
        }
