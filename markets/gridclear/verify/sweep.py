"""The conditions on a sweep's table. Each point's figures passed their own kind's checker when the point ran."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from gridclear.verify.conditions import equal, same, same_names
from gridclear_schemas.sweep import Axis, Design, GridCell, Point, SweepResult, is_number


def check_sweep(design: Design, result: SweepResult) -> Iterator[str]:
    if len(result.points) != design.points:
        yield f"points: there are {len(result.points)}, but should be {design.points}"
        return
    yield from same("points", "failed", result.failed, sum(each.status == "failed" for each in result.points))
    places = product(*(range(axis.size or 1) for axis in design.vary), range(design.draws))
    for number, (point, (*place, draw)) in enumerate(zip(result.points, places, strict=True), 1):
        yield from same("points", f"the numbers of point {number}", (point.point, point.draw), (number, draw + 1))
        has_failed = point.status == "failed"
        if (bool(point.error), point.case_hash is None) != (has_failed,) * 2 or (has_failed and point.figures):
            yield f"points: point {number} must have either figures and a case, or an error"
        for axis, at in zip(design.vary, place, strict=True):
            value = point.values.get(axis.column)
            if not _fits(axis, at, value) or not (axis.size or value == result.points[draw].values.get(axis.column)):
                yield f"design: {axis.column} is {value} at point {number}, which the sweep does not ask for"
    cells = design.points // design.draws if design.draws > 1 else 0
    yield from same("summary", "its count of cells", len(result.summary), cells)
    for index, cell in enumerate(result.summary[:cells]):
        yield from _check_cell(design, index + 1, cell, result.points[index * design.draws :][: design.draws])


def _fits(axis: Axis, place: int, value: Any) -> bool:
    if axis.values or axis.choice:
        return value in (axis.choice or [(axis.values or [])[place]])
    if not isinstance(value, int | float):
        return False
    # A factor or a share is kept to six places. The coarsest field takes whole numbers.
    rounding = 1e-6 if axis.how in ("scale", "share") else 0.5
    if span := axis.span:
        return abs(value - span.start - place * (span.stop - span.start) / (span.count - 1)) <= rounding
    return axis.uniform is None or axis.uniform[0] - rounding <= value <= axis.uniform[1] + rounding


def _check_cell(design: Design, number: int, cell: GridCell, draws: list[Point]) -> Iterator[str]:
    grid = {axis.column: draws[0].values.get(axis.column) for axis in design.vary if axis.size}
    yield from same("summary", f"cell {number}", cell.values, grid)
    yield from same("summary", f"the draws of cell {number}", cell.succeeded, sum(not each.error for each in draws))
    numeric = {name for each in draws for name, value in each.figures.items() if is_number(value)}
    yield from same_names("summary", cell.figures, numeric)
    for name in sorted(numeric & cell.figures.keys()):
        found = [value for each in draws if is_number(value := each.figures.get(name))]
        expected = sum(found) / len(found), min(found), max(found)
        for (statistic, value), right in zip(cell.figures[name], expected, strict=True):
            yield from equal("summary", f"the {statistic} of {name} in cell {number}", value, right, 1e-5)
