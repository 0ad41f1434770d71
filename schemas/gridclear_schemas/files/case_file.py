"""A case in files: a JSON document whose tables may stand beside it, or one workbook with a sheet for each table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_origin

from gridclear_schemas.base import Case, Model, models_in
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.case_tables import IGNORE_COLUMNS, Shelf, read_tables
from gridclear_schemas.files.tables import TABLE_SUFFIXES, WORKBOOK_SUFFIXES
from gridclear_schemas.files.text import decode, parse_json
from gridclear_schemas.files.workbooks import is_sheet_of
from gridclear_schemas.validation import Origin, located, validate

_PGLIB_UC = {"thermal_generators", "time_periods"}

ModelOf = Callable[[Any], type[Case]]


def read_case_file(path: Path, overrides: Mapping[str, Any], model_of: ModelOf, shelf: Shelf | None = None) -> Case:
    """Read and validate a case. `overrides` replace top-level fields; `model_of` finds a document's model."""
    return _Reader(path, model_of, shelf or Shelf()).case(overrides)


@dataclass
class _Reader:
    path: Path
    model_of: ModelOf
    shelf: Shelf
    warnings: list[str] = field(default_factory=list)
    origins: dict[str, Origin] = field(default_factory=dict)

    def case(self, overrides: Mapping[str, Any]) -> Case:
        try:
            document = self._document()
            model = self.model_of({**document, **overrides} if isinstance(document, dict) else document)
            document.pop("$schema", None)  # For editors.
            self.warnings += _moved_year(document, overrides)
            document |= {name: _typed(model, name, value) for name, value in overrides.items()}
            self.origins |= read_tables(document, model, self.path, self.shelf, self.warnings)
            self._read_inner_cases(document, model)
        except InputError as error:
            raise InputError(located(error.problems, {}, str(self.path))) from None
        try:
            case = validate(model, document)
        except InputError as error:
            raise InputError(located(error.problems, self.origins, str(self.path))) from None
        case._reading_warnings = tuple(self.warnings)
        return case

    def _document(self) -> Any:
        """A case as it stands in its file, or as it is made from a workbook, a MATPOWER or a pglib-uc file."""
        data = self.shelf.read(self.path)
        if self.path.suffix.lower() in WORKBOOK_SUFFIXES:
            cells, sheets = self.shelf.parameters(data)
            model = self.model_of(cells)
            tables = [name for name in model.table_rows() if any(is_sheet_of(name, each) for each in sheets)]
            return dict.fromkeys(tables, self.path.name) | {name: _typed(model, name, cells[name]) for name in cells}
        if self.path.suffix.lower() == ".m":
            from gridclear_schemas.files.matpower import read_matpower

            made = read_matpower(decode(data))
        elif isinstance(document := parse_json(data), dict) and document.keys() & _PGLIB_UC and "kind" not in document:
            from gridclear_schemas.files.pglib_uc import read_pglib_uc

            made = read_pglib_uc(document)
        else:
            return document
        self.origins = {table: replace(origin, file=str(self.path)) for table, origin in made.origins.items()}
        self.warnings += [f"{self.path.name}: {warning}" for warning in made.warnings]
        return made.document

    def _read_inner_cases(self, document: dict[str, Any], model: type[Model]) -> None:
        """A field that holds a whole case may name its file."""
        for name, declared in model.model_fields.items():
            value, inner = document.get(name), next(models_in(declared.annotation), None)
            if inner and issubclass(inner, Case) and isinstance(value, str):
                case = _Reader(self.path.parent / value, self._inner_model(inner, model), self.shelf).case({})
                document[name] = case
                self.warnings += case._reading_warnings
            elif inner and isinstance(value, list) and any(issubclass(each, Case) for each in _held_by(inner)):
                for row in value:
                    if isinstance(row, dict):
                        self._read_inner_cases(row, inner)

    def _inner_model(self, declared: type[Case], outer: type[Model]) -> ModelOf:
        def model_of(document: Any) -> type[Case]:
            model = self.model_of(document) if declared is Case else declared
            if model is outer:
                raise InputError(Problem("cannot be a sweep itself; add its axes to `vary`", column="kind"))
            if not isinstance(document, dict):
                raise InputError("must be an object with named fields")
            return model

        return model_of


def _moved_year(document: dict[str, Any], overrides: Mapping[str, Any]) -> list[str]:
    """A case that states its `parameters_year` warns of this itself."""
    old, new = (str(each.get("delivery_year", ""))[:9] for each in (document, overrides))
    if not (old and new) or old[:4] == new[:4] or "parameters_year" in document or "zones" in overrides:
        return []
    return [f"delivery_year was changed from {old} to {new}, but the parameters are still those of {old}."]


def _held_by(model: type[Model]) -> list[type[Model]]:
    return [inner for declared in model.model_fields.values() for inner in models_in(declared.annotation)]


def _typed(model: type[Case], name: str, value: Any) -> Any:
    """Text from a command line or a cell stands for null, JSON, a table's file or a comma-separated list."""
    if not isinstance(value, str) or name not in (*model.model_fields, IGNORE_COLUMNS):
        return value
    if value == "null" or value.startswith(("[", "{")):
        try:
            return parse_json(value.encode(errors="replace"))
        except InputError as error:
            raise InputError(Problem(str(error), column=name)) from None
    is_list = name == IGNORE_COLUMNS or get_origin(model.model_fields[name].annotation) is tuple
    if is_list and not any(value.lower().endswith(each) or f"{each}#" in value.lower() for each in TABLE_SUFFIXES):
        return [item.strip() for item in value.split(",")] if value else []
    return value
