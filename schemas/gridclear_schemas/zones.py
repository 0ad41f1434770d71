"""Demand curves and the tree of zones, for every market that clears against them."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from gridclear_schemas.base import Model, Output
from gridclear_schemas.columns import Headings, RefersTo
from gridclear_schemas.errors import Problem, suggestion
from gridclear_schemas.fields import Exact, Mw, Name
from gridclear_schemas.validation import repeats

MAX_ZONES = 200


class CurvePoint(Model):
    mw: Mw
    """Quantity, MW."""
    price: Annotated[Decimal, Exact(most=1e5)]
    """Price, in the unit of the market's offers."""


class CurveCorner(Output):
    mw: float
    price: float


def _falling(points: tuple[CurvePoint, ...]) -> tuple[CurvePoint, ...]:
    for number, (left, right) in enumerate(pairwise(points), 2):
        if right.mw < left.mw:
            raise ValueError(f"point {number} lies at fewer MW than the point before it; list them by rising MW")
        if right.price > left.price:
            raise ValueError(
                f"rises from {left.price} to {right.price} at point {number}; a demand curve must not rise"
            )
    return points


DemandCurve = Annotated[tuple[CurvePoint, ...], Field(min_length=1, max_length=1000), AfterValidator(_falling)]


class TreeZone(Model):
    name: Annotated[Name, Headings("Zone", "LDA", "Locality", "Zone Name")]
    """The zone's name."""
    parent: Annotated[Name | None, RefersTo("zones"), Headings("Parent Zone", "Parent LDA")] = None
    """The zone that holds this one. Only the root has none."""


def zone_problem(row: int, zone: TreeZone, column: str, message: str) -> Problem:
    return Problem(message, table="zones", row=row, resource=zone.name, column=column)


def unknown_zone(name: str, known: Sequence[str]) -> str:
    return f"{name!r} is not a known zone{suggestion(name, known)}"


def tree_problems(zones: Sequence[TreeZone]) -> Iterator[Problem]:
    """The zones must form one tree."""
    yield from repeats("zones", (zone.name for zone in zones), "name")
    parents = {zone.name: zone.parent for zone in zones}
    roots = [zone.name for zone in zones if zone.parent is None]
    for row, zone in enumerate(zones, 1):
        if zone.parent is None:
            if zone.name != roots[0]:
                yield zone_problem(row, zone, "parent", f"is missing; only the root, {roots[0]!r}, has none")
        elif zone.parent not in parents:
            yield zone_problem(row, zone, "parent", unknown_zone(zone.parent, list(parents)))
        else:
            path = [zone.name]
            while (above := parents.get(path[-1])) is not None and above not in path:
                path.append(above)
            if above == zone.name:
                yield zone_problem(row, zone, "parent", f"the zones form a cycle: {' → '.join([*path, above])}")
