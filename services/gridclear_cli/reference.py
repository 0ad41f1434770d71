"""The JSON Schema of case files, and the manual's field reference, both made from the schemas."""

import inspect
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from pydantic.fields import FieldInfo

from gridclear.registry import KINDS, kind_named, kind_of
from gridclear_schemas.base import Case, Listed, Model, models_in
from gridclear_schemas.columns import Headings, marks_of

_HEAD = """# Field reference

Made from the schemas with `gridclear schema > docs/fields.md`. [Tables in files](files.md) tells how files are read."""


def case_schema(kind: str) -> dict[str, Any]:
    model = kind_of({"kind": kind}).case
    schema = model.model_json_schema()
    for name, row in model.table_rows().items():
        rows = schema["properties"][name]
        if len(row.model_fields) == 1:
            rows["items"] = {"anyOf": [rows["items"], {"type": "string"}]}
        file = {"type": "string", "description": "A CSV or XLSX file beside the case."}
        schema["properties"][name] = {"description": rows.pop("description", ""), "anyOf": [rows, file]}
    headings = {"type": "array", "items": {"type": "string"}}
    by_table = {"type": "object", "additionalProperties": headings}
    ignoring = "The headings of the columns to pass over: in every table's file, or by table."
    schema["properties"]["ignore_columns"] = {"description": ignoring, "anyOf": [headings, by_table]}
    schema["properties"]["$schema"] = {"type": "string"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def field_reference() -> str:
    parts, seen = [_HEAD], set[type[Model]]()
    for name in KINDS:
        parts += _sections(f"## `{name}`", kind_named(name).case, seen)
    return "\n\n".join(parts)


def _sections(heading: str, model: type[Model], seen: set[type[Model]]) -> Iterator[str]:
    seen.add(model)
    yield heading
    if model.__doc__:
        yield inspect.cleandoc(model.__doc__)
    if issubclass(model, Listed) and model.answer_headings:
        yield f"A file may say yes or no to each row, in a column headed {', '.join(model.answer_headings)}."
    rows = (
        f"| `{name}` | {_default(field)} | {_meaning(field)} |"
        for name, field in model.model_fields.items()
        if name != "kind"
    )
    yield "\n".join(["| Field | Default | Meaning |", "|---|---|---|", *rows])
    for field in model.model_fields.values():
        for inner in models_in(field.annotation):
            if inner not in seen and inner is not Case:
                yield from _sections(f"### {inner.__name__}", inner, seen)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if isinstance(default, tuple):
        return ", ".join(map(str, default))
    return (
        str(default).lower()
        if isinstance(default, bool)
        else str(default)
        if isinstance(default, str | int | float | Decimal)
        else ""
    )


def _meaning(field: FieldInfo) -> str:
    kinds: dict[type[Model], str] = {kind_named(name).case: name for name in KINDS}
    titles = [kinds.get(inner, inner.__name__) for inner in models_in(field.annotation) if inner is not Case]
    links = [f"See [{title}](#{title.lower()})." for title in titles]
    choices = [f"`{choice}`" for choice in _choices(field.annotation)]
    headings = [word for mark in marks_of(field) if isinstance(mark, Headings) for word in mark.words]
    lists = [f"One of {', '.join(choices)}."] * bool(choices) + [f"*Also headed {', '.join(headings)}.*"] * bool(
        headings
    )
    return " ".join([*(field.description or "").split(), *links, *lists])


def _choices(annotation: Any) -> Iterator[str]:
    for argument in getattr(annotation, "__args__", ()):
        yield from [argument] if isinstance(argument, str) else _choices(argument)
