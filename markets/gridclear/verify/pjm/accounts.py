"""Awards, totals and money must follow from the segments and the prices."""

import re
from collections.abc import Iterator

import numpy as np

from gridclear.verify.conditions import HALF_CENT, NOISE, Array, differs, equal, same, same_names, wherever
from gridclear.verify.pjm.claims import Claims

# A share of a share, each by largest remainder, in up to two tiers.
_REVENUE_ROUNDING = 0.04
_OFFERED = re.compile(r"(\d[\d,]*\.\d) MW offered at")


def check_accounts(claims: Claims, paid: Array, price: Array) -> Iterator[str]:
    """`paid` is a day's pay for each segment, and `price` each resource's unrounded price."""
    offers, cleared, days = claims.offers, claims.cleared, claims.days
    short = np.maximum(offers.min_mw - cleared, 0) * (cleared > 0)
    held = np.zeros(len(cleared))
    if claims.case.subsidy_rule == "election":
        held = cleared * (claims.may_leave & (claims.offer_price > claims.prices[offers.area]))
    owed = short * price[claims.resource] + held * (claims.offer_price - price[claims.resource])
    expected = {
        "offered_mw": (claims.by_resource(offers.mw), NOISE),
        "cleared_mw": (claims.by_resource(cleared), NOISE),
        "price": (price, HALF_CENT),
        "revenue": (claims.by_resource(paid) * days, _REVENUE_ROUNDING),
        "make_whole_mw": (claims.by_resource(short), NOISE),
        "held_back_mw": (claims.by_resource(held), NOISE),
        "make_whole": (claims.by_resource(owed) * days, 2 * HALF_CENT),
    }
    found = {name: claims.of_awards(name) for name in expected}

    def compared(name: str) -> Iterator[str]:
        values, within = expected[name]
        return wherever(
            "awards",
            differs(found[name], values, within),
            lambda at: (
                f"the {name} of {claims.resources[at]} is {found[name][at]:,.2f}, but should be {values[at]:,.2f}"
            ),
        )

    for name in expected:
        yield from compared(name)
    yield from wherever(
        "awards",
        differs(cleared, cleared.round(1)),
        lambda at: f"{offers.names[at]} is not awarded whole tenths",
    )
    yield from _statuses(claims, found)
    yield from _totals(claims, found)
    yield from equal("totals", "cost_to_load", claims.result.cost_to_load, paid.sum() * days, 2 * HALF_CENT)
    yield from same("totals", "days", claims.result.days, days)


def _statuses(claims: Claims, found: dict[str, Array]) -> Iterator[str]:
    rule, offers = claims.case.subsidy_rule, claims.offers
    if rule in ("none", "repricing"):
        counted, prices, in_run = claims.offer_price, claims.run_prices("as-offered"), claims.as_offered_mw
    else:
        counted = np.maximum(claims.offer_price, claims.reference_price)
        prices, in_run = claims.run_prices("mitigated"), claims.competitive_mw
    idle_block = (offers.min_mw > 0) & (in_run == 0)
    expected = np.select(
        [
            found["cleared_mw"] >= found["offered_mw"],
            found["cleared_mw"] > 0,
            (claims.by_resource(in_run) > 0) & (rule == "election"),
            claims.by_resource(idle_block & (counted < prices[offers.area])) > 0,
        ],
        ["cleared", "partial", "removed", "passed-over"],
        "not-cleared",
    ).tolist()
    at_the_price = (claims.by_resource(idle_block & (counted == prices[offers.area])) > 0).tolist()
    quoted: dict[str | None, list[str]] = {
        area.name: [f"price of ${price:,.{places}f}" for places in (2, 4)]
        for area, price in zip(offers.areas, prices, strict=True)
    }
    rows = zip(claims.resources, claims.awards, claims.facts, claims.owners, expected, at_the_price, strict=True)
    for name, award, facts, owner, status, is_either in rows:
        if award.status != status and not (is_either and (award.status, status) == ("passed-over", "not-cleared")):
            yield f"awards: the status of {name} is {award.status}, but should be {status}"
        if award.participant != owner or award.zone != facts.zone:
            yield f"awards: {name} belongs to {owner} in {facts.zone}"
        if not any(each in award.reason for each in quoted[facts.zone]):
            yield f"awards: the reason of {name} does not give the price that decided it"
        if abs(sum(float(mw.replace(",", "")) for mw in _OFFERED.findall(award.reason)) - award.offered_mw) > 0.01:
            yield f"awards: the reason of {name} does not account for the MW that it offered"


def _totals(claims: Claims, found: dict[str, Array]) -> Iterator[str]:
    result, offers = claims.result, claims.offers
    for name, total in (
        ("cleared_mw", "cleared_mw"),
        ("revenue", "cost_to_load"),
        ("make_whole", "make_whole"),
    ):
        yield from equal(
            "totals", f"{total}, against the awards,", getattr(result, total), found[name].sum(), HALF_CENT
        )
    by_zone = {
        "offered_mw": offers.nested(offers.mw),
        "cleared_mw": offers.nested(claims.cleared),
        "own_cleared_mw": offers.own(claims.cleared),
        "revenue": np.bincount(claims.resource_zone, found["revenue"], len(claims.zones)),
    }
    for name, values in by_zone.items():
        for area, zone, value in zip(offers.areas, claims.zones, values, strict=True):
            yield from equal("totals", f"the {name} of {area.name}", getattr(zone, name), value, HALF_CENT)

    if faults := same_names("participants", result.participants, claims.owners):
        yield from faults
        return
    names = list(result.participants)
    number = {name: index for index, name in enumerate(names)}
    owner = np.array([number[each] for each in claims.owners], int)
    wrong = np.zeros(len(names), bool)
    for name in ("cleared_mw", "revenue", "make_whole"):
        shown = np.array([getattr(each, name) for each in result.participants.values()])
        wrong |= differs(shown, np.bincount(owner, found[name], len(names)), HALF_CENT)
    yield from wherever("totals", wrong, lambda at: f"the totals of {names[at]} are not the sums of its awards")
