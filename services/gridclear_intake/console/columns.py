"""The columns of a table that users fill in, taken from its row's schema."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, get_args, get_origin

from gridclear_schemas.base import Model, models_in
from gridclear_schemas.fields import Exact


@dataclass(frozen=True)
class Field:
    name: str
    meaning: str
    is_required: bool
    unit: str
    shape: Literal["text", "number", "list"]
    choices: tuple[str, ...]
    sample: str
    """The form of a list's cell."""


@cache
def fields_of(row: type[Model]) -> tuple[Field, ...]:
    fields = []
    for name, field in row.model_fields.items():
        types = [*field.metadata, *_mentioned(field.annotation)]
        exact = next((each for each in types if isinstance(each, Exact)), None)
        is_list = any(get_origin(each) is tuple for each in types)
        words = [word for each in types if get_origin(each) is Literal for word in get_args(each)]
        fields.append(
            Field(
                name,
                meaning=" ".join((field.description or "").split()).replace("`", ""),
                is_required=field.is_required(),
                unit=exact.unit if exact else "",
                shape="list" if is_list else "number" if exact or int in types else "text",
                choices=() if is_list else ("true", "false") if bool in types else tuple(map(str, words)),
                sample=_sample(field.annotation) if is_list else "",
            )
        )
    return tuple(fields)


def units_of(row: type[Model]) -> dict[str, str]:
    """By column, in the schema's order."""
    units = {}
    for field in fields_of(row):
        units[field.name] = field.unit
        if field.shape != "list":
            for nested in models_in(row.model_fields[field.name].annotation):
                units |= units_of(nested)
    return units


def _sample(annotation: Any) -> str:
    item = next(models_in(annotation), None)
    return "[{" + ", ".join(f'"{name}": …' for name in item.model_fields) + "}, …]" if item else "[…, …]"


def _mentioned(annotation: Any) -> Iterator[Any]:
    yield annotation
    yield from (inner for argument in get_args(annotation) for inner in _mentioned(argument))
