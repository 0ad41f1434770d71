"""The conditions on a spot auction: a true crossing, money that adds up, shortfalls and the duration ledger."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from gridclear.verify.conditions import HALF_CENT, equal, quotes, quotes_prices, same, same_names
from gridclear.verify.crossing import Offers, check_crossing
from gridclear.verify.nyiso.attachment_h import check_penalties
from gridclear.verify.nyiso.claims import Market, twelfth_largest
from gridclear_schemas.nyiso.spot import SpotCase
from gridclear_schemas.nyiso.spot_result import SpotResult


def check_spot(case: SpotCase, result: SpotResult) -> Iterator[str]:
    market = Market(case)
    points = [(name, each) for name, award in sorted(result.awards.items()) for each in award.segments]
    floored = [name for name, each in case.facts.items() if each.offer_floor is not None]
    broken = [
        *same_names("zones", result.zones, market.above),
        *same_names("awards", result.awards, {offer.resource for offer in case.offers}),
        *same_names("shortfalls", result.shortfalls, [name for name, each in market.holdings.items() if each.short]),
        *same_names("durations", result.durations, floored),
    ]
    offered = sorted((each.resource, float(each.price), float(each.mw)) for each in case.offers)
    if [(name, each.price, each.mw) for name, each in points] != offered:
        broken.append("awards: their segments are not the offers")
    if broken:
        yield from broken
        return
    number = {area.name: index for index, area in enumerate(market.areas)}
    mw, price, cleared = np.array([(p.mw, p.price, p.cleared_mw) for _, p in points]).reshape(-1, 3).T
    areas = np.array([number[market.zone_of(name)] for name, _ in points], int)
    offers = Offers(market.areas, [name for name, _ in points], areas, mw, np.zeros_like(mw))
    prices = np.array([result.zones[name].unrounded_price for name in number])
    yield from check_crossing(offers, price, cleared, prices)
    yield from _check_accounts(market, result)
    yield from _check_curves(market, result)
    yield from _check_floored(market, result)
    yield from check_penalties(market, result)


def _check_accounts(market: Market, result: SpotResult) -> Iterator[str]:
    awards, due = result.awards.items(), 0.0
    for name, award in awards:
        facts = market.case.facts[name]
        zone = result.zones[market.zone_of(name)]
        due += (earned := 1000 * zone.unrounded_price * award.cleared_mw)
        status = {0: "not-cleared", award.offered_mw: "cleared"}.get(award.cleared_mw, "partial")
        told = (award.participant, award.zone, award.price, award.status)
        yield from same("awards", f"the award of {name}", told, (facts.owner, facts.zone, zone.price, status))
        yield from equal("awards", f"offered_mw of {name}", award.offered_mw, market.case.offered_mw[name])
        yield from equal("awards", f"cleared_mw of {name}", award.cleared_mw, sum(p.cleared_mw for p in award.segments))
        yield from equal("money", f"the revenue of {name}", award.revenue, earned, 0.0101)
        figures = (f"{each.mw:,.1f} MW offered at ${each.price:,.2f}" for each in award.segments)
        yield from quotes("awards", f"the reason of {name}", award.reason, *figures)
        yield from quotes_prices("awards", f"the reason of {name}", award.reason, zone.unrounded_price)
    yield from equal("money", "revenue", result.revenue, due, 0.006)
    yield from equal("money", "the revenues' sum", sum(each.revenue for _, each in awards), result.revenue, 0.004)
    yield from equal("totals", "cleared_mw", result.cleared_mw, sum(each.cleared_mw for _, each in awards), 1e-4)
    yield from same("totals", "month", result.month, market.case.month)
    offered = market.nested((name, each.offered_mw) for name, each in awards)
    cleared = market.nested((name, each.cleared_mw) for name, each in awards)
    for area in market.areas:
        zone = result.zones[area.name]
        yield from same("zones", f"the parent of {area.name}", zone.parent, area.parent)
        yield from equal("zones", f"the price of {area.name}", zone.price, zone.unrounded_price, HALF_CENT)
        yield from equal("zones", f"offered_mw of {area.name}", zone.offered_mw, offered[area.name], 1e-4)
        yield from equal("zones", f"cleared_mw of {area.name}", zone.cleared_mw, cleared[area.name], 1e-4)
        yield from equal("zones", f"sold_ahead_mw of {area.name}", zone.sold_ahead_mw, area.imports, 1e-4)


def _check_curves(market: Market, result: SpotResult) -> Iterator[str]:
    for zone, area in zip(market.case.zones, market.areas, strict=True):
        corners = area.points
        if zone.curve:
            # A curve from parameters is listed from 0 MW.
            corners = [(0, area.price_for(-area.imports)), *(corner for corner in corners if corner[0] > 0)]
        told = [(corner.mw, corner.price) for corner in result.zones[area.name].demand_curve]
        if len(told) != len(corners) or not np.allclose(told, corners, rtol=1e-9, atol=1e-6):
            yield f"zones: the demand curve of {area.name} is not that of the case"


def _check_floored(market: Market, result: SpotResult) -> Iterator[str]:
    for name, short in result.shortfalls.items():
        facts, mw = market.case.facts[name], market.holdings[name].short
        status, multiple = ("penalized", 1.5) if facts.shortfall_found == "after-auction" else ("covered", 1)
        amount = multiple * result.zones[market.zone_of(name)].unrounded_price * float(mw) * 1000
        yield from same("shortfalls", f"that of {name}", (short.participant, short.status), (facts.owner, status))
        yield from equal("shortfalls", f"the MW of {name}", short.mw, mw)
        yield from equal("shortfalls", f"the amount of {name}", short.amount, amount, 0.006)
        yield from quotes("shortfalls", f"the reason of {name}", short.reason, f"{mw:,.1f} MW")
    for name, found in result.durations.items():
        facts, held = market.case.facts[name], market.holdings[name]
        points = result.awards[name].segments if name in result.awards else []
        sold = sum(Decimal(str(each.cleared_mw)) for each in points)
        cheap = sum(Decimal(str(each.cleared_mw)) for each in points if each.price < float(facts.offer_floor or 0))
        counted = held.lawfully_ahead + sold - max(Decimal(0), cheap - held.free)
        awards = [*market.case.past_awards.get(name, ()), counted]
        yield from same("durations", f"the owner of {name}", found.participant, facts.owner)
        expected = {"offer_floor": facts.offer_floor, "floored_mw": held.floored, "counted_mw": counted}
        expected |= {"months_cleared": Decimal(sum(map(bool, awards))), "freed_mw": twelfth_largest(awards)}
        for figure, value in expected.items():
            yield from equal("durations", f"{figure} of {name}", getattr(found, figure), value)
