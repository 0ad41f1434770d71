"""Plant an error in each field of a right result: figures, labels, sentences, flags, lists and absent fields."""

import dataclasses
from typing import Literal, get_args, get_origin, get_type_hints

from pydantic import BaseModel

import gridclear
from tests.tampering import changed

NOT_OF_THE_CASE = {"kind", "engine_version", "rules_version", "solver_version", "case_hash", "warnings"}


def _fields(value):
    if isinstance(value, BaseModel):
        return [(field.alias or name, name, field.annotation) for name, field in type(value).model_fields.items()]
    return [(name, name, hint) for name, hint in get_type_hints(type(value)).items()]


def _other_values(value, hint):
    options = (hint, *get_args(hint))
    if labels := [label for each in options if get_origin(each) is Literal for label in get_args(each)]:
        return [label for label in labels if label != value]
    if value is None:
        return [sample for kind, sample in ((float, 1234.5), (str, "other"), (bool, True)) if kind in options]
    if isinstance(value, bool):
        return [not value]
    return ["other"] if isinstance(value, str) else [value + 1, value - 1]


def errors(value, hint=None, path=(), field=""):
    """For each error: the name of its field, its path, and a change to what stands there."""
    if isinstance(value, BaseModel) or dataclasses.is_dataclass(value):
        for key, name, inner in _fields(value):
            if name not in NOT_OF_THE_CASE:
                held, named = getattr(value, name), f"{type(value).__name__}.{name}"
                if held is None:
                    yield from ((named, path, lambda old, k=key, v=v: old | {k: v}) for v in _other_values(None, inner))
                else:
                    yield from errors(held, inner, (*path, key), named)
                    if type(None) in get_args(inner):
                        yield named, path, lambda old, k=key: old | {k: None}
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from errors(inner, None, (*path, key), field)
            yield field, path, lambda old, k=key: {name: each for name, each in old.items() if name != k}
            yield field, path, lambda old, k=key: old | {"other": old[k]}
    elif isinstance(value, list | tuple):
        for index, inner in enumerate(value):
            yield from errors(inner, None, (*path, index), field)
            yield field, path, lambda old, at=index: old[:at] + old[at + 1 :]
            yield field, path, lambda old, at=index: old[: at + 1] + old[at:]
    else:
        yield from ((field, path, lambda _, v=other: v) for other in _other_values(value, hint))


def unnoticed_errors(case, each_field=8):
    """The errors that the checker passes, of the first so many in each field."""
    case = gridclear.parse(case)
    result = gridclear.run(case)
    right, counts, passed = result.to_dict(), {}, []
    assert gridclear.check(case, right) == []
    for field, path, change in errors(result):
        counts[field] = counts.get(field, 0) + 1
        wrong = counts[field] <= each_field and (changed(right, path, change) if path else change(right))
        if wrong and not gridclear.check(case, wrong):
            passed.append((field, path))
    assert len(counts) >= 4
    return passed
