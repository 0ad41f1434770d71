"""The columns of a table that users fill in, taken from its row's schema."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, get_args, get_origin

from gridclear_reports.layout import words as as_words
from gridclear_schemas.base import Model, models_in
from gridclear_schemas.columns import marks_of
from gridclear_schemas.fields import Exact

_LABELS = {
    "participant": "Owner",
    "mw": "Quantity",
    "min_mw": "Minimum",
    "max_mw": "Maximum",
    "icap_mw": "Installed capacity",
    "qualified_mw": "Qualified capacity",
    "delist": "De-list type",
    "slope": "Price slope",
    "no_load_cost": "No-load cost",
    "startup_cost": "Start-up cost",
    "startup_costs": "Start-up costs by hours off",
    "startup_mw": "Start-up limit",
    "shutdown_mw": "Shut-down limit",
    "min_up_hours": "Minimum run time",
    "min_down_hours": "Minimum down time",
    "initial_on": "On at the start",
    "initial_hours": "Hours in that state",
    "initial_mw": "Output at the start",
    "reserve_mw": "10-minute reserve",
    "reserve_30_mw": "30-minute reserve",
    "start_minutes": "Time to start",
    "initial_mwh": "Stored at the start",
    "final_mwh": "Stored at the end",
}
"""Where a field's own name is not the market's word."""


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    meaning: str
    is_required: bool
    unit: str
    shape: Literal["text", "number", "list"]
    choices: tuple[str, ...]
    sample: str
    """The form of a list's cell."""

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


@cache
def fields_of(row: type[Model]) -> tuple[Field, ...]:
    fields = []
    for name, field in row.model_fields.items():
        types = marks_of(field)
        exact = next((each for each in types if isinstance(each, Exact)), None)
        is_list = any(get_origin(each) is tuple for each in types)
        words = [word for each in types if get_origin(each) is Literal for word in get_args(each)]
        fields.append(
            Field(
                name,
                label=_LABELS.get(name) or as_words(re.sub("_(mwh?|pct)$", "", name) if exact else name),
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
