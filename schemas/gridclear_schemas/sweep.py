"""A sweep: one case, run at many points."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, TypeGuard

from pydantic import Field, JsonValue, model_validator
from pydantic_core import to_json

from gridclear_schemas.base import Case, Cell, Column, Model, Output, Result, Table
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import Name

MOST_POINTS = 10_000
MOST_FIGURES = 200
"""At one point."""
_OWN_COLUMNS = ("point", "draw", "status", "error")

Number = Annotated[float, Field(allow_inf_nan=False, ge=-1e12, le=1e12)]
Values = Annotated[list[JsonValue], Field(min_length=1, max_length=MOST_POINTS)]


class Span(Model):
    """Evenly spaced values."""

    start: Number
    """The first."""
    stop: Number
    """The last."""
    count: Annotated[int, Field(ge=2, le=MOST_POINTS)]
    """How many."""


class Axis(Model):
    """One thing that varies. Give `values` or `span` for a grid, or else `uniform`, `normal` or `choice` for draws."""

    field: Name
    """Its path in the case, such as `price_cap` or `zones.planning.net_cone`. A list stands for all its items, unless
    a number from 1 follows it."""
    where: dict[Name, str | bool | Number] | None = None
    """Which rows of the path's table, such as `{"name": "RTO"}`. A row has the facts of its resource too."""
    how: Literal["set", "scale", "add", "total", "retire", "build", "share"] = "set"
    """The value replaces the field, multiplies it or adds to it, in each row. `total` scales the rows so that they add
    up to the value. `retire` takes that many MW from them in all, the cheapest first. `build` adds one row of that many
    MW, with the fields that `where` gives, at a price of 0 unless it gives one. `share` makes a table of resources,
    such as `elections`, list that share, 0 to 1, of those that match."""
    name: Name | None = None
    """Its column in the result. If absent, the path."""
    values: Values | None = None
    """The values of a grid."""
    span: Span | None = None
    """The values of a grid, evenly spaced."""
    uniform: tuple[Number, Number] | None = None
    """Draw between these two."""
    normal: tuple[Number, Number] | None = None
    """Draw with this mean and standard deviation."""
    choice: Values | None = None
    """Draw one of these."""

    @property
    def column(self) -> str:
        rows = ",".join(f"{key}={as_text(value)}" for key, value in sorted((self.where or {}).items()))
        table, dot, rest = self.field.partition(".")
        how = f":{self.how}" if self.how in ("retire", "build") else ""
        return self.name or (f"{table}[{rows}]{dot}{rest}" if rows else self.field) + how

    @property
    def size(self) -> int:
        """Its count of values in the grid, or 0 if it is drawn."""
        return self.span.count if self.span else len(self.values or ())

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        if sum(each is not None for each in (self.values, self.span, self.uniform, self.normal, self.choice)) != 1:
            raise ValueError("give one of values, span, uniform, normal and choice")
        if (self.uniform and self.uniform[0] > self.uniform[1]) or (self.normal and self.normal[1] < 0):
            raise ValueError("uniform must name the lower bound first, and a standard deviation cannot be negative")
        listed = self.values or self.choice or []
        if any(isinstance(each, float) and not math.isfinite(each) for each in listed):
            raise ValueError("its values must be finite")
        if self.how != "set" and not all(is_number(each) and abs(each) <= 1e12 for each in listed):
            raise ValueError(f"the values for {self.how} must be numbers")
        stated: list[Any] = [*listed, *(self.uniform or ()), *((self.span.start, self.span.stop) if self.span else ())]
        if self.how == "share" and not all(0 <= each <= 1 for each in stated):
            raise ValueError("a share must lie between 0 and 1")
        if self.how in ("retire", "build") and any(each < 0 for each in stated):
            raise ValueError(f"the MW to {self.how} cannot be negative; retire takes MW away, and build adds them")
        return self


def is_number(value: object) -> TypeGuard[float]:
    return type(value) in (int, float)


def as_text(value: object) -> str:
    """So that 7, 7.0 and "7" are one value, and so are true and "true"."""
    if value is None or isinstance(value, bool):
        return "true" if value else "false"
    return value if isinstance(value, str) else f"{float(value):.15g}"  # type: ignore[arg-type]


class Figure(Model):
    """A figure to report at each point. Text alone stands for `field`."""

    field: Name | None = None
    """Its path in the result, such as `zones.RTO.price`. `*` stands for every name, and gives a column for each."""
    formula: Name | None = None
    """In place of `field`: numbers and the names of earlier columns, with `+ - * /` and brackets."""
    name: Name | None = None
    """Its column. If absent, the path or the formula."""

    @property
    def column(self) -> str:
        return self.name or self.field or self.formula or ""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, row: Any) -> Any:
        return {"field": row} if isinstance(row, str) else row

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if (self.field is None) == (self.formula is None):
            raise ValueError("give either field or formula")
        return self


class Design(Case):
    """Which points to run, and what to report of each."""

    kind: Literal["sweep"]
    vary: Annotated[tuple[Axis, ...], Field(min_length=1, max_length=20)]
    """The axes. They change the case in this order."""
    draws: Annotated[int, Field(ge=1, le=MOST_POINTS)] = 1
    """How often each cell of the grid is run. Every cell gets the same draws."""
    seed: Annotated[int, Field(ge=0, lt=2**53)] = 0
    """The same seed gives the same draws."""
    outputs: Annotated[tuple[Figure, ...], Field(max_length=MOST_FIGURES)] = ()
    """If absent: the result's top-level figures, and each zone's price."""

    ordered_tables = frozenset({"vary", "outputs"})

    @property
    def points(self) -> int:
        return self.draws * math.prod(axis.size or 1 for axis in self.vary)

    def _problems(self) -> Iterator[Problem]:
        if self.points > MOST_POINTS:
            yield Problem(f"makes {self.points:,} points, but a sweep may have at most {MOST_POINTS:,}", column="vary")
        if self.draws > 1 and all(axis.size and axis.how != "share" for axis in self.vary):
            yield Problem("nothing is drawn; give an axis uniform, normal or choice, or leave this out", column="draws")
        taken = list(_OWN_COLUMNS)
        named = {"vary": [each.column for each in self.vary], "outputs": [each.column for each in self.outputs]}
        for table, columns in named.items():
            for number, column in enumerate(columns, 1):
                if column in taken:
                    yield Problem(f"{column!r} is a column already", table=table, row=number, column="name")
                taken.append(column)


class Point(Output):
    point: int
    """Its number, from 1."""
    draw: int
    status: Literal["succeeded", "failed"]
    values: dict[str, JsonValue]
    """Each axis's value."""
    figures: dict[str, Cell]
    error: str | None = None
    warning: str | None = None
    """The first of its run's warnings."""
    case_hash: str | None = None
    """Of the case as it was run at this point."""


class Spread(Output):
    mean: float
    least: float
    most: float


class GridCell(Output):
    """All the draws at one place in the grid."""

    values: dict[str, JsonValue]
    succeeded: int
    figures: dict[str, Spread]


class SweepResult(Result):
    case_kind: str
    case_rules_version: int | None = None
    """Of the rules that each point ran under."""
    failed: int
    points: list[Point]
    summary: list[GridCell]
    """Empty unless there are several draws."""

    def tables(self) -> list[Table]:
        drawn = bool(self.summary)
        points = [
            {"point": each.point, **({"draw": each.draw} if drawn else {}), **each.values, **each.figures}
            for each in self.points
        ]
        table = _tidy("points", points)
        rows = [(*row, each.status, each.error) for row, each in zip(table.rows, self.points, strict=True)]
        summary = [
            {**cell.values, "figure": name, "draws": cell.succeeded, **dict(spread)}
            for cell in self.summary
            for name, spread in cell.figures.items()
        ]
        tables = [Table("points", [*table.columns, Column("status"), Column("error")], rows)]
        return [*tables, _tidy("summary", summary)] if summary else tables


def _tidy(name: str, rows: list[dict[str, Any]]) -> Table:
    """A column of numbers shows as many decimal places as its finest needs, up to four."""
    columns = []
    for key in dict.fromkeys(key for row in rows for key in row):
        cells = [row[key] for row in rows if row.get(key) is not None]
        fits = (places for places in range(4) if all(round(cell, places) == cell for cell in cells))
        columns.append(Column(key, places=next(fits, 4) if all(map(is_number, cells)) else None))
    return Table(name, columns, [[_cell(row.get(column.name)) for column in columns] for row in rows])


def _cell(value: Any) -> Cell:
    return to_json(value).decode() if isinstance(value, list | dict) else value
