"""What each award is paid over the delivery year, in cents."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gridclear.clearing.arrays import Ints, pro_rata, sum_by
from gridclear.clearing.units import TENTHS
from gridclear.pjm.book import Book
from gridclear.pjm.subsidy_rules import Outcome, Tier
from gridclear.rounding import half_up, round_shares


@dataclass(frozen=True)
class Settlement:
    """One entry for each resource."""

    revenue: list[int]
    make_whole: list[int]
    make_whole_mw: Ints
    held_back_mw: Ints
    blended_price: dict[int, Fraction]
    """For a resource with MW in the second tier, its mean price."""
    added_block_cost: int | None
    """For all resources, under a rule that cuts awards after the mitigated run."""


def settle(book: Book, offer_price: Ints, outcome: Outcome, days: int) -> Settlement:
    count, per_year = len(book.resources), Fraction(days, TENTHS)
    zone = book.zone[book.resource.searchsorted(np.arange(count))]
    tier_mw = [sum_by(book.resource, tier.mw, count) for tier in outcome.tiers]
    prices = outcome.tiers[0].prices
    blended = {
        int(resource): Fraction(
            sum(
                tier.prices[zone[resource]] * int(mw[resource]) for tier, mw in zip(outcome.tiers, tier_mw, strict=True)
            ),
            int(sum(mw[resource] for mw in tier_mw)),
        )
        for second_tier in tier_mw[1:]
        for resource in np.flatnonzero(second_tier)
    }

    factor = 1 if outcome.factor is None else outcome.factor
    costs = iter(round_shares([cost * factor * per_year for tier in outcome.tiers for cost in tier.cost(book)]))
    revenue = np.zeros(count, object)
    for mw in tier_mw:
        for index in range(len(prices)):
            revenue[zone == index] += pro_rata(next(costs), mw[zone == index])

    short = _short_of_minimum(book, outcome.cleared)
    held = outcome.election.held_back if outcome.election else np.zeros_like(short)
    owed = dict.fromkeys(book.resource[(short > 0) | (held > 0)].tolist(), Fraction(0))
    for_blocks = Fraction(0)
    for segment in np.flatnonzero((short > 0) | (held > 0)):
        resource = int(book.resource[segment])
        price = blended.get(resource, prices[book.zone[segment]])
        for_blocks += price * int(short[segment])
        owed[resource] += price * int(short[segment]) + (int(offer_price[segment]) - price) * int(held[segment])
    make_whole = [half_up(owed[resource] * per_year) if resource in owed else 0 for resource in range(count)]
    short_mw, held_mw = (sum_by(book.resource, mw, count) for mw in (short, held))
    added = None
    if (run := outcome.mitigated) and (outcome.election or outcome.factor is not None):
        competitive = sum(Tier(run.prices, _short_of_minimum(book, run.cleared)).cost(book))
        added = half_up((for_blocks - competitive) * per_year)
    return Settlement(revenue.tolist(), make_whole, short_mw, held_mw, blended, added)


def _short_of_minimum(book: Book, cleared: Ints) -> Ints:
    return np.where(cleared > 0, np.maximum(book.min_mw - cleared, 0), 0)
