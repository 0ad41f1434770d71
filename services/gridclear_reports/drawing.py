"""Draw a chart as SVG. Import this module only to draw: it loads matplotlib."""

import io
import re
import threading
import warnings
from hashlib import sha256
from html import escape
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator

from gridclear_reports.chart import Bars, Chart, Plot

# After Okabe and Ito's palette, whose colours stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#1c2733", "#cc79a7", "#e69f00", "#56b4e9", "#8a949e")
_LINES: dict[str, dict[str, Any]] = {
    "solid": {"linewidth": 1.8},
    "dashed": {"linewidth": 1.3, "linestyle": "--"},
    "dotted": {"linewidth": 1.6, "linestyle": (0, (1, 2.5))},
    "dots": {"linestyle": "none", "marker": "o", "markersize": 6.5, "markeredgecolor": "white", "zorder": 5},
    "joined-dots": {"linewidth": 1.6, "marker": "o", "markersize": 4},
}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,  # Dollar signs, in units and in users' names, are not TeX.
    "font.size": 9.5,
    "text.color": "#1c2733",
    "axes.labelcolor": "#4d5966",
    "axes.edgecolor": "#aab4be",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "xtick.color": "#4d5966",
    "ytick.color": "#4d5966",
    "grid.color": "#e6eaee",
    "legend.frameon": False,
}
_WIDTH_INCHES, _HEIGHT_INCHES = 5.1, 3.3
_LONGEST_NAME = 26
_MOST_MARKERS = 40
# Matplotlib's settings are global, and the API serves requests on threads.
_lock = threading.Lock()


def to_svg(chart: Chart) -> str:
    """One `<svg>` element. It can stand in a page beside others, or be served as an image."""
    text, name = io.StringIO(), sha256(repr(chart).encode()).hexdigest()[:10]
    with _lock, matplotlib.rc_context(_STYLE | {"svg.hashsalt": name}), warnings.catch_warnings():
        # The browser sets the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((_WIDTH_INCHES, _HEIGHT_INCHES), layout="constrained")
        axes = figure.add_subplot()
        drawn = _plot(axes, chart) if isinstance(chart, Plot) else _bars(figure, axes, chart)
        if len(drawn) > 1:
            labels = [_short(label, 34) for label, _ in drawn]
            columns = min(len(labels), max(1, 66 // (max(map(len, labels)) + 7)))
            figure.legend([each for _, each in drawn], labels, loc="outside lower center", ncols=columns)
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    # Each figure numbers its groups from 1, and ids must not repeat in a page.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    return svg.replace("<svg", f'<svg role="img" aria-label="{escape(_printable(chart.title))}"', 1)


def _plot(axes: Axes, plot: Plot) -> list[tuple[str, Any]]:
    drawn = []
    for place, line in enumerate(plot.lines):
        colour = _COLOURS[(place if line.colour is None else line.colour) % len(_COLOURS)]
        style = "solid" if line.style == "joined-dots" and len(line.x) > _MOST_MARKERS else line.style
        (artist,) = axes.plot(line.x, line.y, color=colour, clip_on=style != "dots", **_LINES[style])
        drawn.append((line.label, artist))
    axes.set(xlabel=_short(plot.x_label, 56), ylabel=_short(plot.y_label, 32))
    if plot.x_range:
        axes.set_xlim(*plot.x_range)
    if plot.y_range:
        axes.set_ylim(*plot.y_range)
    axes.grid()
    axes.yaxis.set_major_formatter(_Numbers())
    if names := [_short(name, 16) for name in plot.x_names]:
        fitting = max(2, 54 // (max(map(len, names)) + 2))
        places = range(0, len(names), -(-len(names) // fitting))
        axes.set_xticks(places, [names[place] for place in places])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(_Numbers())
    return drawn


def _bars(figure: Figure, axes: Axes, bars: Bars) -> list[tuple[str, Any]]:
    side_by_side = 1 if bars.stacked else len(bars.series)
    figure.set_figheight(max(_HEIGHT_INCHES, 1 + len(bars.names) * (0.06 + 0.12 * side_by_side)))
    thickness, ends, drawn = 0.72 / side_by_side, [0.0] * len(bars.names), []
    reached = [0.0]
    for place, (label, values) in enumerate(bars.series.items()):
        offset = 0 if bars.stacked else (place - (side_by_side - 1) / 2) * thickness
        rows, starts = [row + offset for row in range(len(values))], ends if bars.stacked else [0.0] * len(values)
        drawn.append((label, axes.barh(rows, values, thickness, starts, color=_COLOURS[place % len(_COLOURS)])))
        ends = [start + value for start, value in zip(starts, values, strict=True)]
        if place == len(bars.series) - 1 if bars.stacked else side_by_side <= 2:
            # Always on the right: on the left, a long figure would run into the bar's name.
            for row, end in zip(rows, ends, strict=True):
                figures = f"{end:z,.{bars.places}f}"
                axes.annotate(figures, (max(end, 0), row), (3, 0), textcoords="offset points", va="center", size=8.5)
        reached += ends
    axes.set_yticks(range(len(bars.names)), [_short(name, _LONGEST_NAME) for name in bars.names])
    # One or two bars must not fill the whole height.
    spare = max(0, 4 - len(bars.names) * side_by_side) / 2
    axes.set_ylim(len(bars.names) - 0.4 + spare, -0.6 - spare)
    axes.tick_params(axis="y", length=0)
    least, most = min(reached), max(reached)
    axes.set_xlim(1.05 * least, most + 0.3 * (most - least) or 1)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(_Numbers())
    axes.set_xlabel(_printable(bars.unit))
    axes.grid(axis="x")
    return drawn


class _Numbers(Formatter):
    """Every digit, with separators. All ticks of an axis have the same places."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        places = max((len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in values), default=0)
        return [f"{value:z,.{places}f}" for value in values]


def _short(name: str, most: int) -> str:
    """Names often differ only in their last characters, so the middle goes."""
    return _printable(name if len(name) <= most else f"{name[: most - 8]}…{name[-7:]}")


def _printable(text: str) -> str:
    return re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
