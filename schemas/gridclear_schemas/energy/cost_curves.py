"""Piecewise-linear costs, which must be convex but for the rounding of their figures."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from gridclear_schemas.energy.offers import CostPoint

Points = list[tuple[float, float]]

_NOISE = 1e-9
_CENT = 0.01
_MOST_ROUNDING = 1e-3
"""Of the curve's whole range of cost. A greater bend was meant, however coarse the figures."""


def points_of(curve: Sequence[CostPoint]) -> Points:
    return [(float(point.mw), float(point.cost)) for point in curve]


def _over(left: tuple[float, float], point: tuple[float, float], right: tuple[float, float]) -> float:
    return point[1] - left[1] - (right[1] - left[1]) * (point[0] - left[0]) / (right[0] - left[0])


def convex(points: Points) -> Points:
    """The points on the lower convex envelope, given rising MW."""
    kept: Points = []
    for point in points:
        while len(kept) > 1 and _over(kept[-2], kept[-1], point) > _NOISE * max(1, abs(kept[-1][1])):
            kept.pop()
        kept.append(point)
    return kept


def bends(points: Points) -> Iterator[tuple[int, float]]:
    """Each point that lies over the convex envelope, and by how many $."""
    if len(envelope := convex(points)) < len(points):
        for left, right in pairwise(envelope):
            yield from ((at, _over(left, each, right)) for at, each in enumerate(points) if left < each < right)


def rounding(points: Points) -> float:
    """How far the rounding of its printed figures can lift a point of a straight cost, $. Whole MW are exact."""
    steepest = max(abs((right[1] - left[1]) / (right[0] - left[0])) for left, right in pairwise(points))
    mw_step, costs = _last_place(mw for mw, _ in points), [cost for _, cost in points]
    printed = _last_place(costs) + steepest * mw_step * (mw_step < 1)
    return min(printed, max(_CENT, _MOST_ROUNDING * (max(costs) - min(costs))))


def _last_place(figures: Iterable[float]) -> float:
    return 10.0 ** min(0, *(int(Decimal(repr(figure)).normalize().as_tuple().exponent) for figure in figures))
