"""Clear segments against nested demand curves: arrays in, arrays out."""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from gridclear.clearing.arrays import Flags, Ints, pro_rata, sum_by
from gridclear.clearing.blocks import choose_blocks
from gridclear.clearing.crossings import NOTHING, Crossings, Margin, MeritOrder
from gridclear.clearing.tree import Tree


@dataclass(frozen=True)
class Segments:
    """One entry for each segment, in the curves' units. Where all else is equal the earlier one is preferred."""

    zone: Ints
    mw: Ints
    price: Ints
    min_mw: Ints
    """0 for a flexible segment."""


@dataclass(frozen=True)
class Clearing:
    prices: list[Fraction]
    """Each zone's price, from the exact crossing."""
    cleared: Ints
    """Each segment's award."""
    passed_over: Flags
    """Blocks at or under their zone's price that were not accepted."""
    gaps: dict[int, float] = field(default_factory=dict)
    """For a zone whose block search hit its limit, the most surplus that it may have missed."""


def clear(tree: Tree, segments: Segments) -> Clearing:
    merit = MeritOrder(len(tree), segments.zone, segments.price)
    accepted, gaps = _accept_blocks(tree, segments, merit)
    mw = np.where(accepted, segments.mw, 0)
    margins = list(Crossings(tree, merit, mw, range(len(tree))).margins().values())
    limit = np.array([margin.limit for margin in margins])[segments.zone]
    cleared = np.where(segments.price < limit, mw, 0)

    tied = np.flatnonzero((segments.price == limit) & accepted)
    tied_zone = segments.zone[tied]
    on_offer = sum_by(tied_zone, mw[tied], len(tree)).tolist()
    shares = tree.round_down_the_tree([margin.share * each for margin, each in zip(margins, on_offer, strict=True)])
    for zone, share in enumerate(shares):
        if share:
            members = tied[tied_zone == zone]
            cleared[members] = pro_rata(share, mw[members])

    prices = [margin.price for margin in margins]
    in_the_money = segments.price <= np.array([int(price) for price in prices])[segments.zone]
    return Clearing(prices, cleared, in_the_money & ~accepted, gaps)


def _accept_blocks(tree: Tree, segments: Segments, merit: MeritOrder) -> tuple[Flags, dict[int, float]]:
    """Each zone, children first, chooses among the blocks in and below it that are still on offer."""
    accepted = segments.min_mw == 0
    gaps: dict[int, float] = {}
    if accepted.all():
        return accepted, gaps
    for index in reversed(range(len(tree))):
        zone, span = tree.zones[index], tree.within[index]
        inside = (segments.zone >= span.start) & (segments.zone < span.stop)
        while len(blocks := np.flatnonzero(inside & ~accepted)):
            below = Crossings(tree, merit, np.where(accepted, segments.mw, 0), span[1:])
            margins = below.margins()
            limit, share = _spread([margins.get(each, NOTHING) for each in range(len(tree))], segments.zone)
            flexible = inside & accepted & (segments.price >= limit)
            left = segments.mw * np.where(segments.price == limit, 1 - share, 1)
            fixed = zone.imports + sum(below.need[child] for child in tree.children[index])
            chosen, gap = choose_blocks(
                zone.curve,
                fixed,
                flexible=(segments.price[flexible], left[flexible]),
                blocks=(segments.price[blocks], segments.mw[blocks], segments.min_mw[blocks]),
            )
            # A block that a child passed over displaces what the child bought in its place.
            # Take such blocks first, and choose the rest again from what the child then leaves.
            displacing = chosen & (segments.price[blocks] < limit[blocks] + (share[blocks] > 0))
            accepted[blocks[displacing if displacing.any() else chosen]] = True
            if gap:
                gaps[index] = max(gap, gaps.get(index, 0))
            if not displacing.any():
                break
    return accepted, gaps


def _spread(margins: list[Margin], zone: Ints) -> tuple[Ints, np.ndarray]:
    """Each segment's limit and share."""
    limits = np.array([margin.limit for margin in margins])
    shares = np.array([float(margin.share) for margin in margins])
    return limits[zone], shares[zone]
