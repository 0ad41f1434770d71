"""The sentences that explain a Forward Capacity Auction. A bid's holds only prices and that bid's own figures."""

from decimal import Decimal
from fractions import Fraction

from gridclear.isone.apr import Apr
from gridclear.isone.clock import Auction, Lot, Stop
from gridclear.isone.zones import Prices, ZoneRun
from gridclear.rounding import rounded
from gridclear_schemas.isone.fca import CapacityZone, FcaCase


def fate(case: FcaCase, stop: Stop, lot: Lot, cleared: Decimal) -> str:
    bid, clock = lot.bid, lot.clock(stop.price)
    at = f"at {usd(bid.price)}" if bid.price.is_finite() else "with no price"
    if bid.delist:
        what = f"{megawatts(bid.mw)} of {bid.delist.replace('-', ' ')} de-list {at}"
    else:
        what = f"{megawatts(bid.mw)} offered {at}" if bid.price else f"{megawatts(bid.mw)} of price-taking capacity"
    whose = "the clock" if clock == stop.price else "their zone's clock"
    if lot.is_denied(stop.price):
        return f"{what} were rejected for reliability, and stay"
    if bid.price > case.start_price:
        return f"{what} left before the clock started at {usd(case.start_price)}"
    if cleared == bid.mw:
        return f"{what} were still in when {whose} stopped at {usd(clock)}"
    if not bid.price:
        exceeded = "net ICR" if clock == stop.price else "their zone's limit"
        return f"{what} were prorated to {megawatts(cleared)}, since supply still exceeded {exceeded} at $0"
    if bid.price == clock and (cleared or (clock == stop.price and stop.ending == "exit")):
        return f"{what} stopped {whose}, and {megawatts(cleared)} of them are needed"
    return f"{what} left, as {whose} fell to {usd(clock)}"


def price_reason(auction: Auction, clock: Stop, apr: Apr) -> str:
    at, rule = usd(clock.price), apr.year.trigger
    requirement = "the local sourcing requirement" if auction.zone else "net ICR"
    told = {
        "short-supply": f"Supply did not exceed {requirement} at the starting price of {at}",
        "exit": f"An exit at {at} took supply to {requirement}",
        "floor": f"The clock reached the floor of {at} with a surplus",
        "zero": "The clock fell to $0 with a surplus",
    }[clock.ending]
    if rule in ("APR-1", "APR-2"):
        bound = f"CONE ({usd(auction.case.cone)})"
        if apr.last_new_exit is None:
            bound += ", since no in-market new offer left"
        else:
            bound = f"the lesser of {bound} and a cent under the last in-market new exit ({usd(apr.last_new_exit)})"
        moved = f"raises the price to {usd(apr.price)}," if apr.price > clock.price else "cannot lower the price to"
        told += f"; {rule} {moved} {bound}"
    elif apr.curve_start:
        told += (
            f"; under APR-3 the excess was down to the rejected MW at {usd(apr.curve_start)}, from where demand grew"
            f" at constant cost, and the clock stopped at {usd(apr.price)}"
        )
    elif rule == "APR-3":
        told += "; the clock stopped before APR-3's demand curve could begin"
    if apr.stop.ending == "floor":
        told += f"; payments are prorated to {megawatts(apr.stop.demand_mw)}"
    return f"{told}."


def zone_reason(zone: CapacityZone, run: ZoneRun | None, prices: Prices, pool: Prices) -> str:
    if run is None:
        return f"The rest of the pool has the pool's price of {usd(pool.price)}."
    limit = megawatts(zone.limit_mw or Decimal(0))
    if run.apr:
        own = f"Its own auction for {limit} gave {usd(run.apr.price)}"
        return f"{own}, {'over' if prices.is_own else 'so it has'} the pool's price of {usd(pool.price)}."
    if prices.is_own:
        return (
            f"More than its limit of {limit} was left when the pool stopped, so its clock fell to {usd(prices.price)}."
        )
    return f"Its limit of {limit} did not take it under the pool's price of {usd(pool.price)}."


def usd(price: Fraction | Decimal) -> str:
    return f"${rounded(price, 3):,.3f}"


def megawatts(mw: Fraction | Decimal) -> str:
    return f"{rounded(mw, 1):,.1f} MW"
