"""The Clearing Price Impact Election Model (LS Power, 2017), run in each price region.

The mitigated run fixes the cost to load. Subsidized MW come back and share that cost, so the price falls.
Resources that did not elect to accept the lower price then leave, dearest first, and it rises again.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import ceil

import numpy as np

from gridclear.clearing.arrays import Ints, pro_rata, sum_by
from gridclear.clearing.kernel import Clearing
from gridclear.clearing.tree import Tree
from gridclear.pjm.book import Book


@dataclass(frozen=True)
class Removal:
    segments: Ints
    mw: Ints
    offer_price: int
    price_before: Fraction
    price: Fraction
    region_mw: int


@dataclass(frozen=True)
class Election:
    cleared: Ints
    prices: list[Fraction]
    subsidized_prices: list[Fraction]
    removals: dict[int, list[Removal]]
    """By the head of the price region."""
    held_back: Ints


def run_election(book: Book, offer_price: Ints, tree: Tree, competitive: Clearing) -> Election:
    heads = tree.price_regions(competitive.prices)
    region = np.array(heads)[book.zone]
    under_price = offer_price < np.array([ceil(price) for price in competitive.prices])[book.zone]
    cleared = np.where(book.subsidized & under_price, book.mw, competitive.cleared)
    may_leave = (cleared > 0) & ~book.subsidized & ~book.elected
    competitive_mw = tree.totals(sum_by(book.zone, competitive.cleared, len(tree)).tolist())
    held_back = np.zeros_like(cleared)
    prices, subsidized_prices, removals = {}, {}, {}

    # Inner regions go first: what they end with counts toward the zones around them.
    for head in sorted(set(heads), reverse=True):
        inside, competitive_price = region == head, competitive.prices[head]
        quantity, region_mw = int(competitive.cleared[inside].sum()), int(cleared[inside].sum())
        cost = competitive_price * quantity
        price = subsidized_prices[head] = cost / region_mw if region_mw else competitive_price
        zone_mw = tree.totals(sum_by(book.zone, cleared, len(tree)).tolist())
        spare = {
            zone: zone_mw[zone] - ceil(max(0, min(tree.zones[zone].need_at(competitive_price), competitive_mw[zone])))
            for zone in tree.within[head]
            if heads[zone] == head
        }
        spare[head] = region_mw - quantity
        steps = removals[head] = list[Removal]()
        for segments in _dearest_first(np.flatnonzero(inside & may_leave), offer_price):
            offer = int(offer_price[segments[0]])
            if offer <= price:
                break
            mw = _leaving(tree, book.zone[segments], cleared[segments], spare)
            if mw.any():
                cleared[segments] -= mw
                region_mw -= int(mw.sum())
                steps.append(Removal(segments[mw > 0], mw[mw > 0], offer, price, cost / region_mw, region_mw))
                price = steps[-1].price
        prices[head] = price
        held = inside & may_leave & (offer_price > int(price))
        held_back[held] = cleared[held]
    return Election(cleared, [prices[h] for h in heads], [subsidized_prices[h] for h in heads], removals, held_back)


def _dearest_first(segments: Ints, offer_price: Ints) -> Iterator[Ints]:
    """The segments in groups of equal price."""
    ordered = segments[np.argsort(-offer_price[segments], kind="stable")]
    starts = np.flatnonzero(np.diff(offer_price[ordered], prepend=-1, append=-1))
    return (ordered[start:stop] for start, stop in pairwise(starts))


def _leaving(tree: Tree, zone: Ints, mw: Ints, spare: dict[int, int]) -> Ints:
    """Remove equally priced segments pro rata, as far as each zone can spare them. `spare` is drawn down."""
    on_offer = sum_by(zone, mw, len(tree)).tolist()
    totals = tree.totals(on_offer)
    if all(totals[each] <= room for each, room in spare.items()):
        leaving = mw
    else:
        shares = tree.round_down_the_tree(_equal_shares(tree, on_offer, spare))
        totals, leaving = tree.totals(shares), np.zeros_like(mw)
        for each, share in enumerate(shares):
            leaving[zone == each] = pro_rata(share, mw[zone == each])
    for each in spare:
        spare[each] -= totals[each]
    return leaving


def _equal_shares(tree: Tree, on_offer: list[int], spare: dict[int, int]) -> list[Fraction]:
    """Raise one share for all zones together. A zone that can spare no more stops, with those below it."""
    taken = [Fraction(0)] * len(tree)
    rising = {zone for zone, mw in enumerate(on_offer) if mw}
    while rising:
        limits = [
            ((room - sum(taken[each] for each in tree.within[zone])) / Fraction(mw), zone)
            for zone, room in spare.items()
            if (mw := sum(on_offer[each] for each in rising.intersection(tree.within[zone])))
        ]
        share, tightest = min(limits)
        for zone in rising.intersection(tree.within[tightest]):
            taken[zone] = min(share, Fraction(1)) * on_offer[zone]
            rising.remove(zone)
    return taken
