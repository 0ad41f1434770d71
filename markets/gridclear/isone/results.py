"""Settle a Forward Capacity Auction, and cut a participant's statement from the result."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from gridclear.isone.apr import Apr
from gridclear.isone.clock import Auction, Lot, Stop
from gridclear.isone.reasons import fate, megawatts, price_reason, usd, zone_reason
from gridclear.isone.triggers import gaps
from gridclear.isone.zones import Prices, ZoneRun, own_auction, pool_auction, posted, zone_prices
from gridclear.rounding import round_shares, rounded
from gridclear_schemas.isone.fca import FcaCase
from gridclear_schemas.isone.fca_result import (
    AuctionOutcome,
    BidAward,
    FcaAward,
    FcaPrices,
    FcaResult,
    FcaStatement,
    FcaStatus,
    FcaZonePrices,
    FcaZoneResult,
    Round,
)

_KW_MONTHS_A_MW_YEAR = 12_000


class Stay(NamedTuple):
    lot: Lot
    mw: Decimal


def award(case: FcaCase, zones: dict[str, ZoneRun], clock: Stop, apr: Apr) -> FcaResult:
    pool = pool_auction(case, zones)
    stays: dict[str, list[Stay]] = defaultdict(list)
    for lot, mw in zip(pool.lots, apr.stop.cleared, strict=True):
        stays[lot.bid.resource].append(Stay(lot, mw))
    zone_of = {name: case.facts[name].zone for name in stays}
    prices = {None: Prices.of(apr)} | {zone.name: zone_prices(zones.get(zone.name), apr) for zone in case.zones}
    cleared = {name: Fraction(sum(each.mw for each in own)) for name, own in stays.items()}
    due = [100 * _KW_MONTHS_A_MW_YEAR * prices[zone_of[name]].paid * mw for name, mw in cleared.items()]
    cents = dict(zip(stays, round_shares(due), strict=True))
    by_zone = {}
    for zone in sorted(case.zones, key=lambda zone: (zone.limit_mw is not None, zone.name)):
        run, own, members = zones.get(zone.name), prices[zone.name], [n for n in stays if zone_of[n] == zone.name]
        by_zone[zone.name] = FcaZoneResult(
            trigger=own.trigger,
            price=float(own.price),
            payment_price=rounded(own.paid, 3),
            cleared_mw=float(sum(cleared[name] for name in members)),
            cost_to_load=sum(cents[name] for name in members) / 100,
            reason=zone_reason(zone, run, own, prices[None]),
            auction=_outcome(own_auction(case, zone), run.clock, run.apr) if run and run.apr else None,
        )
    outcome = _outcome(pool, clock, apr)
    return FcaResult(
        **dict(outcome),
        commitment_period=case.commitment_period,
        net_icr_mw=float(case.net_icr_mw),
        cost_to_load=sum(cents.values()) / 100,
        zones=by_zone or None,
        awards={name: _award(case, apr.stop, own, prices[zone_of[name]], cents[name]) for name, own in stays.items()},
        warnings=(*review_bids(case, "offers"), *_warnings(case, outcome, by_zone)),
    )


def statement(result: FcaResult, participant: str) -> FcaStatement:
    """The rounds and the trigger's totals stay out: a step in either may be one rival's bid."""
    public = {name: getattr(result, name) for name in ("kind", "engine_version", *FcaPrices.model_fields)}
    own = {name: each for name, each in result.awards.items() if each.participant == participant}
    zones = {name: FcaZonePrices(**dict(zone)) for name, zone in (result.zones or {}).items()}
    return FcaStatement(**public, zones=zones or None, awards=own)


def review_bids(case: FcaCase, table: str) -> list[str]:
    """Bids that are valid, but may not do what their sender means."""
    warnings = set()
    for offer in case.offers:
        delist, is_new = case.named_delist(offer), case.facts[offer.resource].status == "new"
        if offer.price and not is_new and delist is None:
            warnings.add(f"{offer.resource} names no kind of de-list bid at {usd(offer.price)}; it counts as dynamic.")
        if offer.price == 0 and delist:
            warnings.add(f"{offer.resource} bids its {delist} de-list at $0, so it stays in at any price.")
        if offer.price and is_new and offer.price > case.start_price:
            warnings.add(f"{offer.resource} offers at {usd(offer.price)}, over the starting price, and cannot clear.")
    return sorted(warnings)


def _warnings(case: FcaCase, pool: AuctionOutcome, zones: dict[str, FcaZoneResult]) -> Iterator[str]:
    if pool.shortage_mw:
        yield f"Supply is {pool.shortage_mw:,.1f} MW short of net ICR."
    for name, zone in zones.items():
        if zone.auction and zone.auction.shortage_mw:
            yield f"Supply in {name} is {zone.auction.shortage_mw:,.1f} MW short of its local sourcing requirement."
    if (local := sum(zone.local_sourcing_requirement_mw or 0 for zone in case.zones)) > case.net_icr_mw:
        yield f"The local sourcing requirements add up to {megawatts(Decimal(local))}, which is over net ICR."
    yield from gaps([*(each.year for each in case.history), case.commitment_period])
    for own in sorted(case.zones, key=lambda zone: zone.name):
        yield from (f"{own.name}: {gap}" for gap in gaps([*(y.year for y in own.history), case.commitment_period]))


def _outcome(auction: Auction, clock: Stop, apr: Apr) -> AuctionOutcome:
    stop, prices = apr.stop, Prices.of(apr)
    return AuctionOutcome(
        **dict(apr.year),
        auction_price=rounded(clock.price, 3),
        price=float(prices.price),
        payment_price=rounded(prices.paid, 3),
        cleared_mw=float(sum(stop.cleared)),
        shortage_mw=float(max(Fraction(0), auction.requirement - stop.supply_mw)),
        ending=stop.ending,
        last_new_exit_price=None if apr.last_new_exit is None else float(apr.last_new_exit),
        curve_start_price=None if apr.curve_start is None else float(apr.curve_start),
        price_reason=price_reason(auction, clock, apr),
        rounds=list(_rounds(auction, apr)),
    )


def _rounds(auction: Auction, apr: Apr) -> Iterator[Round]:
    case = auction.case
    start, last = Fraction(case.start_price), posted(apr.stop.price)
    step = (start - Fraction(case.price_floor)) / case.rounds
    ends = {posted(start - number * step) for number in range(1, case.rounds)}
    supply, leaving = auction.opening_supply, list(auction.exits.items())[::-1]
    for end in [*sorted((end for end in ends if last < end < start), reverse=True), last]:
        while leaving and leaving[-1][0] >= end:
            supply -= leaving.pop()[1]
        wanted = auction.demand(end, apr.curve_start)
        if end == last:
            supply, wanted = apr.stop.supply_mw, apr.stop.demand_mw
        yield Round(
            start_price=float(start),
            end_price=float(end),
            supply_mw=float(supply),
            demand_mw=rounded(wanted, 1),
            excess_mw=rounded(supply - wanted, 1),
        )
        start = end


def _award(case: FcaCase, stop: Stop, stays: list[Stay], prices: Prices, cents: int) -> FcaAward:
    facts, bids = case.facts[stays[0].lot.bid.resource], [_bid_award(stop, *each) for each in stays]
    offered, cleared = sum(each.lot.bid.mw for each in stays), sum(each.mw for each in stays)
    status: FcaStatus
    if cleared == offered:
        status = "retained" if any(bid.denied for bid in bids) else "cleared"
    elif cleared:
        status = "partial"
    else:
        status = "de-listed" if any(bid.delist for bid in bids) else "not-cleared"
    return FcaAward(
        participant=facts.owner,
        zone=facts.zone,
        offered_mw=float(offered),
        cleared_mw=float(cleared),
        price=rounded(prices.paid, 3),
        revenue=cents / 100,
        status=status,
        reason="; ".join(fate(case, stop, *each) for each in stays) + ".",
        bids=bids,
    )


def _bid_award(stop: Stop, lot: Lot, cleared: Decimal) -> BidAward:
    bid = lot.bid
    in_zone = lot.held if lot.lowest is not None else lot.held + lot.open if lot.highest is not None else None
    return BidAward(
        mw=float(bid.mw),
        price=float(bid.price) if bid.price.is_finite() else None,
        delist=bid.delist,
        rejected=bid.rejected,
        cleared_mw=float(cleared),
        denied=lot.is_denied(stop.price) if bid.rejected else None,
        zone_mw=None if in_zone is None else float(in_zone),
    )
