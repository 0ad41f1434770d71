"""Find where supply meets each zone's curve, children first.

One sort puts each zone's offers in merit order. A crossing is then a binary search over prices, so the
work in Python grows with the zones and not with the offers.
"""

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gridclear.clearing.arrays import Ints
from gridclear.clearing.tree import Tree


@dataclass(frozen=True)
class Margin:
    """Offers under `limit` clear in full, those at it by `share`, and those over it not at all."""

    limit: int
    share: Fraction
    price: Fraction

    def under(self, parent: "Margin") -> "Margin":
        """The margin in a zone once its parent has bought from what the zone left."""
        price = max(self.price, parent.price)
        if self.limit == parent.limit:
            return Margin(self.limit, self.share + (1 - self.share) * parent.share, price)
        dearer = self if self.limit > parent.limit else parent
        return Margin(dearer.limit, dearer.share, price)


NOTHING = Margin(0, Fraction(0), Fraction(0))


class MeritOrder:
    """Offers sorted by zone, then by price."""

    def __init__(self, zones: int, zone: Ints, price: Ints) -> None:
        self.order = np.argsort(zone * (int(price.max(initial=0)) + 1) + price)
        self.price = price[self.order]
        self.starts: list[int] = [0, *np.bincount(zone, minlength=zones).cumsum().tolist()]


class Crossings:
    """The crossings of the given zones, which must hold every descendant of each."""

    def __init__(self, tree: Tree, merit: MeritOrder, mw: Ints, zones: range) -> None:
        self._tree, self._merit = tree, merit
        self._running = np.concatenate([[0], mw[merit.order].cumsum()])
        self._own: dict[int, Margin] = {}
        self.need: dict[int, Fraction | int] = {}
        """What each zone's own curve takes from the zone and below."""
        for zone in reversed(zones):
            self._cross(zone)

    def margins(self) -> dict[int, Margin]:
        """Each zone's margin, after the given zones above it have bought too."""
        margins: dict[int, Margin] = {}
        for zone in sorted(self._own):
            parent = self._tree.zones[zone].parent
            margins[zone] = self._own[zone].under(NOTHING if parent is None else margins.get(parent, NOTHING))
        return margins

    def _supply(self, zone: int, price: int) -> Fraction | int:
        """What the zone and those below it give at a price. A child gives at least what it needs itself."""
        start, stop = self._merit.starts[zone : zone + 2]
        end = start + int(self._merit.price[start:stop].searchsorted(price, "right"))
        below = (
            self._supply(child, price) if price >= self._own[child].limit else self.need[child]
            for child in self._tree.children[zone]
        )
        return int(self._running[end] - self._running[start]) + sum(below)

    def _cross(self, index: int) -> None:
        zone = self._tree.zones[index]
        prices = range(int(zone.curve.points[0].price) + 2)
        limit = bisect_left(prices, True, key=lambda price: self._supply(index, price) > zone.need_at(price))
        cheaper, wanted = self._supply(index, limit - 1), zone.need_at(limit)
        if wanted >= cheaper:
            self.need[index] = Fraction(wanted)
            share = (Fraction(wanted) - cheaper) / (self._supply(index, limit) - cheaper)
            self._own[index] = Margin(limit, share, Fraction(limit))
        else:
            # Supply ends under the curve, so the curve sets the price.
            self.need[index] = cheaper
            self._own[index] = Margin(limit, Fraction(0), zone.curve.price_at(cheaper + zone.imports))
