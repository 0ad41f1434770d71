"""A case on disk: a JSON document whose tables may be files beside it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_origin

from gridclear_schemas.base import Case
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.tables import TABLE_SUFFIXES, read_table
from gridclear_schemas.files.text import parse_json, read_bytes, read_json_file
from gridclear_schemas.validation import Origin, located, validate


def read_case_file(path: Path, overrides: Mapping[str, Any], model_of: Callable[[Any], type[Case]]) -> Case:
    """Read and validate a case. `overrides` replace top-level fields; `model_of` finds a document's model."""
    origins: dict[str, Origin] = {}
    warnings: list[str] = []
    try:
        document = read_json_file(path)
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
    except InputError as error:
        raise InputError(located(error.problems, {}, str(path))) from None
    try:
        case = validate(model, document)
    except InputError as error:
        raise InputError(located(error.problems, origins, str(path))) from None
    case._reading_warnings = tuple(warnings)
    return case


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
