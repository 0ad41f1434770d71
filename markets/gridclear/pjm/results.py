"""Put an auction's outcome into its result, and cut a participant's statement from that."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Literal

import numpy as np

from gridclear.clearing.arrays import Ints, sum_by
from gridclear.clearing.kernel import Clearing
from gridclear.clearing.tree import Tree
from gridclear.clearing.units import CENTS, TENTHS, dollars, unrounded
from gridclear.pjm.book import Book
from gridclear.pjm.election import Election, Removal
from gridclear.pjm.load import Part, price_load
from gridclear.pjm.reasons import Reasons
from gridclear.pjm.screen import Screened
from gridclear.pjm.settlement import Settlement, settle
from gridclear.pjm.subsidy_rules import Outcome, apply_subsidy_rule
from gridclear.pjm.vrr import zone_tree
from gridclear.rounding import half_up
from gridclear_schemas.pjm.bra import BraCase
from gridclear_schemas.pjm.bra_result import (
    Award,
    BraResult,
    BraStatement,
    ElectionStep,
    ParticipantTotal,
    SegmentAward,
    ZonePrices,
    ZoneResult,
)
from gridclear_schemas.pjm.vintages import days_in
from gridclear_schemas.zones import CurveCorner


def award(case: BraCase, screened: Screened, bra: Clearing, election: Election | None) -> BraResult:
    """Apply the subsidy rule to the BRA, settle, and explain."""
    tree, book, days = zone_tree(case), screened.book, days_in(case.delivery_year)
    outcome = apply_subsidy_rule(case, screened, tree, bra, election)
    settlement = settle(book, screened.price, outcome, days)
    zones = _zones(book, tree, bra, outcome, settlement)
    parts = _parts(case, book, tree, outcome, settlement) if case.load_zones else None
    runs: dict[Literal["mitigated", "as-offered"], Clearing | None]
    runs = {"mitigated": outcome.mitigated, "as-offered": outcome.as_offered}
    return BraResult(
        delivery_year=case.delivery_year,
        days=days,
        subsidy_rule=case.subsidy_rule,
        cleared_mw=outcome.cleared.sum() / TENTHS,
        cost_to_load=sum(settlement.revenue) / CENTS,
        make_whole=sum(settlement.make_whole) / CENTS,
        added_block_cost=None if settlement.added_block_cost is None else settlement.added_block_cost / CENTS,
        pro_rata_factor=None if outcome.factor is None else float(outcome.factor),
        zones=zones,
        load_zones=price_load(case, tree, parts, days) if parts else None,
        runs={name: dict(zip(zones, map(unrounded, run.prices), strict=True)) for name, run in runs.items() if run},
        participants=_participants(book, outcome, settlement),
        awards=_awards(case, screened, tree, outcome, settlement),
        market_power=screened.market_power,
        missed_must_offers=screened.missed_must_offers,
        warnings=(*screened.warnings, *_warnings(zones), *_block_warnings(case, settlement)),
    )


def statement(result: BraResult, participant: str) -> BraStatement:
    """Totals stay out: in a small zone they would show what others were awarded."""
    return BraStatement(
        kind=result.kind,
        engine_version=result.engine_version,
        delivery_year=result.delivery_year,
        days=result.days,
        subsidy_rule=result.subsidy_rule,
        zones={
            name: ZonePrices(**{field: getattr(zone, field) for field in ZonePrices.model_fields})
            for name, zone in result.zones.items()
        },
        participants={name: total for name, total in result.participants.items() if name == participant},
        awards={name: each for name, each in result.awards.items() if each.participant == participant},
        missed_must_offers={
            name: each for name, each in result.missed_must_offers.items() if each.participant == participant
        },
    )


def _zones(book: Book, tree: Tree, bra: Clearing, outcome: Outcome, settlement: Settlement) -> dict[str, ZoneResult]:
    prices, heads, election = outcome.tiers[0].prices, tree.price_regions(bra.prices), outcome.election
    own_mw = sum_by(book.zone, outcome.cleared, len(tree)).tolist()
    cleared, offered = tree.totals(own_mw), tree.totals(sum_by(book.zone, book.mw, len(tree)).tolist())
    revenue = _by_zone(book, tree, settlement.revenue)
    runs = [run for run in (outcome.mitigated, outcome.as_offered) if run]
    return {
        zone.name: ZoneResult(
            parent=None if zone.parent is None else tree.zones[zone.parent].name,
            price=dollars(prices[index]),
            adder=0 if zone.parent is None else dollars(half_up(prices[index]) - half_up(prices[zone.parent])),
            unrounded_price=unrounded(prices[index]),
            competitive_price=dollars(outcome.mitigated.prices[index]) if outcome.mitigated else None,
            subsidized_price=dollars(election.subsidized_prices[index]) if election else None,
            as_offered_price=dollars(runs[1].prices[index]) if len(runs) > 1 else None,
            price_region=tree.zones[heads[index]].name,
            offered_mw=offered[index] / TENTHS,
            cleared_mw=cleared[index] / TENTHS,
            own_cleared_mw=own_mw[index] / TENTHS,
            revenue=revenue[index] / CENTS,
            cetl_mw=float(zone.imports / TENTHS),
            demand_curve=[
                CurveCorner(mw=half_up(mw) / TENTHS, price=dollars(price)) for mw, price in zone.curve.points
            ],
            steps=[_step(book, removal) for removal in election.removals.get(index, [])] if election else [],
            block_gap=np.ceil(max(run.gaps.get(index, 0) for run in runs) / TENTHS) / CENTS,
        )
        for index, zone in enumerate(tree.zones)
    }


def _by_zone(book: Book, tree: Tree, cents: list[int]) -> list[int]:
    totals = [0] * len(tree)
    for zone, each in zip(book.zone[_starts(book)].tolist(), cents, strict=True):
        totals[zone] += each
    return totals


def _parts(case: BraCase, book: Book, tree: Tree, outcome: Outcome, settlement: Settlement) -> list[Part]:
    """Under `pro-rata` the second tier is paid under the price. Load shares that saving as it shares make-whole."""
    other, days = {zone.name: Fraction(zone.other_make_whole) for zone in case.zones}, days_in(case.delivery_year)
    revenue, make_whole = (_by_zone(book, tree, cents) for cents in (settlement.revenue, settlement.make_whole))
    parts = []
    for index, tenths in enumerate(sum_by(book.zone, outcome.cleared, len(tree)).tolist()):
        price, mw = outcome.tiers[0].prices[index] / CENTS, Fraction(tenths, TENTHS)
        paid = Fraction(revenue[index] + make_whole[index], CENTS * days)
        parts.append(Part(price, mw, paid - price * mw + other[tree.zones[index].name]))
    return parts


def _step(book: Book, removal: Removal) -> ElectionStep:
    removed: dict[str, int] = defaultdict(int)
    for resource, mw in zip(book.resource[removal.segments].tolist(), removal.mw.tolist(), strict=True):
        removed[book.resources[resource]] += mw
    return ElectionStep(
        offer_price=removal.offer_price / CENTS,
        removed={name: mw / TENTHS for name, mw in removed.items()},
        removed_mw=removal.mw.sum() / TENTHS,
        cleared_mw=removal.region_mw / TENTHS,
        price=dollars(removal.price),
    )


def _participants(book: Book, outcome: Outcome, settlement: Settlement) -> dict[str, ParticipantTotal]:
    owners = sorted(set(book.owners))
    number = dict(zip(owners, range(len(owners)), strict=True))
    owner = np.array([number[name] for name in book.owners], np.int64)
    money = [[0] * len(owners), [0] * len(owners)]
    for totals, amounts in zip(money, (settlement.revenue, settlement.make_whole), strict=True):
        # Python's integers, since a year's cents may pass 64 bits.
        for index, cents in zip(owner.tolist(), amounts, strict=True) if any(amounts) else ():
            totals[index] += cents
    cleared = (sum_by(owner[book.resource], outcome.cleared, len(owners)) / TENTHS).tolist()
    in_dollars = ([cents / CENTS for cents in totals] for totals in money)
    return dict(zip(owners, map(ParticipantTotal, cleared, *in_dollars), strict=True))


def _awards(
    case: BraCase, screened: Screened, tree: Tree, outcome: Outcome, settlement: Settlement
) -> dict[str, Award]:
    book, starts = screened.book, _starts(screened.book)
    offered, cleared = (sum_by(book.resource, mw, len(starts)) for mw in (book.mw, outcome.cleared))
    explained = Reasons(case.subsidy_rule, screened, tree, outcome).explain(starts, offered.tolist(), cleared.tolist())
    prices = np.array([dollars(price) for price in outcome.tiers[0].prices])[book.zone[starts]]
    for resource, price in settlement.blended_price.items():
        prices[resource] = dollars(price)
    segments, bounds = _segments(screened, outcome), [*starts.tolist(), len(book.mw)]
    awards = map(
        Award,
        book.owners,
        [tree.zones[zone].name for zone in book.zone[starts].tolist()],
        (offered / TENTHS).tolist(),
        (cleared / TENTHS).tolist(),
        prices.tolist(),
        [cents / CENTS for cents in settlement.revenue],
        (settlement.make_whole_mw / TENTHS).tolist(),
        (settlement.held_back_mw / TENTHS).tolist(),
        [cents / CENTS for cents in settlement.make_whole],
        [status for status, _ in explained],
        [reason for _, reason in explained],
        [segments[start:stop] for start, stop in pairwise(bounds)],
    )
    return dict(zip(book.resources, awards, strict=True))


def _segments(screened: Screened, outcome: Outcome) -> list[SegmentAward]:
    book = screened.book

    def unless_equal(values: Ints, usual: Ints | int, scale: int) -> list[float | None]:
        shown: list[float | None] = np.where(values == usual, None, values / scale).tolist()  # type: ignore[call-overload]
        return shown

    in_runs = [run.cleared if run else outcome.cleared for run in (outcome.mitigated, outcome.as_offered)]
    return list(
        map(
            SegmentAward,
            (book.mw / TENTHS).tolist(),
            (book.price / CENTS).tolist(),
            (outcome.cleared / TENTHS).tolist(),
            unless_equal(book.min_mw, 0, TENTHS),
            unless_equal(screened.price, book.price, CENTS),
            unless_equal(book.mitigated(screened.price), screened.price, CENTS),
            *(unless_equal(cleared, outcome.cleared, TENTHS) for cleared in in_runs),
        )
    )


def _starts(book: Book) -> Ints:
    """Each resource's first segment."""
    return book.resource.searchsorted(np.arange(len(book.resources)))


def _warnings(zones: dict[str, ZoneResult]) -> Iterator[str]:
    for name, zone in zones.items():
        if zone.block_gap:
            yield (
                f"In {name} the search among block offers reached its limit; "
                f"another set could add at most ${zone.block_gap:,.2f} a day of surplus."
            )
        if zone.price_region == name and zone.competitive_price and zone.unrounded_price == 0:
            yield f"Only subsidized MW clear in the price region {name}. With no cost to share, its price is 0."


def _block_warnings(case: BraCase, settlement: Settlement) -> Iterator[str]:
    if (cents := settlement.added_block_cost or 0) > 0:
        cut = "removed in part" if case.subsidy_rule == "election" else "scaled"
        yield (
            f"Under {case.subsidy_rule}, blocks make load pay ${cents / CENTS:,.2f} more in make-whole than in the"
            f" mitigated run. A block that is {cut} is still paid for its min_mw, so its seller escapes the cut."
        )
