"""A demand curve in exact fractions."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple


class Point(NamedTuple):
    mw: Fraction
    price: Fraction


@dataclass(frozen=True)
class Curve:
    """Flat left of its first point and straight between points. Right of the last it buys nothing."""

    points: tuple[Point, ...]
    endless: bool = False
    """The last point's price runs right without end: a price floor."""

    def price_at(self, mw: Fraction) -> Fraction:
        """The price of the last MW. At a vertical drop it is the top of the drop."""
        after = bisect_left(self.points, mw, key=lambda point: point.mw)
        if after == 0:
            return self.points[0].price
        if after == len(self.points):
            return self.points[-1].price if self.endless else Fraction(0)
        left, right = self.points[after - 1 : after + 1]
        return left.price + (right.price - left.price) * (mw - left.mw) / (right.mw - left.mw)

    def mw_at(self, price: Fraction | int) -> Fraction | float:
        """The most that the curve buys at a price: −inf over its top, inf at or under its floor."""
        after = bisect_right(self.points, -price, key=lambda point: -point.price)
        if after == 0:
            return -math.inf
        if after == len(self.points):
            return math.inf if self.endless else self.points[-1].mw
        return _mw_between(self.points[after - 1], self.points[after], price)

    def collared(self, cap: Fraction | None, floor: Fraction | None) -> "Curve":
        """Clip the prices. The floor runs right without end."""
        points = list(self.points)
        if floor is not None:
            points.append(Point(points[-1].mw, Fraction(0)))
            points = [Point(mw, max(price, floor)) for mw, price in _split(points, floor)]
        if cap is not None:
            points = [Point(mw, min(price, cap)) for mw, price in _split(points, cap)]
        return Curve(tuple(dict.fromkeys(points)), endless=floor is not None)

    def scaled(self, mw_scale: int, price_scale: int) -> "Curve":
        return Curve(tuple(Point(mw * mw_scale, price * price_scale) for mw, price in self.points), self.endless)


def _mw_between(left: Point, right: Point, price: Fraction | int) -> Fraction:
    return left.mw + (right.mw - left.mw) * (left.price - price) / (left.price - right.price)


def _split(points: list[Point], price: Fraction) -> Iterable[Point]:
    """The same curve, with a point where it passes the price."""
    yield points[0]
    for left, right in pairwise(points):
        if left.price > price > right.price:
            yield Point(_mw_between(left, right, price), price)
        yield right
