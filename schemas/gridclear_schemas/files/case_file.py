"""A case on disk: a JSON document whose tables may be files beside it."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, get_origin

from gridclear_schemas.base import Case, Model, models_in
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.tables import TABLE_SUFFIXES, read_table
from gridclear_schemas.files.text import decode, parse_json, read_bytes, read_json_file
from gridclear_schemas.validation import Origin, located, validate

_PGLIB_UC = {"thermal_generators", "time_periods"}


def read_case_file(path: Path, overrides: Mapping[str, Any], model_of: Callable[[Any], type[Case]]) -> Case:
    """Read and validate a case. `overrides` replace top-level fields; `model_of` finds a document's model."""
    try:
        document, warnings, origins = _document(path)
        model = model_of({**document, **overrides} if isinstance(document, dict) else document)
        document.pop("$schema", None)  # For editors.
        document |= {name: _override(model, name, value) for name, value in overrides.items()}
        for name, row in model.table_rows().items():
            if not isinstance(file := document.get(name), str):
                continue
            if not file.lower().endswith(TABLE_SUFFIXES):
                raise InputError(Problem("must be a list of rows, or the name of a CSV or XLSX file", column=name))
            table = read_table(read_bytes(path.parent / file), name, row, file)
            document[name], origins[name] = table.rows, table.origin
            warnings += table.warnings
        _read_inner_cases(document, model, path.parent, warnings)
    except InputError as error:
        raise InputError(located(error.problems, {}, str(path))) from None
    try:
        case = validate(model, document)
    except InputError as error:
        raise InputError(located(error.problems, origins, str(path))) from None
    case._reading_warnings = tuple(warnings)
    return case


def _read_inner_cases(document: dict[str, Any], model: type[Model], folder: Path, warnings: list[str]) -> None:
    """A field that holds a whole case may name its file."""
    for name, field in model.model_fields.items():
        value, inner = document.get(name), next(models_in(field.annotation), None)
        if inner and issubclass(inner, Case) and isinstance(value, str):
            case = read_case_file(folder / value, {}, partial(lambda model, _: model, inner))
            document[name] = case
            warnings += case._reading_warnings
        elif inner and isinstance(value, list) and any(issubclass(each, Case) for each in _held_by(inner)):
            for row in value:
                if isinstance(row, dict):
                    _read_inner_cases(row, inner, folder, warnings)


def _held_by(model: type[Model]) -> list[type[Model]]:
    return [inner for field in model.model_fields.values() for inner in models_in(field.annotation)]


def _document(path: Path) -> tuple[Any, list[str], dict[str, Origin]]:
    """A case as it stands in its file, or as it is made from a MATPOWER or pglib-uc file."""
    if path.suffix.lower() == ".m":
        from gridclear_schemas.files.matpower import read_matpower

        made = read_matpower(decode(read_bytes(path)))
    elif isinstance(document := read_json_file(path), dict) and document.keys() & _PGLIB_UC and "kind" not in document:
        from gridclear_schemas.files.pglib_uc import read_pglib_uc

        made = read_pglib_uc(document)
    else:
        return document, [], {}
    origins = {table: Origin(str(path), origin.lines) for table, origin in made.origins.items()}
    return made.document, [f"{path.name}: {warning}" for warning in made.warnings], origins


def _override(model: type[Case], name: str, value: Any) -> Any:
    """Text from a command line stands for null, JSON, a table's file or a comma-separated list."""
    if not isinstance(value, str) or name not in model.model_fields:
        return value
    if value == "null" or value.startswith(("[", "{")):
        try:
            return parse_json(value.encode(errors="replace"))
        except InputError as error:
            raise InputError(Problem(str(error), column=name)) from None
    if get_origin(model.model_fields[name].annotation) is tuple and not value.lower().endswith(TABLE_SUFFIXES):
        return [item.strip() for item in value.split(",")] if value else []
    return value
