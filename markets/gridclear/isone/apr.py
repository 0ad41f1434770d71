"""The Alternative Price Rule: its trigger in one auction, and its price. No APR lowers a price."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from gridclear.isone.clock import Auction, Stop, descend
from gridclear.isone.triggers import trace
from gridclear_schemas.isone.history import Year, YearOutcome

_CENT = Fraction(1, 100)
_CURVE_SHARE_OF_CONE = Fraction(6, 10)


@dataclass(frozen=True)
class Apr:
    year: YearOutcome
    price: Fraction
    stop: Stop
    """The clock that decides the awards. Only APR-3 makes it differ from the first."""
    last_new_exit: Fraction | None = None
    curve_start: Fraction | None = None


def apply_apr(auction: Auction, clock: Stop) -> Apr:
    year = _this_year(auction, clock)
    if year.trigger in ("APR-1", "APR-2"):
        last_exit, cone = last_new_exit(auction, clock), Fraction(auction.case.cone)
        price = cone if last_exit is None else min(cone, last_exit - _CENT)
        return Apr(year, max(price, clock.price), clock, last_new_exit=last_exit)
    if year.trigger == "APR-3" and (start := curve_start(auction, clock)):
        stop = descend(auction, start)
        # The trigger stands: a bid was denied before the curve began, and an earlier stop can only lower the need.
        return Apr(_this_year(auction, stop), stop.price, stop, curve_start=start)
    return Apr(year, clock.price, clock)


def _this_year(auction: Auction, stop: Stop) -> YearOutcome:
    past = auction.zone or auction.case
    years = [*past.history, totals(auction, stop)]
    *_, year = trace(years, past.carried_forward_mw or Decimal(0), auction.case.roll_off_years)
    return year


def totals(auction: Auction, stop: Stop) -> Year:
    existing = permanent = denied = out_of_market = Decimal(0)
    for lot, cleared in zip(auction.lots, stop.cleared, strict=True):
        bid, facts, is_denied = lot.bid, auction.case.facts[lot.bid.resource], lot.is_denied(stop.price)
        left = bid.mw - cleared if bid.price else 0  # Price takers that share the demand at $0 have not left.
        existing += bid.mw * (facts.status == "existing")
        permanent += left * (bid.delist == "permanent")
        denied += bid.mw * is_denied
        if facts.out_of_market or (is_denied and bid.delist in ("permanent", "retirement")):
            out_of_market += bid.mw - left
    return Year.model_validate(
        {
            "year": auction.case.commitment_period or "FCA",
            "new_capacity_required_mw": auction.requirement - Fraction(existing),
            "permanent_delist_mw": permanent,
            "rejected_delist_mw": denied,
            "out_of_market_mw": out_of_market,
        }
    )


def last_new_exit(auction: Auction, stop: Stop) -> Fraction | None:
    """The price at which the last in-market new offer left, in whole or in part."""
    prices = [
        Fraction(bid.price)
        for bid, held, *_ in auction.lots
        if (facts := auction.case.facts[bid.resource]).status == "new" and not facts.out_of_market and held < bid.mw
        if bid.price > 0 and stop.price <= bid.price <= auction.case.start_price and stop.ending != "short-supply"
    ]
    return min(prices, default=None)


def curve_start(auction: Auction, clock: Stop) -> Fraction | None:
    """From 0.6 × CONE down, where the auction would have closed but for the bids denied so far.

    None if it closed first.
    """
    top = min(_CURVE_SHARE_OF_CONE * Fraction(auction.case.cone), Fraction(auction.case.start_price))
    gone: dict[Fraction, Fraction] = defaultdict(Fraction, {top: Fraction(0)})
    for price, mw in auction.exits.items():
        gone[min(price, top)] += mw
    for lot in auction.lots:
        if lot.is_denied(clock.price):
            gone[top if lot.bid.price > top else Fraction(lot.bid.price)] += Fraction(lot.bid.mw)
    excess = auction.opening_supply - auction.requirement
    for price in sorted(gone, reverse=True):
        excess -= gone[price]
        if excess <= 0:
            return price if price > clock.price else None
    return None
