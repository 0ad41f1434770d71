"""A sweep's charts: each figure along the axis that has the most values."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic_core import to_json

from gridclear_reports.chart import Chart, Line, Plot
from gridclear_schemas.sweep import SweepResult, is_number

_MOST_LINES = 8
Sample = tuple[Mapping[str, Any], Mapping[str, Any]]
"""The axes' values, and the figures there."""


def sweep(result: SweepResult) -> Iterator[Chart]:
    samples: list[Sample] = [(point.values, point.figures) for point in result.points]
    caption = "At each point that succeeded."
    if result.summary and result.summary[0].values:
        samples = [(cell.values, {name: each.mean for name, each in cell.figures.items()}) for cell in result.summary]
        caption = "The mean of the draws that succeeded."
    distinct = {axis: list(dict.fromkeys(_label(values[axis]) for values, _ in samples)) for axis in samples[0][0]}
    along = max(distinct, key=lambda axis: len(distinct[axis]))
    names = [] if all(is_number(values[along]) for values, _ in samples) else distinct[along]
    figures = dict.fromkeys(name for _, found in samples for name, value in found.items() if is_number(value))
    for figure in figures:
        series: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for values, found in samples:
            if is_number(found.get(figure)):
                label = ", ".join(f"{axis} = {_label(value)}" for axis, value in values.items() if axis != along)
                series[label].append((names.index(_label(values[along])) if names else values[along], found[figure]))
        is_cloud = len(series) > _MOST_LINES
        if is_cloud:
            series = {figure: [point for points in series.values() for point in points]}
        lines = []
        for label, points in series.items():
            x, y = zip(*sorted(points), strict=True)
            lines.append(Line(label, x, y, "dots" if is_cloud or names else "joined-dots"))
        yield Plot(f"{figure} by {along}", caption, along, figure, lines, x_names=names)


def _label(value: object) -> str:
    return value if isinstance(value, str) else f"{value:,.15g}" if is_number(value) else to_json(value).decode()
