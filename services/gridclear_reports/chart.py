"""A chart as plain figures. Nothing here draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

MOST_BARS = 16


@dataclass(frozen=True)
class Line:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["solid", "dashed", "dotted", "dots", "joined-dots"] = "solid"
    colour: int | None = None
    """A place in the palette, for a line that must look the same in every chart."""


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    """What the chart shows, in words. It is also the text for those who cannot see it."""
    x_label: str
    y_label: str
    lines: Sequence[Line]
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    x_names: Sequence[str] = ()
    """The names of x = 0, 1, 2 and so on, where x is no quantity."""


@dataclass(frozen=True)
class Bars:
    title: str
    caption: str
    unit: str
    names: Sequence[str]
    series: Mapping[str, Sequence[float]]
    places: int = 2
    stacked: bool = False


Chart = Plot | Bars


def staircase(label: str, steps: Sequence[tuple[float, float]], start: float = 0) -> Line:
    """A supply curve from (price, MW) pairs, cheapest first."""
    x: list[float] = []
    y: list[float] = []
    for price, mw in sorted(steps):
        if y and y[-1] == price:
            x[-1] += mw
        elif mw:
            left = x[-1] if x else start
            x += [left, left + mw]
            y += [price, price]
    return Line(label, x, y)


def largest(sizes: dict[str, float], most: int = MOST_BARS) -> tuple[list[str], str]:
    """The names that get a bar, and a sentence on those that do not."""
    if len(sizes) <= most:
        return list(sizes), ""
    names = sorted(sizes, key=lambda name: -abs(sizes[name]))[:most]
    return names, f" The largest {most} of {len(sizes):,} are shown."
