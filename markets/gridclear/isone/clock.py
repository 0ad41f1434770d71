"""The descending clock, run on sealed exit prices."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from gridclear.rounding import half_up, round_shares
from gridclear_schemas.isone.fca import FcaCase
from gridclear_schemas.isone.fca_result import Ending


@dataclass(frozen=True)
class Stop:
    """Where the clock stopped."""

    ending: Ending
    price: Fraction
    demand_mw: Fraction
    cleared: list[Fraction]
    """The MW that stay, for each of the case's bids."""


def exits(case: FcaCase) -> dict[Fraction, Fraction]:
    """The MW that leave at each price that the clock can reach, dearest first."""
    leaving: dict[Decimal, Decimal] = defaultdict(Decimal)
    for bid in case.bids:
        if not bid.rejected and bid.price > 0 and case.price_floor <= bid.price <= case.start_price:
            leaving[bid.price] += bid.mw
    return {Fraction(price): Fraction(leaving[price]) for price in sorted(leaving, reverse=True)}


def opening_supply(case: FcaCase) -> Fraction:
    return Fraction(sum(bid.mw for bid in case.bids if bid.rejected or bid.price <= case.start_price))


def demand(case: FcaCase, price: Fraction, curve_start: Fraction | None) -> Fraction:
    """Net ICR. Under the start of APR-3's curve, the MW that cost load the same as net ICR did there."""
    net_icr = Fraction(case.net_icr_mw)
    return net_icr * curve_start / price if curve_start and 0 < price < curve_start else net_icr


def descend(case: FcaCase, curve_start: Fraction | None = None) -> Stop:
    """The auction ends at the first exit that takes supply to demand or under. That exit stays as far as needed."""
    supply, net_icr, floor = opening_supply(case), Fraction(case.net_icr_mw), Fraction(case.price_floor)
    if supply <= net_icr:
        return _stop(case, "short-supply", Fraction(case.start_price), net_icr, None)
    constant_cost = (curve_start or 0) * net_icr
    for price, leaving in exits(case).items():
        if constant_cost / supply > price:
            break
        supply -= leaving
        if supply <= (wanted := demand(case, price, curve_start)):
            return _stop(case, "exit", price, wanted, wanted - supply)
    if constant_cost and constant_cost / supply >= floor:
        return _stop(case, "demand-curve", constant_cost / supply, supply, Fraction(0))
    if floor:
        return _stop(case, "floor", floor, demand(case, floor, curve_start), Fraction(0))
    retained = Fraction(sum(bid.mw for bid in case.bids if bid.rejected))
    return _stop(case, "zero", Fraction(0), net_icr, max(Fraction(0), net_icr - retained))


def _stop(case: FcaCase, ending: Ending, price: Fraction, demand_mw: Fraction, needed: Fraction | None) -> Stop:
    """Bids at the price share what is `needed` of them pro rata, in tenths. None is all that they have."""
    cleared = [Fraction(bid.mw) if bid.rejected or bid.price <= price else Fraction(0) for bid in case.bids]
    tied = [index for index, bid in enumerate(case.bids) if bid.price == price and not bid.rejected]
    if tied and needed is not None:
        tenths, on_offer = half_up(10 * needed), sum(cleared[index] for index in tied)
        for index, share in zip(tied, round_shares([tenths * cleared[each] / on_offer for each in tied]), strict=True):
            cleared[index] = Fraction(share, 10)
    return Stop(ending, price, demand_mw, cleared)
