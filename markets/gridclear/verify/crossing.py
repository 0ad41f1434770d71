"""The conditions that make prices and awards a clearing against nested demand curves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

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
    floor: float | None = None
    """It runs right without end. The points lie at or over it."""

    @cached_property
    def _curve(self) -> tuple[Array, Array, Array]:
        """The MW and the price of each point, and the area under the curve from the first to it."""
        mw, price = np.array(self.points, float).T
        return mw, price, np.append(0, (np.diff(mw) * (price[1:] + price[:-1]) / 2).cumsum())

    def price_for(self, own_mw: float) -> float:
        """What the curve pays for the last MW, when the area holds this many."""
        return float(np.interp(own_mw + self.imports, *self._curve[:2], right=self.floor or 0))

    def wants(self, price: float) -> float:
        """The most that the curve buys from inside the area at a price."""
        return float(self.wants_at(np.array([price], float))[0])

    def wants_at(self, prices: Array) -> Array:
        mw, price, _ = self._curve
        count = np.searchsorted(-price, _PRICE_NOISE - prices, "right")
        left, right = np.maximum(count - 1, 0), np.minimum(count, len(mw) - 1)
        along = (price[left] - prices) / np.where(left == right, 1, price[left] - price[right])
        wanted = np.where(count > 0, mw[left] + (mw[right] - mw[left]) * along - self.imports, -math.inf)
        return wanted if self.floor is None else np.where(prices <= self.floor + _PRICE_NOISE, math.inf, wanted)

    def worth(self, own_mw: float) -> float:
        """The area under the curve, from no MW at all."""
        (mws, prices, areas), mw = self._curve, own_mw + self.imports
        left = int(mws.searchsorted(mw, "right")) - 1
        if left < 0:
            return float(prices[0] * mw)
        mean = (self.floor or 0) if left == len(mws) - 1 else (prices[left] + self.price_for(own_mw)) / 2
        return float(prices[0] * mws[0] + areas[left] + mean * (mw - mws[left]))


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


def check_crossing(offers: Offers, offer_price: Array, cleared: Array, prices: Array) -> Iterator[str]:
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
