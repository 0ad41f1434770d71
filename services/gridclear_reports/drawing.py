"""Draw a chart as SVG.

The API draws in the process that takes bids, so a chart must cost milliseconds.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape

from gridclear_reports.chart import Bars, Chart, Line, Plot
from gridclear_reports.scales import Scale, span_of, ticks

# After Okabe and Ito's palette, whose colours stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#1c2733", "#cc79a7", "#e69f00", "#56b4e9", "#8a949e")
_INK, _QUIET, _AXIS, _GRID = "#1c2733", "#4d5966", "#aab4be", "#e6eaee"
_DASHES = {"dashed": "5 2.5", "dotted": "1.6 4"}
_FONT = {"font_family": "Arial, Liberation Sans, sans-serif", "font_size": 10}
_LETTER, _LINE = 5.7, 14
"""The room for a letter and for a line. The browser sets the text, so its width is an estimate."""
_WIDTH, _HEIGHT, _TOP, _RIGHT, _UNDER_AXIS = 370, 240, 8, 362, 32
_LONGEST_NAME = 26
_MOST_MARKERS = 40

Key = tuple[str, str]
"""A label in the legend, and its sample, drawn around (0, 0)."""


def to_svg(chart: Chart) -> str:
    """One `<svg>` element. It can stand in a page beside others, or be served as an image."""
    legend, legend_height = _legend(_keys(chart))
    floor = _HEIGHT - _UNDER_AXIS - legend_height
    if isinstance(chart, Bars):
        floor = max(floor, _TOP + len(chart.names) * (5 + 9 * _side_by_side(chart)))
    return _tag(
        "svg",
        *(_plot(chart, floor) if isinstance(chart, Plot) else _bars(chart, floor)),
        _tag("g", *legend, transform=f"translate(0 {floor + _UNDER_AXIS})"),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {_WIDTH} {floor + _UNDER_AXIS + legend_height}",
        role="img",
        aria_label=chart.title,
        **_FONT,
    )


def _plot(plot: Plot, floor: int) -> Iterator[str]:
    y = Scale(span_of((each for line in plot.lines for each in line.y), plot.y_range), (floor, _TOP))
    heights = ticks(y.values, 7)
    left = round(_LINE + 8 + _room(heights.values()))
    named = range(len(plot.x_names))
    x = Scale(span_of([*named, *(each for line in plot.lines for each in line.x)], plot.x_range), (left, _RIGHT))
    for value, label in heights.items():
        yield _stroke([(left, y(value)), (_RIGHT, y(value))], _GRID)
        yield _text(label, left - 5, y(value), "end")
    yield _tag("g", _text(_short(plot.y_label, 32), -(floor + _TOP) / 2, 7), transform="rotate(-90)")
    yield from _frame(x, _named_ticks(plot.x_names, x) or _fitting_ticks(x), _short(plot.x_label, 56), floor)
    curves, dots = list[str](), list[str]()
    for place, line in enumerate(plot.lines):
        points = [(x(across), y(up)) for across, up in zip(line.x, line.y, strict=True)]
        (dots if line.style == "dots" else curves).append(_line(line, place, points, points))
    # An inner picture cuts off what a zoom leaves outside.
    width, height = _RIGHT - left, floor - _TOP
    yield _tag("svg", *curves, x=left, y=_TOP, width=width, height=height, viewBox=f"{left} {_TOP} {width} {height}")
    yield from dots


def _line(line: Line, place: int, path: Sequence[tuple[float, float]], marks: Sequence[tuple[float, float]]) -> str:
    colour = _colour(place if line.colour is None else line.colour)
    if line.style == "dots":
        return "".join(_tag("circle", cx=x, cy=y, r=3.6, fill=colour, stroke="#fff") for x, y in marks)
    is_marked = line.style == "joined-dots" and len(line.x) <= _MOST_MARKERS
    circles = (_tag("circle", cx=x, cy=y, r=2.4, fill=colour) for x, y in marks if is_marked)
    return _stroke(path, colour, 1.7, _DASHES.get(line.style, "none")) + "".join(circles)


def _bars(bars: Bars, floor: int) -> Iterator[str]:
    spans, reached = list[tuple[int, int, float, float]](), [0.0] * len(bars.names)
    for place, values in enumerate(bars.series.values()):
        for row, value in enumerate(values):
            start = reached[row] if bars.stacked else 0
            reached[row] = start + value
            spans.append((place, row, start, reached[row]))
    side_by_side = _side_by_side(bars)
    labelled = [len(bars.series) - 1] if bars.stacked else range(side_by_side if side_by_side <= 2 else 0)
    figures = {(place, row): f"{end:z,.{bars.places}f}" for place, row, _, end in spans if place in labelled}
    names, ends = [_short(name, _LONGEST_NAME) for name in bars.names], [0, *(end for *_, end in spans)]
    values = 1.05 * min(ends), max(ends) if any(ends) else 1
    x = Scale(values, (round(8 + _room(names)), _RIGHT - 4 - _room(figures.values())))
    # One or two bars must not fill the whole height.
    spare = max(0, 4 - len(names) * side_by_side) / 2
    y = Scale((-0.6 - spare, len(names) - 0.4 + spare), (_TOP, floor))
    yield from _frame(x, _fitting_ticks(x), bars.unit, floor)
    yield from (_text(name, x.places[0] - 5, y(row), "end") for row, name in enumerate(names))
    thickness = 0.72 / side_by_side
    for place, row, start, end in spans:
        top = row - 0.36 + place % side_by_side * thickness
        left, right = sorted((x(start), x(end)))
        size = {"width": right - left, "height": y(top + thickness) - y(top)}
        yield _tag("rect", x=left, y=y(top), fill=_colour(place), **size)
        if (place, row) in figures:
            # Always on the right: on the left, a long figure would run into the bar's name.
            yield _text(figures[place, row], x(max(end, 0)) + 3, y(top + thickness / 2), "start", _INK)


def _side_by_side(bars: Bars) -> int:
    return 1 if bars.stacked else max(1, len(bars.series))


def _frame(x: Scale, marks: Mapping[float, str], title: str, floor: int) -> Iterator[str]:
    """The two axes, and the ticks and the title of the lower one."""
    left = x.places[0]
    for value, label in marks.items():
        half = _room([label]) / 2
        yield _stroke([(x(value), _TOP), (x(value), floor + 3)], _GRID)
        yield _text(label, min(max(x(value), half), _WIDTH - half), floor + 10)
    yield _stroke([(left, _TOP), (left, floor), (_RIGHT, floor)], _AXIS)
    yield _text(title, (left + _RIGHT) / 2, floor + 10 + _LINE)


def _fitting_ticks(x: Scale) -> dict[float, str]:
    return ticks(x.values, min(6, max(2, _fitting(ticks(x.values, 6).values(), x))))


def _named_ticks(names: Sequence[str], x: Scale) -> dict[float, str]:
    labels = [_short(name, 16) for name in names]
    stride = max(1, -(-len(labels) // max(2, _fitting(labels, x))))
    return {place: labels[place] for place in range(0, len(labels), stride)}


def _fitting(labels: Iterable[str], x: Scale) -> int:
    return int((x.places[1] - x.places[0]) / (_room(labels) + 2 * _LETTER))


def _keys(chart: Chart) -> list[Key]:
    if isinstance(chart, Plot):
        return [(line.label, _line(line, at, [(-8, 0), (8, 0)], [(0, 0)])) for at, line in enumerate(chart.lines)]
    box = {"x": -8, "y": -4, "width": 16, "height": 8}
    return [(label, _tag("rect", fill=_colour(at), **box)) for at, label in enumerate(chart.series)]


def _legend(keys: Sequence[Key]) -> tuple[list[str], int]:
    """Its parts and its height. A single series needs none."""
    if len(keys) < 2:
        return [], 0
    labels = [_short(label, 34) for label, _ in keys]
    width = _room(labels) + 30
    columns = min(len(keys), max(1, int(_WIDTH / width)))
    parts = []
    for at, (label, (_, sample)) in enumerate(zip(labels, keys, strict=True)):
        x, y = (_WIDTH - columns * width) / 2 + at % columns * width + 14, (at // columns + 0.6) * _LINE
        parts.append(_tag("g", sample, _text(label, 12, 0, "start", _INK), transform=f"translate({x:.1f} {y:.1f})"))
    return parts, -(-len(keys) // columns) * _LINE + 2


def _colour(place: int) -> str:
    return _COLOURS[place % len(_COLOURS)]


def _room(labels: Iterable[str]) -> float:
    """For the widest. Capitals are wider than other letters, and the signs of East Asia wider still."""
    widths = (sum(1.8 if each >= "\u2e80" else 1.25 if each.isupper() else 1 for each in label) for label in labels)
    return _LETTER * max(widths, default=0)


def _short(name: str, most: int) -> str:
    """Names often differ only in their last characters, so the middle goes."""
    return name if len(name) <= most else f"{name[: most - 8]}…{name[-7:]}"


def _stroke(points: Sequence[tuple[float, float]], colour: str, width: float = 0.8, dashes: str = "none") -> str:
    path = " ".join(f"{x},{y}" for x, y in points)
    look = {"stroke": colour, "stroke_width": width, "stroke_dasharray": dashes, "stroke_linejoin": "round"}
    return _tag("polyline", points=path, fill="none", **look)


def _text(text: str, x: float, y: float, anchor: str = "middle", colour: str = _QUIET) -> str:
    return _tag("text", _escaped(text), x=x, y=y, dy=".35em", text_anchor=anchor, fill=colour)


def _tag(name: str, *children: str, **attributes: object) -> str:
    values = {key: round(value, 1) if isinstance(value, float) else value for key, value in attributes.items()}
    held = "".join(f' {key.replace("_", "-")}="{_escaped(str(value))}"' for key, value in values.items())
    return f"<{name}{held}>{''.join(children)}</{name}>"


def _escaped(text: str) -> str:
    return escape(re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text))
