"""The descending clock, run on sealed exit prices."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from gridclear.rounding import half_up, round_shares
from gridclear_schemas.isone.fca import Bid, CapacityZone, FcaCase
from gridclear_schemas.isone.fca_result import Ending


class Lot(NamedTuple):
    """A bid as it stands in one auction."""

    bid: Bid
    held: Decimal
    """MW that stay at any price."""
    open: Decimal
    """MW that leave at the bid's price."""
    lowest: Fraction | None = None
    """Its import-constrained zone's clock has stopped here, and falls no further with the pool's."""
    highest: Fraction | None = None
    """Its export-constrained zone's clock falls to here, wherever the pool's stops."""

    @classmethod
    def of(cls, bid: Bid) -> "Lot":
        return cls(bid, bid.mw, Decimal(0)) if bid.rejected else cls(bid, Decimal(0), bid.mw)

    def clock(self, price: Fraction) -> Fraction:
        """Where its own zone's clock stands when the auction's is at a price."""
        price = price if self.lowest is None else max(price, self.lowest)
        return price if self.highest is None else min(price, self.highest)

    def is_denied(self, price: Fraction) -> bool:
        """A rejected bid is denied only once the clock has reached it. No clock reaches a bid of $0."""
        return self.bid.rejected and self.bid.price > 0 and self.bid.price >= self.clock(price)


@dataclass(frozen=True)
class Auction:
    """What one clock runs on: the pool, or a zone with a limit."""

    case: FcaCase
    requirement: Fraction
    lots: list[Lot]
    zone: CapacityZone | None = None
    uncounted: Fraction = Fraction(0)
    """MW that never leave, and are over their zone's maximum capacity limit."""

    @cached_property
    def exits(self) -> dict[Fraction, Fraction]:
        """The MW that leave at each price that the clock can reach, dearest first."""
        leaving: dict[Decimal, Decimal] = defaultdict(Decimal)
        for lot in self.lots:
            if lot.open and lot.bid.price > 0 and self.case.price_floor <= lot.bid.price <= self.case.start_price:
                leaving[lot.bid.price] += lot.open
        return {Fraction(price): Fraction(leaving[price]) for price in sorted(leaving, reverse=True)}

    @cached_property
    def held(self) -> Fraction:
        return Fraction(sum(lot.held for lot in self.lots)) - self.uncounted

    @cached_property
    def opening_supply(self) -> Fraction:
        return self.held + Fraction(sum(lot.open for lot in self.lots if lot.bid.price <= self.case.start_price))

    def demand(self, price: Fraction, curve_start: Fraction | None) -> Fraction:
        """The requirement. Under the start of APR-3's curve, the MW that cost load the same as it did there."""
        return self.requirement * curve_start / price if curve_start and 0 < price < curve_start else self.requirement


@dataclass(frozen=True)
class Stop:
    """Where the clock stopped."""

    ending: Ending
    price: Fraction
    demand_mw: Fraction
    supply_mw: Fraction
    """What stays and counts."""
    cleared: list[Decimal]
    """The MW that stay, for each lot."""

    @property
    def proration(self) -> Fraction:
        """At the floor a surplus shares what the demand would have been paid."""
        return self.demand_mw / self.supply_mw if self.ending == "floor" else Fraction(1)


def descend(auction: Auction, curve_start: Fraction | None = None) -> Stop:
    """The auction ends at the first exit that takes supply to demand or under. That exit stays as far as needed."""
    supply, required, floor = auction.opening_supply, auction.requirement, Fraction(auction.case.price_floor)
    if supply <= required:
        return _stop(auction, "short-supply", Fraction(auction.case.start_price), required, None)
    constant_cost = (curve_start or 0) * required
    for price, leaving in auction.exits.items():
        if constant_cost / supply > price:
            break
        supply -= leaving
        if supply <= (wanted := auction.demand(price, curve_start)):
            return _stop(auction, "exit", price, wanted, wanted - supply)
    if constant_cost and constant_cost / supply >= floor:
        return _stop(auction, "demand-curve", constant_cost / supply, supply, Fraction(0))
    if floor:
        return _stop(auction, "floor", floor, auction.demand(floor, curve_start), Fraction(0))
    return _stop(auction, "zero", Fraction(0), required, max(Fraction(0), required - auction.held))


def _stop(auction: Auction, ending: Ending, price: Fraction, demand_mw: Fraction, needed: Fraction | None) -> Stop:
    """Bids at the price share what is `needed` of them pro rata, in tenths. None is all that they have."""
    lots = auction.lots
    cleared = [lot.held + lot.open * (lot.bid.price <= price) for lot in lots]
    tied = {index: Fraction(lot.open) for index, lot in enumerate(lots) if lot.open and lot.bid.price == price}
    if tied and needed is not None:
        part = half_up(10 * needed) / sum(tied.values(), Fraction(0))
        for index, tenths in zip(tied, round_shares([part * mw for mw in tied.values()]), strict=True):
            cleared[index] = lots[index].held + Decimal(tenths) / 10
    return Stop(ending, price, demand_mw, Fraction(sum(cleared)) - auction.uncounted, cleared)
