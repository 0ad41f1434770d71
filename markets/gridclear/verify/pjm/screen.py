"""The must-offer report and the pivotal supplier test."""

import heapq
from collections import defaultdict
from collections.abc import Generator, Iterator

import numpy as np

from gridclear.verify.blocks import Walk
from gridclear.verify.conditions import NOISE, Array, differs, equal, same, same_names, wherever
from gridclear.verify.crossing import TENTH
from gridclear.verify.pjm.claims import Claims
from gridclear.verify.pjm.terms import offer_caps
from gridclear_schemas.pjm.bra import BraCase
from gridclear_schemas.pjm.bra_result import BraResult, PivotalTest

_A_HAIR = 1e-6


def check_must_offers(case: BraCase, result: BraResult) -> Iterator[str]:
    missed = {}
    for name, facts in case.facts.items():
        if facts.must_offer and not facts.planned:
            offered = result.awards[name].offered_mw if name in result.awards else 0
            if offered < float(facts.qualified_mw or 0) - NOISE:
                missed[name] = (facts.participant or name, float(facts.qualified_mw or 0), offered)
    for name in sorted({*missed, *result.missed_must_offers}):
        found = result.missed_must_offers.get(name)
        shown = (found.participant, found.qualified_mw, found.offered_mw) if found else None
        yield from same("must-offer", f"the report on {name}", shown, missed.get(name))


def check_market_power(claims: Claims) -> Iterator[str]:
    offers, report = claims.offers, claims.result.market_power
    caps = offer_caps(claims.case, claims.facts)
    yield from same("market power", "that the test ran", report is not None, caps.count(None) < len(caps))
    at_cap, is_capped = claims.own_price, np.zeros(len(offers.mw), bool)
    if report:
        names = [area.name for area in offers.areas]
        clearings = (report.unmitigated_prices, report.capped_prices)
        if faults := [fault for prices in clearings for fault in same_names("market power", prices, names)]:
            yield from faults
            return
        first, capped = (np.array([prices[name] for name in names]) for prices in clearings)
        heads = {names[head]: head for head in offers.heads(first)}
        yield from same_names("market power", report.tests, heads)
        at_cap = np.fmin(claims.own_price, np.array(caps, float)[claims.resource])
        cost_based = np.maximum(at_cap, claims.reference_price)
        least, most = yield from _check_clearing(
            claims, "unmitigated", np.maximum(claims.own_price, claims.reference_price), first
        )
        yield from _check_clearing(claims, "capped", cost_based, capped)
        owner = np.array(claims.owners, object)[claims.resource]
        for name in sorted(heads.keys() & report.tests.keys()):
            test, inside = report.tests[name], offers.holds[heads[name]][offers.area]
            at, area = heads[name], offers.areas[heads[name]]
            low = max(least[at], area.wants(first[at] + _A_HAIR))
            high = min(most[at], area.wants(first[at])) if first[at] else most[at]
            if not low - TENTH <= test.demand_mw <= high + TENTH:
                yield f"market power: the demand in {name} should lie from {low:,.1f} to {high:,.1f} MW"
            counts = inside & (cost_based <= 1.5 * capped[at] + 1e-9)
            yield from _pivotal(name, test, owner[inside], (offers.mw * counts)[inside])
            is_capped |= inside & np.array([each in test.failed for each in claims.owners], bool)[claims.resource]
        moved = np.flatnonzero(claims.offer_price < claims.own_price).tolist()
        expected = sorted(
            (offers.names[at], owner[at], offers.mw[at], claims.own_price[at], claims.offer_price[at]) for at in moved
        )
        if expected != sorted(tuple(dict(each).values()) for each in report.capped_offers):
            yield "market power: the list of capped offers is not that of the segments which were capped"
    counted = np.where(is_capped, at_cap, claims.own_price)
    yield from wherever(
        "market power",
        differs(claims.offer_price, counted),
        lambda at: f"{offers.names[at]} should count at {counted[at]:,.2f}",
    )


def _check_clearing(
    claims: Claims, run: str, offer_price: Array, prices: Array
) -> Generator[str, None, tuple[Array, Array]]:
    """The test's own clearings show no awards. Returns the least and the most that each zone can have cleared.

    Where the checker cannot finish its search among blocks, it only brackets each price.
    """
    offers = claims.offers
    if outcome := Walk(offers, offer_price, claims.by_name).run():
        for area, found, expected in zip(offers.areas, prices, outcome[0], strict=True):
            yield from equal("market power", f"the {run} price of {area.name}", found, expected, 1e-3)
        return offers.nested(outcome[1]), offers.nested(outcome[1])
    least = offers.nested(offers.mw * ((offer_price < prices[offers.area]) & (offers.min_mw == 0)))
    most, heads = offers.nested(offers.mw * (offer_price <= prices[offers.area])), offers.heads(prices)
    for at, area in enumerate(offers.areas):
        is_low = prices[at] < area.price_for(most[at] + NOISE) - NOISE
        if is_low or (heads[at] == at and prices[at] > area.price_for(least[at] - NOISE) + NOISE):
            yield f"market power: the {run} price of {area.name}, {prices[at]:,.4f}, cannot lie on its curve"
    return least, most


def _pivotal(zone: str, test: PivotalTest, owners: Array, mw: Array) -> Iterator[str]:
    supply: dict[str, float] = defaultdict(float)
    for owner, each in zip(owners, mw.tolist(), strict=True):
        supply[owner] += each
    total, largest = sum(supply.values()), heapq.nlargest(3, supply, key=supply.__getitem__)
    yield from equal("market power", f"the supply in {zone}", test.supply_mw, total, TENTH / 2)
    residual = {
        owner: total - own - sum([supply[other] for other in largest if other != owner][:2])
        for owner, own in supply.items()
    }
    failing = [owner for owner in supply if test.demand_mw and residual[owner] <= test.demand_mw + TENTH / 2]
    yield from same_names(f"market power: among those who fail in {zone}", test.failed, failing)
    for owner in failing:
        if shown := test.failed.get(owner):
            index = residual[owner] / test.demand_mw
            yield from equal(
                "market power", f"the index of {owner} in {zone}", shown.residual_supply_index, index, 1e-4
            )
            yield from equal(
                "market power", f"the supply of {owner} in {zone}", shown.supply_mw, supply[owner], TENTH / 2
            )
