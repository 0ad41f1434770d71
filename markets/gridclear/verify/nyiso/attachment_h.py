"""The conditions on the Attachment H penalties, with a second clearing of the checker's own."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from gridclear.verify.conditions import HALF_CENT, NOISE, equal, quotes_prices, same, same_names
from gridclear.verify.nyiso.claims import Market
from gridclear_schemas.nyiso.spot_result import SpotResult

_PRICE_NOISE = 1e-9


class _Slice(NamedTuple):
    resource: str
    mw: Decimal
    price: Decimal
    floor: Decimal


def check_penalties(market: Market, result: SpotResult) -> Iterator[str]:
    facts, slices = market.case.facts, list(_slices(market))
    under: dict[str, list[_Slice]] = defaultdict(list)
    for each in slices:
        if each.price < each.floor:
            under[facts[each.resource].owner].append(each)
    if broken := same_names("penalties", result.penalties, under):
        yield from broken
        return
    for owner, found in result.penalties.items():
        group = market.group_of(owner)
        raised = [s._replace(price=max(s.price, s.floor)) if facts[s.resource].owner in group else s for s in slices]
        at_floors = _prices(market, raised)
        yield from same_names("penalties", found.prices_at_floors, at_floors)
        for zone, price in at_floors.items():
            what = f"the price of {zone} with {owner}'s offers at their floors"
            yield from equal("second clearing", what, found.prices_at_floors.get(zone), price, 1e-5)

        ours = [each for member in group for each in under.get(member, ())]
        chains = [market.above[market.zone_of(each.resource)] for each in ours]
        zones = {zone for chain in chains for zone in chain[:-1] or chain}
        fall = {zone: at_floors[zone] - result.zones[zone].unrounded_price for zone in zones}
        charged = {zone: fall[zone] for zone in zones if fall[zone] >= max(0.5, 0.05 * at_floors[zone]) - _PRICE_NOISE}
        sold = sum(each.cleared_mw for each in result.awards.values() if each.participant in group)
        own_mw = sum(each.mw for each in under[owner])
        amount = 1500 * max(charged.values(), default=0) * sold * float(own_mw / sum(each.mw for each in ours))
        yield from equal("penalties", f"the penalty of {owner}", found.amount, amount, 0.011 + 1e-9 * amount)
        yield from equal("penalties", f"mw_under_floor of {owner}", found.mw_under_floor, Decimal(own_mw))
        yield from same("penalties", f"the affiliates of {owner}", found.affiliates, sorted(group - {owner}))
        if (charged or fall).get(found.zone, -1) < max((charged or fall).values()) - NOISE:
            yield f"penalties: {found.zone} is not the zone of {owner}'s greatest fall"
            continue
        yield from equal("penalties", f"the price for {owner}", found.price, result.zones[found.zone].price)
        yield from equal(
            "penalties", f"price_at_floors of {owner}", found.price_at_floors, at_floors[found.zone], HALF_CENT
        )
        yield from equal("penalties", f"sold_mw of {owner}", found.sold_mw, sold, 1e-4)
        prices = (at_floors[found.zone], result.zones[found.zone].unrounded_price)
        yield from quotes_prices("penalties", f"the reason of {owner}", found.reason, *prices)


def _slices(market: Market) -> Iterator[_Slice]:
    """Cut each offer where a floor starts: under a floor a PTID may offer only the MW that are not subject to it."""
    offers = defaultdict(list)
    for offer in market.case.offers:
        offers[offer.resource].append(offer)
    for names in market.ptids:
        floors = {name: market.case.facts[name].offer_floor or Decimal(0) for name in names}
        offered = {name: sum(each.mw for each in offers[name]) for name in names}
        floored = {name: max(Decimal(0), offered[name] - market.holdings[name].free) for name in names}
        allowed = {
            floor: Decimal(sum(offered[name] - floored[name] * (floors[name] >= floor) for name in names))
            for floor in set(floors.values())
        }
        start = Decimal(0)
        for offer in sorted((each for name in names for each in offers[name]), key=lambda each: each.price):
            end = start + offer.mw
            for low, high in pairwise(sorted({start, end, *(mw for mw in allowed.values() if start < mw < end)})):
                floor = max((floor for floor, mw in allowed.items() if mw <= low), default=Decimal(0))
                yield _Slice(offer.resource, high - low, offer.price, floor)
            start = end


def _prices(market: Market, slices: list[_Slice]) -> dict[str, float]:
    """Walk each zone's merit order, innermost zones first. What a zone leaves passes to its parent."""
    on_offer: dict[str | None, dict[float, float]] = defaultdict(lambda: defaultdict(float))
    for each in slices:
        on_offer[market.zone_of(each.resource)][float(each.price)] += float(each.mw)
    held: dict[str | None, float] = defaultdict(float)
    own = {}
    for area in sorted(market.areas, key=lambda area: -len(market.above[area.name])):
        taken, marginal, is_full = held[area.name], None, False
        for price, mw in sorted(on_offer[area.name].items()):
            room = -1 if is_full else area.wants(price) - taken
            if not is_full and room < mw - NOISE:
                is_full, marginal = True, price if room >= -NOISE else None
            bought = min(mw, max(room, 0)) if is_full else mw
            taken += bought
            if mw - bought > NOISE:
                on_offer[area.parent][price] += mw - bought
        held[area.parent] += taken
        own[area.name] = area.price_for(taken - _PRICE_NOISE) if marginal is None else marginal
    return {zone: max(own[each] for each in above) for zone, above in market.above.items()}
