"""The three pivotal supplier test, and the capping of the offers of those who fail it."""

from fractions import Fraction

import numpy as np

from gridclear.clearing.arrays import Flags, Ints, sum_by
from gridclear.clearing.kernel import clear
from gridclear.clearing.tree import Tree
from gridclear.clearing.units import CENTS, TENTHS, unrounded
from gridclear.pjm.book import Book
from gridclear.rounding import rounded
from gridclear_schemas.pjm.bra_result import CappedOffer, MarketPower, PivotalOwner, PivotalTest

RELEVANT_SUPPLY = Fraction(3, 2)
"""Supply counts if it is offered at up to this many times the capped price."""


def mitigate_market_power(book: Book, tree: Tree) -> tuple[Ints, MarketPower]:
    """Each segment's price after capping, and the report.

    The RTO and each zone with an adder are tested, on the prices that the BRA would clear with no cap.
    """
    first = clear(tree, book.priced(book.mitigated(book.price)))
    at_caps = np.minimum(book.price, book.offer_cap)
    cost_based = book.mitigated(at_caps)
    capped_prices = clear(tree, book.priced(cost_based)).prices
    owners = sorted(set(book.owners))
    number = {owner: index for index, owner in enumerate(owners)}
    owner = np.array([number[each] for each in book.owners], np.int64)[book.resource]

    tests, is_capped = {}, np.zeros(len(book.mw), np.bool_)
    for head in sorted(set(tree.price_regions(first.prices))):
        inside = (book.zone >= head) & (book.zone < tree.within[head].stop)
        relevant = inside & (cost_based <= int(RELEVANT_SUPPLY * capped_prices[head]))
        supply = sum_by(owner[relevant], book.mw[relevant], len(owners))
        demand = int(first.cleared[inside].sum())
        residual = supply.sum() - supply - _two_largest_others(supply)
        fails: Flags = (residual <= demand) & np.isin(np.arange(len(owners)), owner[inside]) & (demand > 0)
        is_capped |= inside & fails[owner]
        tests[tree.zones[head].name] = PivotalTest(
            supply_mw=supply.sum() / TENTHS,
            demand_mw=demand / TENTHS,
            failed={
                owners[each]: PivotalOwner(
                    supply_mw=supply[each] / TENTHS,
                    residual_supply_index=rounded(Fraction(int(residual[each]), demand), 4),
                )
                for each in np.flatnonzero(fails)
            },
        )

    price = np.where(is_capped, at_caps, book.price)
    moved = [
        CappedOffer(
            resource=book.resources[book.resource[each]],
            participant=owners[owner[each]],
            mw=book.mw[each] / TENTHS,
            price=book.price[each] / CENTS,
            capped_price=price[each] / CENTS,
        )
        for each in np.flatnonzero(price < book.price)
    ]
    before, after = (dict(zip(tree.index, map(unrounded, each), strict=True)) for each in (first.prices, capped_prices))
    return price, MarketPower(unmitigated_prices=before, capped_prices=after, tests=tests, capped_offers=moved)


def _two_largest_others(supply: Ints) -> Ints:
    first, second, third = np.sort(np.append(supply, [0, 0, 0]))[::-1][:3]
    others: Ints = np.where(supply >= second, first + second + third - supply, first + second)
    return others
