"""What every case and every result has in common."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, PrivateAttr, model_validator

from gridclear_schemas.columns import OWNER, RefersTo, marks_of
from gridclear_schemas.errors import Problem, refuse
from gridclear_schemas.frames import to_frame
from gridclear_schemas.names import near_owners, near_resources, respelled

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_ROWS = 250_000
"""In one upload. A file on disk has no limit."""


def _numeric_defaults(schema: dict[str, Any]) -> None:
    """Pydantic writes a `Decimal` default as text."""
    for field in schema["properties"].values():
        if field.get("type") == "number" and "default" in field:
            field["default"] = float(field["default"])


class Model(BaseModel):
    """Input: frozen, and with no field that we do not know."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        use_attribute_docstrings=True,
        defer_build=True,
        json_schema_extra=_numeric_defaults,
    )

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, without the fields that stand at their default."""
        return self.model_dump(mode="json", exclude_defaults=True)

    @classmethod
    @cache
    def _owner_fields(cls) -> list[str]:
        return [name for name, field in cls.model_fields.items() if OWNER in marks_of(field)]


class Listed(Model):
    """A row that says all by standing in its table. Its first field alone may take its place."""

    answer_headings: ClassVar[tuple[str, ...]] = ()
    """Of a column in which a file says yes or no to each row."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, row: Any) -> Any:
        return {next(iter(cls.model_fields)): row} if isinstance(row, str) else row


def models_in(annotation: Any) -> Iterator[type[Model]]:
    """The models that a field's type mentions."""
    if isinstance(annotation, type) and issubclass(annotation, Model):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def json_lines(rows: Sequence[Model]) -> list[bytes]:
    """Each row as compact JSON, without the fields that stand at their default."""
    return [row.__pydantic_serializer__.to_json(row, exclude_defaults=True) for row in rows]


def rows_hash(rows: Sequence[Model], *, ordered: bool = False) -> str:
    return lines_hash(json_lines(rows), ordered=ordered)


def lines_hash(lines: list[bytes], *, ordered: bool = False) -> str:
    return hashlib.sha256(b"\n".join(lines if ordered else sorted(lines))).hexdigest()


class Case(Model):
    """Parameters and tables. A table is a field that holds a tuple of rows."""

    kind: str

    ordered_tables: ClassVar[frozenset[str]] = frozenset()
    """The tables whose row order has a meaning."""
    unhashed: ClassVar[frozenset[str]] = frozenset()
    """The fields that say how to run it, and change no result."""

    _reading_warnings: tuple[str, ...] = PrivateAttr(default=())

    @classmethod
    @cache
    def table_rows(cls) -> dict[str, type[Model]]:
        """The row model of each table, by the table's name."""
        return {
            name: row
            for name, field in cls.model_fields.items()
            if get_origin(field.annotation) is tuple
            for row in models_in(field.annotation)
        }

    @classmethod
    @cache
    def _references(cls) -> list[tuple[str, str, str]]:
        """Each table and field that names a row of a table, and that table."""
        return [
            (table, name, mark.table)
            for table, row in cls.table_rows().items()
            for name, field in row.model_fields.items()
            for mark in marks_of(field)
            if isinstance(mark, RefersTo)
        ]

    @model_validator(mode="before")
    @classmethod
    def _in_any_letter_case(cls, document: Any) -> Any:
        for table, field, target in cls._references() if isinstance(document, dict) else ():
            if isinstance(rows := document.get(table), list) and isinstance(
                named := document.get(target), list | tuple
            ):
                known = (each.get("name") if isinstance(each, dict) else getattr(each, "name", None) for each in named)
                document = {**document, table: respelled(rows, field, known)}
        return document

    def warnings(self) -> list[str]:
        """What was passed over in its files, and the names that may split one owner or one resource in two."""
        owners = [name for field in self._owner_fields() for group in getattr(self, field) for name in group]
        resources: list[str] = []
        for table, row in self.table_rows().items():
            rows = getattr(self, table) or ()
            owners += (name for field in row._owner_fields() for name in map(attrgetter(field), rows) if name)
            resources += map(attrgetter("resource"), rows if "resource" in row.model_fields else ())
        return [*self._reading_warnings, *near_owners(owners), *near_resources(resources)]

    def _problems(self) -> Iterator[Problem]:
        """Faults that no single field shows."""
        yield from ()

    @model_validator(mode="after")
    def _hold_together(self) -> Self:
        refuse(self._problems())
        return self

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A validated copy. Pydantic's own would skip validation and keep figures cached from the old fields."""
        return self.model_validate(
            {**{name: getattr(self, name) for name in type(self).model_fields}, **(update or {})}
        )

    def digest(self) -> str:
        """The case's hash. Row order, and how a number or a default was written, do not change it."""
        tables = self.table_rows()
        document = self.model_dump(mode="json", exclude_defaults=True, exclude={*tables, *self.unhashed})
        for name in tables:
            if rows := getattr(self, name):
                document[name] = rows_hash(rows, ordered=name in self.ordered_tables)
        return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


Cell = str | float | int | bool | None


@dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""
    places: int | None = None
    """Decimal places to show; None for text."""

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def show(self, cell: Cell) -> str:
        if cell is None:
            return ""
        return str(cell) if self.places is None or isinstance(cell, str) else f"{cell:z,.{self.places}f}"


@dataclass(frozen=True)
class Table:
    """Part of a result, laid out for a terminal or a spreadsheet."""

    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]


def table_of(name: str, key: str, items: Mapping[str, object], columns: Sequence[Column]) -> Table:
    """A row for each item: its key, then the attribute that each column names."""
    rows = [(label, *(getattr(item, column.name) for column in columns)) for label, item in items.items()]
    return Table(name, [Column(key), *columns], rows)


def table_of_rows(name: str, rows: Sequence[Mapping[str, Cell]], if_empty: Sequence[str] = ()) -> Table:
    """A column for each key that any row has."""
    keys = list(dict.fromkeys(key for row in rows for key in row)) or if_empty
    return Table(name, [Column(key) for key in keys], [[row.get(key) for key in keys] for row in rows])


class Output(BaseModel):
    """Part of a result. Its numbers are rounded already, so they are plain floats."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True)


class Report(Output):
    """A result, or a participant's view of one."""

    kind: str = ""
    engine_version: str = ""

    def tables(self) -> list[Table]:
        """The main figures, as tables."""
        raise NotImplementedError

    def frames(self) -> dict[str, "DataFrame"]:
        """The tables as pandas frames, by name. Each frame has its columns' units in `attrs["units"]`."""
        frames = {}
        for table in self.tables():
            frame = frames[table.name] = to_frame(table.rows, [column.name for column in table.columns])
            frame.attrs["units"] = {column.name: column.unit for column in table.columns if column.unit}
        return frames

    def to_json(self, indent: int | None = None) -> str:
        return self.model_dump_json(exclude_none=True, indent=indent)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


class Result(Report):
    """The engine fills in `kind`, the versions and `case_hash`."""

    case_hash: str = ""
    rules_version: int | None = None
    """Of its kind's rules. A result of 0.1.0 states none, and had version 1."""
    solver_version: str | None = None
    """Where a solver had a part in it."""
    warnings: tuple[str, ...] = ()
