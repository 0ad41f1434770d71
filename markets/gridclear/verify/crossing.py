"""The conditions that make prices and awards a clearing against nested demand curves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from gridclear.verify.conditions import NOISE, Array, differs, wherever

TENTH = 0.1 + NOISE
_PRICE_NOISE = 1e-9


@dataclass(frozen=True)
class Area:
    name: str
    parent: str | None
    imports: float
    points: list[tuple[float, float]]
    cap: float = math.inf
    floor: float | None = None

    def price_for(self, own_mw: float) -> float:
        """What the curve pays for the last MW, when the area holds this many."""
        mws, prices = zip(*self.points, strict=True)
        return min(max(float(np.interp(own_mw + self.imports, mws, prices, right=0)), self.floor or 0), self.cap)

    def wants(self, price: float) -> float:
        """The most that the curve buys from inside the area at a price."""
        if self.floor is not None and price <= self.floor + _PRICE_NOISE:
            return math.inf
        if price > min(self.cap, self.points[0][1]) + _PRICE_NOISE:
            return -math.inf
        for (left_mw, left), (right_mw, right) in pairwise(self.points):
            if right < price - _PRICE_NOISE:
                return left_mw + (right_mw - left_mw) * (left - price) / (left - right) - self.imports
        return self.points[-1][0] - self.imports


@dataclass(frozen=True)
class Offers:
    """The areas, and one entry for each segment."""

    areas: Sequence[Area]
    names: Sequence[str]
    area: Array
    mw: Array
    min_mw: Array

    @cached_property
    def parents(self) -> list[int | None]:
        number = {area.name: index for index, area in enumerate(self.areas)}
        return [number[area.parent] if area.parent else None for area in self.areas]

    @cached_property
    def holds(self) -> Array:
        """`holds[a, b]`: area b is area a, or lies in it."""
        holds = np.zeros((len(self.areas),) * 2, bool)
        for inner in range(len(self.areas)):
            outer: int | None = inner
            while outer is not None:
                holds[outer, inner], outer = True, self.parents[outer]
        return holds

    @cached_property
    def inner_first(self) -> list[int]:
        return sorted(range(len(self.areas)), key=lambda area: -self.holds[:, area].sum())

    def own(self, values: Array) -> Array:
        return np.bincount(self.area, values, len(self.areas))

    def nested(self, values: Array) -> Array:
        return np.asarray(self.holds @ self.own(values))

    def heads(self, prices: Array) -> Array:
        """The head of each area's price region."""
        heads = np.arange(len(self.areas))
        for area in reversed(self.inner_first):
            if (parent := self.parents[area]) is not None and prices[area] == prices[parent]:
                heads[area] = heads[parent]
        return heads


def check_crossing(
    offers: Offers, offer_price: Array, cleared: Array, prices: Array, *, blocks_are_best: bool
) -> Iterator[str]:
    """`prices` are each area's, unrounded."""
    price = prices[offers.area]

    def told(index: int) -> str:
        offer = f"{offers.mw[index]:,.1f} MW at {offer_price[index]:,.2f}"
        return f"{offers.names[index]} offered {offer} and cleared {cleared[index]:,.1f} MW at {price[index]:,.4f}"

    passed_over = (offers.min_mw > 0) & (cleared == 0)
    tied = (offer_price == price) & ~passed_over
    yield from wherever("bounds", (cleared < 0) | (cleared > offers.mw + NOISE), told)
    yield from wherever("merit order", (offer_price > price) & (cleared > 0), told)
    yield from wherever("merit order", (offer_price < price) & differs(cleared, offers.mw) & ~passed_over, told)
    # A block too small for a tenth of a MW at the margin looks passed over, yet its share was counted.
    unseen = np.where((offer_price == price) & passed_over, np.minimum(offers.min_mw, TENTH), 0)
    yield from _on_curves(offers, cleared, prices, offers.nested(offer_price == price) > 0)
    yield from wherever("ties", _unshared(offers, cleared, prices, tied, float(unseen.sum())), told)
    if blocks_are_best and offers.min_mw.any():
        yield from wherever("blocks", _poorly_chosen(offers, offer_price, cleared, prices), told)


def _on_curves(offers: Offers, cleared: Array, prices: Array, has_margin: Array) -> Iterator[str]:
    for area, parent, mw, price, is_rounded in zip(
        offers.areas, offers.parents, offers.nested(cleared), prices, has_margin, strict=True
    ):
        # Only an offer at the price is rounded, or can set a price down a vertical part of the curve.
        lowest = area.price_for(mw + TENTH) if is_rounded else area.price_for(mw - NOISE) - 1e-3
        highest = area.price_for(mw - (TENTH if is_rounded else NOISE))
        found = f"{area.name} clears {mw:,.1f} MW at {price:,.4f}, but its curve there is at {highest:,.4f}"
        if parent is not None and price < prices[parent]:
            yield f"nesting: {area.name} is priced at {price:,.4f}, under its parent's {prices[parent]:,.4f}"
        elif price < lowest - NOISE or (price > highest + NOISE and (parent is None or price > prices[parent])):
            yield f"curve: {found}"


def _unshared(offers: Offers, cleared: Array, prices: Array, tied: Array, unseen: float) -> Array:
    """Each area takes what its curve needs from the offers at its price, and passes the rest up."""
    on_offer, settled = offers.own(offers.mw * tied), offers.nested(cleared * ~tied)
    got, heads = offers.own(cleared * tied), offers.heads(prices)
    left = on_offer.copy()
    for area in offers.inner_first:
        alike = offers.holds[area] & (heads == heads[area])
        if left[alike].sum() > NOISE:
            held = settled[area] + got[offers.holds[area] & ~alike].sum() + (on_offer - left)[alike].sum()
            left[alike] *= 1 - np.clip((offers.areas[area].wants(prices[area]) - held) / left[alike].sum(), 0, 1)
    is_off = differs(got, on_offer - left, TENTH * len(set(heads)) + unseen)
    share = (got / np.maximum(on_offer, NOISE))[offers.area]
    return np.asarray(tied & (is_off[offers.area] | differs(cleared, share * offers.mw, TENTH + unseen)))


def _poorly_chosen(offers: Offers, offer_price: Array, cleared: Array, prices: Array) -> Array:
    """The root's own blocks for which the opposite choice would plainly add surplus."""
    root = offers.inner_first[-1]
    area, total, price = offers.areas[root], cleared.sum(), prices[root]
    is_block, is_own = offers.min_mw > 0, offers.area == root
    poor = np.zeros(len(cleared), bool)
    dearest_block = offer_price[is_block & (cleared > 0)].max(initial=-1)
    flexible = np.flatnonzero(is_own & ~is_block & (cleared > 0))
    flexible = flexible[np.argsort(-offer_price[flexible])]
    displaced = np.append(0, cleared[flexible].cumsum())
    for block in np.flatnonzero(is_own & is_block & (cleared == 0) & (offer_price < price)):
        # It would fit whole in the room left by dearer flexible MW, with no other block disturbed.
        level = max(offer_price[block], dearest_block)
        room = area.wants(level) - total + displaced[np.searchsorted(-offer_price[flexible], -level)]
        poor[block] = level < price and offers.mw[block] <= room - TENTH
    for block in np.flatnonzero(is_own & is_block & (cleared > 0) & (cleared < offers.min_mw)):
        most_surplus = (area.price_for(total - cleared[block] - 2 * TENTH) - price) * (cleared[block] + TENTH)
        poor[block] = price * (offers.min_mw[block] - cleared[block] - TENTH) > most_surplus + NOISE
    return poor
