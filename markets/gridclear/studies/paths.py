"""Reach into a case by a dotted path. Rows that do not change stay as they were parsed, so a copy costs little."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, get_args

from gridclear_schemas.base import Case, Model, models_in
from gridclear_schemas.errors import InputError, Problem, suggestion
from gridclear_schemas.fields import Exact

Fields = dict[str, Any]

FINEST = 6
"""Decimal places, where a field sets no limit."""


def fields_of(node: Model | Mapping[str, Any]) -> Fields:
    return {name: getattr(node, name) for name in type(node).model_fields} if isinstance(node, Model) else dict(node)


def get(row: object, name: str) -> Any:
    return row.get(name) if isinstance(row, dict) else getattr(row, name, None)


def places_at(case: type[Case], path: Sequence[str]) -> int:
    """How many decimal places the field takes. A misspelled path is refused."""
    model: type[Model] | None = case
    exact = None
    for name in path:
        if model is None or name.isdecimal():
            continue
        if name not in (known := model.model_fields.keys() - ({"kind"} if model is case else set())):
            raise InputError(Problem(f"{name!r} is not a field that can vary{suggestion(name, known)}", column="field"))
        field = model.model_fields[name]
        exact = next(_exact_in(*field.metadata, field.annotation), None)
        model = next(models_in(field.annotation), None)
    return FINEST if exact is None or exact.places is None else exact.places


def _exact_in(*annotations: object) -> Iterator[Exact]:
    for each in annotations:
        yield from [each] if isinstance(each, Exact) else _exact_in(*get_args(each))


def rewritten(node: Any, path: Sequence[str], change: Callable[[Any], Any]) -> Any:
    """A copy, changed wherever the path ends. A list stands for all its items, unless a number from 1 follows it."""
    if not path:
        return change(node)
    name, *rest = path
    if isinstance(node, list | tuple) and name.isdecimal():
        return [rewritten(item, rest, change) if at == int(name) else item for at, item in enumerate(node, 1)]
    if isinstance(node, list | tuple):
        return [rewritten(item, path, change) for item in node]
    if isinstance(node, Model | Mapping) and name in (fields := fields_of(node)):
        return fields | {name: rewritten(fields[name], rest, change)}
    return node
