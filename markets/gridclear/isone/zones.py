"""Capacity zones. Each zone with a limit runs its own clock, and the pool's auction takes what they leave."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from gridclear.isone.apr import Apr, apply_apr
from gridclear.isone.clock import Auction, Lot, Stop, descend
from gridclear.rounding import half_up
from gridclear_schemas.isone.fca import CapacityZone, FcaCase
from gridclear_schemas.isone.history import Trigger


@dataclass(frozen=True)
class ZoneRun:
    clock: Stop
    apr: Apr | None
    """Only an import-constrained zone has an APR of its own."""

    @property
    def stop(self) -> Stop:
        return self.apr.stop if self.apr else self.clock


def own_auction(case: FcaCase, zone: CapacityZone) -> Auction:
    lots = [Lot.of(bid) for bid in case.bids if case.facts[bid.resource].zone == zone.name]
    return Auction(case, Fraction(zone.limit_mw or 0), lots, zone)


def run_zones(case: FcaCase) -> dict[str, ZoneRun]:
    runs = {}
    for zone in case.zones:
        if zone.limit_mw:
            auction = own_auction(case, zone)
            clock = descend(auction)
            runs[zone.name] = ZoneRun(clock, apply_apr(auction, clock) if zone.local_sourcing_requirement_mw else None)
    return runs


def pool_auction(case: FcaCase, zones: dict[str, ZoneRun]) -> Auction:
    """What an import-constrained zone holds stays in, and its other offers stand at their own prices.

    An export-constrained zone brings its cheapest MW up to its limit, which are those that its own clock keeps.
    """
    kept, lots = {name: iter(run.stop.cleared) for name, run in zones.items()}, []
    for bid in case.bids:
        lot, name = Lot.of(bid), case.facts[bid.resource].zone or ""
        if run := zones.get(name):
            mw = next(kept[name])
            if run.apr:
                lot = Lot(bid, mw, bid.mw - mw, lowest=run.stop.price)
            else:
                lot = Lot(bid, lot.held, mw - lot.held, highest=run.stop.price)
        lots.append(lot)
    surpluses = (run.stop.supply_mw - run.stop.demand_mw for run in zones.values() if not run.apr)
    return Auction(
        case, Fraction(case.net_icr_mw), lots, uncounted=sum((mw for mw in surpluses if mw > 0), Fraction(0))
    )


def run_pool_clock(case: FcaCase, zones: dict[str, ZoneRun]) -> Stop:
    return descend(pool_auction(case, zones))


def apply_pool_apr(case: FcaCase, zones: dict[str, ZoneRun], clock: Stop) -> Apr:
    return apply_apr(pool_auction(case, zones), clock)


class Prices(NamedTuple):
    trigger: Trigger
    price: Fraction
    paid: Fraction
    is_own: bool = False
    """Whether the zone's own clock set them."""

    @classmethod
    def of(cls, apr: Apr) -> "Prices":
        return cls(apr.year.trigger, posted(apr.price), posted(apr.price) * apr.stop.proration)


def zone_prices(run: ZoneRun | None, pool: Apr) -> Prices:
    """An import-constrained zone has the greater of its own price and the pool's.

    An export-constrained zone has its own if more than its limit was left when the pool stopped.
    """
    pooled = Prices.of(pool)
    if run and run.apr:
        own = Prices.of(run.apr)
        return Prices(own.trigger, max(own.price, pooled.price), max(own.paid, pooled.paid), own.price > pooled.price)
    if run and (run.stop.price < pool.stop.price or run.stop.ending in ("floor", "zero")):
        return Prices("none", run.stop.price, min(run.stop.price, pooled.paid) * run.stop.proration, is_own=True)
    return pooled


def posted(price: Fraction) -> Fraction:
    """Prices are posted in tenths of a cent, and money follows from them."""
    return Fraction(half_up(1000 * price), 1000)
