"""The two penalties on floored MW: for a sale ahead of the spot auction, and for an offer under the floor."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from gridclear.clearing.kernel import Clearing
from gridclear.clearing.tree import Tree
from gridclear.clearing.units import CENTS, TENTHS, dollars, unrounded, usd
from gridclear.nyiso.spot import KW_A_TENTH, clear_points, zone_tree
from gridclear.rounding import round_shares, rounded
from gridclear_schemas.nyiso.ptid import Breach, breaches, standing
from gridclear_schemas.nyiso.spot import SpotCase, SpotResource
from gridclear_schemas.nyiso.spot_result import PenaltyWorking, Shortfall

_MULTIPLE = Fraction(3, 2)
_LEAST_FALL_CENTS, _LEAST_FALL_SHARE = Fraction(50), Fraction(5, 100)


@dataclass(frozen=True)
class Charges:
    shortfalls: dict[str, Shortfall]
    penalties: dict[str, PenaltyWorking]


def assess(case: SpotCase, spot: Clearing) -> Charges:
    tree, groups = zone_tree(case), affiliated(case)
    by_group: dict[frozenset[str], list[Breach]] = defaultdict(list)
    for breach in breaches(case):
        owner = case.facts[breach.offer.resource].owner
        by_group[groups.get(owner, frozenset({owner}))].append(breach)
    penalties = [each for group, found in by_group.items() for each in attachment_h(case, tree, spot, group, found)]
    shortfalls = {
        name: shortfall(facts, mw, spot.prices[tree.index[facts.zone or ""]])
        for name, facts in case.facts.items()
        if facts.sold_ahead_mw and (mw := standing(case, name).shortfall)
    }
    return Charges(shortfalls, dict(sorted(penalties)))


def affiliated(case: SpotCase) -> dict[str, frozenset[str]]:
    groups: dict[str, frozenset[str]] = {}
    for names in case.affiliates:
        group = frozenset(names).union(*(groups.get(name, ()) for name in names))
        groups |= dict.fromkeys(group, group)
    return groups


def shortfall(facts: SpotResource, mw: Decimal, price: Fraction) -> Shortfall:
    """Found in time, the sale is void and the auction buys the MW for the aggregator. Else it pays 1.5 × the price."""
    is_late = facts.shortfall_found == "after-auction"
    how = "after the auction, so they are charged 1.5 ×" if is_late else "in time, and covered by a purchase at"
    what = "of an ineligible resource" if facts.eligible is False else "under a floor"
    return Shortfall(
        participant=facts.owner,
        mw=float(mw),
        status="penalized" if is_late else "covered",
        amount=dollars((_MULTIPLE if is_late else 1) * price * int(mw * TENTHS) * KW_A_TENTH),
        reason=f"{mw:,.1f} MW {what} were sold ahead, found {how} the price of {usd(price)}.",
    )


def attachment_h(
    case: SpotCase, tree: Tree, spot: Clearing, group: frozenset[str], found: list[Breach]
) -> Iterator[tuple[str, PenaltyWorking]]:
    """One penalty for a group of affiliates, which those that broke a floor share by their MW under it."""
    at_floors = clear_points(case, tree, _raised(case, found)).prices
    zones = mitigated_zones(tree, {tree.index[case.facts[each.offer.resource].zone or ""] for each in found})
    fall = {zone: at_floors[zone] - spot.prices[zone] for zone in zones}
    charged = [zone for zone in zones if fall[zone] >= max(_LEAST_FALL_CENTS, _LEAST_FALL_SHARE * at_floors[zone])]
    zone = max(charged or zones, key=lambda zone: (fall[zone], tree.zones[zone].name))
    awards = zip(case.points, spot.cleared.tolist(), strict=True)
    sold = sum(tenths for offer, tenths in awards if case.facts[offer.resource].owner in group)
    cents = _MULTIPLE * fall[zone] * sold * KW_A_TENTH * bool(charged)
    under: dict[str, Fraction] = defaultdict(Fraction)
    for each in sorted(found, key=lambda each: case.facts[each.offer.resource].owner):
        under[case.facts[each.offer.resource].owner] += Fraction(each.mw)
    shares = round_shares([cents * mw / sum(under.values()) for mw in under.values()])

    name, percent = tree.zones[zone].name, rounded(100 * fall[zone] / (at_floors[zone] or 1), 2)
    reason = (
        f"Offers under their floors took the price in {name} from {usd(at_floors[zone])} to {usd(spot.prices[zone])},"
        f" down {usd(fall[zone])} or {percent:g}%; "
    )
    if charged:
        reason += "the penalty is 1.5 × the fall × all that the aggregator and its affiliates sold in the auction."
    else:
        reason += "a penalty needs both $0.50 and 5%."
    for (owner, mw), share in zip(under.items(), shares, strict=True):
        working = PenaltyWorking(
            zone=name,
            mw_under_floor=float(mw),
            price=dollars(spot.prices[zone]),
            price_at_floors=dollars(at_floors[zone]),
            amount=share / CENTS,
            reason=reason,
            affiliates=sorted(group - {owner}),
            sold_mw=sold / TENTHS,
            prices_at_floors=dict(zip(tree.index, map(unrounded, at_floors), strict=True)),
        )
        yield owner, working


def mitigated_zones(tree: Tree, homes: set[int]) -> list[int]:
    """The zones of floored resources, and each locality that holds one. The control area is no locality."""
    return [
        index
        for index, zone in enumerate(tree.zones)
        if index in homes or (zone.parent is not None and homes.intersection(tree.within[index]))
    ]


def _raised(case: SpotCase, found: list[Breach]) -> Iterator[tuple[str, Decimal, Decimal]]:
    moved: dict[int, Decimal] = defaultdict(Decimal)
    for each in found:
        moved[each.row] += each.mw
        yield each.offer.resource, each.mw, each.floor
    for row, offer in enumerate(case.offers, 1):
        if kept := offer.mw - moved[row]:
            yield offer.resource, kept, offer.price
