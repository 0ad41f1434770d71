"""The five treatments of subsidized resources: who is awarded what, and at which price."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gridclear.clearing.arrays import Ints, pro_rata, sum_by
from gridclear.clearing.kernel import Clearing, clear
from gridclear.clearing.tree import Tree
from gridclear.pjm.book import Book
from gridclear.pjm.election import Election, run_election
from gridclear.pjm.screen import Screened
from gridclear.pjm.vrr import zone_tree
from gridclear.rounding import half_up
from gridclear_schemas.pjm.bra import BraCase


@dataclass(frozen=True)
class Tier:
    """MW for each segment that are paid one price in each zone."""

    prices: list[Fraction]
    mw: Ints

    def cost(self, book: Book) -> list[Fraction]:
        """A day's cost in each zone."""
        zone_mw = sum_by(book.zone, self.mw, len(self.prices)).tolist()
        return [price * mw for price, mw in zip(self.prices, zone_mw, strict=True)]


@dataclass(frozen=True)
class Outcome:
    cleared: Ints
    tiers: list[Tier]
    """The first tier's prices are the zones' prices."""
    mitigated: Clearing | None = None
    as_offered: Clearing | None = None
    election: Election | None = None
    factor: Fraction | None = None
    """What every tier's MW are scaled by."""


def clear_bra(case: BraCase, screened: Screened) -> Clearing:
    """The BRA itself: as offered under `none`, and the mitigated run under every other rule."""
    return clear(zone_tree(case), screened.book.priced(screened.book.mitigated(screened.price)))


def find_subsidized_price(case: BraCase, screened: Screened, bra: Clearing) -> Election | None:
    """The election model's iterative process. The other rules have none."""
    if case.subsidy_rule != "election":
        return None
    return run_election(screened.book, screened.price, zone_tree(case), bra)


def apply_subsidy_rule(
    case: BraCase, screened: Screened, tree: Tree, bra: Clearing, election: Election | None
) -> Outcome:
    book = screened.book
    match case.subsidy_rule:
        case "none":
            return Outcome(bra.cleared, [Tier(bra.prices, bra.cleared)], as_offered=bra)
        case "mopr":
            return Outcome(bra.cleared, [Tier(bra.prices, bra.cleared)], mitigated=bra)
        case "election":
            assert election, "the subsidized-price step runs under this rule"
            return Outcome(
                election.cleared, [Tier(election.prices, election.cleared)], mitigated=bra, election=election
            )
        case "repricing":
            return reprice(bra, clear(tree, book.priced(screened.price)))
        case "pro-rata":
            return scale_pro_rata(book, bra, clear(tree, book.priced(screened.price)))


def reprice(mitigated: Clearing, as_offered: Clearing) -> Outcome:
    """PJM's two-tier design: the run as offered gives the awards, and the mitigated run the price."""
    return Outcome(as_offered.cleared, [Tier(mitigated.prices, as_offered.cleared)], mitigated, as_offered)


def scale_pro_rata(book: Book, mitigated: Clearing, as_offered: Clearing) -> Outcome:
    """NRG's two-tier design: subsidized MW join at the lower price, and all shrink until load pays no more."""
    joining = np.where(book.subsidized, np.maximum(as_offered.cleared - mitigated.cleared, 0), 0)
    tiers = [Tier(mitigated.prices, mitigated.cleared), Tier(as_offered.prices, joining)]
    competitive_cost, added_cost = (sum(tier.cost(book), Fraction(0)) for tier in tiers)
    factor = competitive_cost / (competitive_cost + added_cost) if added_cost else Fraction(1)

    unscaled = mitigated.cleared + joining
    by_resource = sum_by(book.resource, unscaled, len(book.resources))
    scaled = pro_rata(half_up(factor * int(unscaled.sum())), by_resource)
    starts = book.resource.searchsorted(np.arange(len(book.resources) + 1))
    cleared = np.where(unscaled > 0, scaled[book.resource], 0)
    for resource in np.flatnonzero(sum_by(book.resource, unscaled > 0, len(book.resources)) > 1):
        own = slice(starts[resource], starts[resource + 1])
        cleared[own] = pro_rata(int(scaled[resource]), unscaled[own])
    return Outcome(cleared, tiers, mitigated, as_offered, factor=factor)
