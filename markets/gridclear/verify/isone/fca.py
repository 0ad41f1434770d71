"""The conditions on a Forward Capacity Auction: each zone's own clock, the pool's, the zones' prices and the money."""

from collections.abc import Generator, Iterator
from decimal import Decimal
from typing import TypeVar

from gridclear.verify.conditions import equal, quotes, same, same_names
from gridclear.verify.isone.auction import HALF_MIL, check_auction, check_shares
from gridclear.verify.isone.market import Exit, Market, exits_of
from gridclear_schemas.isone.fca import CapacityZone, FcaCase
from gridclear_schemas.isone.fca_result import BidAward, FcaResult

T = TypeVar("T")


def check_fca(case: FcaCase, result: FcaResult) -> Iterator[str]:
    exits = exits_of(case)
    found = [each for _, award in sorted(result.awards.items()) for each in award.bids]
    if broken := list(_malformed(case, result, exits)):
        yield from broken
        return
    zones: dict[str, Market] = {}
    uncounted = Decimal(0)
    for zone in case.zones:
        if limit := zone.local_sourcing_requirement_mw or zone.maximum_capacity_limit_mw:
            members = [index for index, each in enumerate(exits) if each.facts.zone == zone.name]
            kept = [Decimal(str(found[index].zone_mw)) for index in members]
            alone = Market(case, limit, [exits[index] for index in members])
            market = zones[zone.name] = yield from _within(zone.name, _check_own_clock(alone, zone, result, kept))
            for index, mw in zip(members, kept, strict=True):
                exits[index] = _in_the_pool(exits[index], mw, zone, market)
            if zone.maximum_capacity_limit_mw:
                uncounted += max(Decimal(0), sum(kept) - limit)
    cleared = [Decimal(str(each.cleared_mw)) for each in found]
    pool = yield from check_auction(Market(case, case.net_icr_mw, exits, uncounted), case, result, cleared)
    for each, bid in zip(exits, found, strict=True):
        if bid.denied is not None or result.rules_version:
            denied = pool.denies(each) if each.rejected else None
            yield from same("awards", f"that a bid of {each.facts.resource} was denied", bid.denied, denied)
    paid: dict[str | None, float] = {None: result.price * pool.proration}
    for zone in case.zones:
        paid[zone.name] = yield from _within(zone.name, _check_zone(zone.name, zones.get(zone.name), pool, result))
    yield from _check_accounts(case, result, paid)


def _malformed(case: FcaCase, result: FcaResult, exits: list[Exit]) -> Iterator[str]:
    yield from same("form", "commitment_period", result.commitment_period, case.commitment_period)
    yield from equal("form", "net_icr_mw", result.net_icr_mw, case.net_icr_mw)
    yield from same_names("zones", result.zones or (), [zone.name for zone in case.zones])
    importing = [zone.name for zone in case.zones if zone.local_sourcing_requirement_mw]
    yield from same_names("own auctions", [name for name, z in (result.zones or {}).items() if z.auction], importing)
    limited = {*importing, *(zone.name for zone in case.zones if zone.maximum_capacity_limit_mw)}
    bids: dict[str, list[object]] = {}
    for each in exits:
        price = float(each.price) if each.price.is_finite() else None
        stated = (float(each.mw), price, each.delist or None, each.rejected, each.facts.zone in limited)
        bids.setdefault(each.facts.resource, []).append(stated)
    yield from same_names("awards", result.awards, bids)
    for name, award in result.awards.items():
        if name in bids and [_quoted(bid) for bid in award.bids] != bids[name]:
            yield f"awards: the bids of {name} are not those that it made"


def _quoted(bid: BidAward) -> object:
    return bid.mw, bid.price, bid.delist, bid.rejected, bid.zone_mw is not None


def _within(zone: str, faults: Generator[str, None, T]) -> Generator[str, None, T]:
    while True:
        try:
            yield f"{next(faults)} (in {zone})"
        except StopIteration as end:
            value: T = end.value
            return value


def _check_own_clock(
    alone: Market, zone: CapacityZone, result: FcaResult, kept: list[Decimal]
) -> Generator[str, None, Market]:
    if auction := (result.zones or {})[zone.name].auction:
        return (yield from check_auction(alone, zone, auction, kept))
    yield from check_shares(alone, kept)
    return alone


def _in_the_pool(each: Exit, kept: Decimal, zone: CapacityZone, own: Market) -> Exit:
    is_reached = each.price >= own.price
    if zone.local_sourcing_requirement_mw:
        return each._replace(fixed=kept, free=each.mw - kept, reached=None if is_reached else False)
    return each._replace(free=kept - each.fixed, reached=True if is_reached else None)


def _check_zone(name: str, own: Market | None, pool: Market, result: FcaResult) -> Generator[str, None, float]:
    """Returns what a MW in the zone is paid."""
    found = (result.zones or {})[name]
    trigger, price, paid = result.trigger, result.price, result.price * pool.proration
    if own and (auction := found.auction):
        trigger, price, paid = auction.trigger, max(price, auction.price), max(paid, auction.price * own.proration)
    elif own and (own.price < pool.price or own.ending in ("floor", "zero")):
        trigger, price, paid = "none", float(own.price), min(paid, float(own.price)) * own.proration
    awards = [each for each in result.awards.values() if each.zone == name]
    yield from same("zones", "trigger", found.trigger, trigger)
    yield from equal("zones", "price", found.price, price)
    yield from equal("zones", "payment_price", found.payment_price, paid, HALF_MIL)
    yield from equal("zones", "cleared_mw", found.cleared_mw, sum(each.cleared_mw for each in awards), 1e-4)
    yield from equal("zones", "cost_to_load", found.cost_to_load, sum(each.revenue for each in awards), 0.004)
    yield from quotes("zones", "reason", found.reason, f"${found.price:,.3f}")
    return paid


def _check_accounts(case: FcaCase, result: FcaResult, paid: dict[str | None, float]) -> Iterator[str]:
    due = 0.0
    for name, award in result.awards.items():
        facts = case.facts[name]
        due += (earned := paid[facts.zone] * award.cleared_mw * 12_000)
        yield from same("awards", f"the owner of {name}", award.participant, facts.participant or name)
        yield from same("awards", f"the zone of {name}", award.zone, facts.zone)
        yield from equal("awards", f"offered_mw of {name}", award.offered_mw, sum(bid.mw for bid in award.bids))
        yield from equal("awards", f"cleared_mw of {name}", award.cleared_mw, sum(b.cleared_mw for b in award.bids))
        yield from equal("money", f"the price of {name}", award.price, paid[facts.zone], HALF_MIL)
        yield from equal("money", f"the revenue of {name}", award.revenue, earned, 0.0101)
        whole = "retained" if any(bid.rejected and bid.denied is not False for bid in award.bids) else "cleared"
        none = "de-listed" if any(bid.delist for bid in award.bids) else "not-cleared"
        status = {0: none, award.offered_mw: whole}.get(award.cleared_mw, "partial")
        yield from same("awards", f"the status of {name}", award.status, status)
        yield from quotes("awards", f"the reason of {name}", award.reason, *(f"{b.mw:,.1f} MW" for b in award.bids))
    revenue = sum(each.revenue for each in result.awards.values())
    yield from equal("money", "cost_to_load", result.cost_to_load, due, 0.006)
    yield from equal("money", "the revenues' sum", revenue, result.cost_to_load, 0.004)
