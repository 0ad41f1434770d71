"""Settle a spot auction, explain it, and cut a participant's statement from the result."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from gridclear.clearing.kernel import Clearing
from gridclear.clearing.tree import Tree
from gridclear.clearing.units import CENTS, TENTHS, dollars, unrounded, usd
from gridclear.nyiso.penalties import Charges
from gridclear.nyiso.spot import KW_A_TENTH, zone_tree
from gridclear.rounding import round_shares
from gridclear_schemas.nyiso.ptid import breaches, freed_mw, standing, told
from gridclear_schemas.nyiso.spot import SpotCase, SpotOffer, SpotResource
from gridclear_schemas.nyiso.spot_result import (
    Duration,
    LocalityPrice,
    LocalityResult,
    Penalty,
    PointAward,
    SpotAward,
    SpotResult,
    SpotStatement,
)
from gridclear_schemas.zones import CurveCorner

Sale = tuple[SpotOffer, Decimal]
"""A point of an offer, and the MW of it that cleared."""


def award(case: SpotCase, spot: Clearing, charges: Charges) -> SpotResult:
    tree = zone_tree(case)
    sales: dict[str, list[Sale]] = defaultdict(list)
    for offer, tenths in zip(case.points, spot.cleared.tolist(), strict=True):
        sales[offer.resource].append((offer, Decimal(tenths) / TENTHS))
    prices = {name: spot.prices[tree.index[case.facts[name].zone or ""]] for name in sales}
    sold = {name: int(TENTHS * sum(mw for _, mw in each)) for name, each in sales.items()}
    cents = dict(zip(sales, round_shares([prices[name] * sold[name] * KW_A_TENTH for name in sales]), strict=True))
    return SpotResult(
        month=case.month,
        cleared_mw=sum(sold.values()) / TENTHS,
        revenue=sum(cents.values()) / CENTS,
        zones=_zones(case, tree, spot, sold),
        awards={name: _award(case.facts[name], each, prices[name], cents[name]) for name, each in sales.items()},
        shortfalls=charges.shortfalls,
        penalties=charges.penalties,
        durations={
            name: duration(case, facts, sales.get(name, []))
            for name, facts in case.facts.items()
            if facts.offer_floor is not None
        },
        warnings=tuple(_warnings(case)),
    )


def duration(case: SpotCase, facts: SpotResource, sales: list[Sale]) -> Duration:
    """A month counts the MW that cleared at or over the floor, on top of the free MW that sold at any price.

    Without those, the rest of a resource that is free in part could never reach a twelfth-largest award of its own.
    """
    floor, held = facts.offer_floor or Decimal(0), standing(case, facts.resource)
    at_floor = sum((mw for offer, mw in sales if offer.price >= floor), Decimal(0))
    under = sum((mw for offer, mw in sales if offer.price < floor), Decimal(0))
    counted = at_floor + min(under, held.free) + (facts.sold_ahead_mw or 0) - held.shortfall
    awards = [*case.past_awards.get(facts.resource, ()), counted]
    return Duration(
        participant=facts.owner,
        offer_floor=float(floor),
        floored_mw=float(held.floored),
        counted_mw=float(counted),
        months_cleared=sum(mw > 0 for mw in awards),
        freed_mw=float(freed_mw(awards)),
    )


def statement(result: SpotResult, participant: str) -> SpotStatement:
    """The working of a penalty stays out, since it holds what affiliates sold."""
    own = {
        table: {name: each for name, each in getattr(result, table).items() if each.participant == participant}
        for table in ("awards", "shortfalls", "durations")
    }
    penalty = result.penalties.get(participant)
    return SpotStatement(
        kind=result.kind,
        engine_version=result.engine_version,
        month=result.month,
        zones={name: LocalityPrice(**dict(zone)) for name, zone in result.zones.items()},
        penalties={participant: Penalty(**dict(penalty))} if penalty else {},
        **own,
    )


def review_offers(case: SpotCase, table: str) -> list[str]:
    """Under `monitor` an offer under its floor is accepted, but its sender is told."""
    return [f"{each.offer.resource}: {told(case, each)}, and risk a penalty." for each in breaches(case)]


def _warnings(case: SpotCase) -> Iterator[str]:
    yield from (f"{each.offer.resource}: {told(case, each)}." for each in breaches(case))
    for name, facts in case.facts.items():
        if facts.enrolled_by:
            yield (
                f"{facts.enrolled_by} has enrolled an SCR named {name}, but {facts.owner} owns the resource here."
                " The enrollment was not applied; if they are one, transfer it."
            )
    owners = {facts.owner for facts in case.facts.values()}
    for name in sorted({name for group in case.affiliates for name in group} - owners):
        yield f"The affiliate {name} has no resource in this auction."
    for name in sorted(case.past_awards.keys() - case.facts.keys()):
        yield f"The history of {name} belongs to no resource in this auction."


def _zones(case: SpotCase, tree: Tree, spot: Clearing, sold: dict[str, int]) -> dict[str, LocalityResult]:
    offered, cleared = [0] * len(tree), [0] * len(tree)
    for name, tenths in sold.items():
        index = tree.index[case.facts[name].zone or ""]
        offered[index] += int(TENTHS * case.offered_mw[name])
        cleared[index] += tenths
    return {
        zone.name: LocalityResult(
            parent=None if zone.parent is None else tree.zones[zone.parent].name,
            price=dollars(price),
            unrounded_price=unrounded(price),
            offered_mw=on_offer / TENTHS,
            cleared_mw=bought / TENTHS,
            sold_ahead_mw=float(zone.imports / TENTHS),
            demand_curve=[CurveCorner(mw=float(x / TENTHS), price=float(y / CENTS)) for x, y in zone.curve.points],
        )
        for zone, price, on_offer, bought in zip(
            tree.zones, spot.prices, tree.totals(offered), tree.totals(cleared), strict=True
        )
    }


def _award(facts: SpotResource, sales: list[Sale], price: Fraction, cents: int) -> SpotAward:
    offered, cleared = sum(offer.mw for offer, _ in sales), sum(mw for _, mw in sales)
    fates = []
    for offer, mw in sales:
        own = Fraction(offer.price) * CENTS
        fate = "cleared" if own < price else "did not clear"
        if own == price:
            fate = f"set the price, and {mw:,.1f} MW cleared"
        fates.append(f"{offer.mw:,.1f} MW offered at ${offer.price:,.2f} {fate}")
    return SpotAward(
        participant=facts.owner,
        zone=facts.zone or "",
        offered_mw=float(offered),
        cleared_mw=float(cleared),
        price=dollars(price),
        revenue=cents / CENTS,
        status="cleared" if cleared == offered else "partial" if cleared else "not-cleared",
        reason=f"With {facts.zone} at {usd(price)}, {'; '.join(fates)}.",
        segments=[PointAward(mw=float(each.mw), price=float(each.price), cleared_mw=float(mw)) for each, mw in sales],
    )
