"""The Alternative Price Rule: its trigger in one auction, and its price. No APR lowers a price."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from gridclear.isone.clock import Stop, descend, exits, opening_supply
from gridclear.isone.triggers import carried_after, outcome, trigger
from gridclear_schemas.isone.fca import FcaCase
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


def apply_apr(case: FcaCase, clock: Stop) -> Apr:
    opening = case.carried_forward_mw or Decimal(0)
    carried_in = carried_after(case.history, opening, case.roll_off_years)
    year = totals(case, clock)
    triggered, _ = trigger(year, carried_in)
    stop, price, last_exit, curve_start = clock, clock.price, None, None
    if triggered in ("APR-1", "APR-2"):
        last_exit, cone = last_new_exit(case, clock), Fraction(case.cone)
        price = max(price, cone if last_exit is None else min(cone, last_exit - _CENT))
    elif triggered == "APR-3" and (curve_start := _curve_start(case, clock, Fraction(year.rejected_delist_mw))):
        stop = descend(case, curve_start)
        # The earlier stop can only keep permanent de-lists in, which lowers the need: the trigger stands.
        price, year = stop.price, totals(case, stop)
    carried_out = carried_after([*case.history, year], opening, case.roll_off_years)
    return Apr(outcome(year, carried_in, carried_out), price, stop, last_exit, curve_start)


def totals(case: FcaCase, stop: Stop) -> Year:
    existing = permanent = rejected = out_of_market = Fraction(0)
    for bid, cleared in zip(case.bids, stop.cleared, strict=True):
        facts, mw = case.facts[bid.resource], Fraction(bid.mw)
        left = mw - cleared if bid.price else 0  # Price takers that share net ICR at a price of 0 have not left.
        existing += mw * (facts.status == "existing")
        permanent += left * (bid.delist == "permanent")
        rejected += mw * bid.rejected
        if facts.out_of_market or (bid.rejected and bid.delist in ("permanent", "retirement")):
            out_of_market += mw - left
    return Year.model_validate(
        {
            "year": case.commitment_period or "FCA",
            "new_capacity_required_mw": Fraction(case.net_icr_mw) - existing,
            "permanent_delist_mw": permanent,
            "rejected_delist_mw": rejected,
            "out_of_market_mw": out_of_market,
        }
    )


def last_new_exit(case: FcaCase, stop: Stop) -> Fraction | None:
    """The price at which the last in-market new offer left, in whole or in part."""
    prices = [
        Fraction(bid.price)
        for bid in case.bids
        if (facts := case.facts[bid.resource]).status == "new" and not facts.out_of_market
        if bid.price > 0 and stop.price <= bid.price <= case.start_price and stop.ending != "short-supply"
    ]
    return min(prices, default=None)


def _curve_start(case: FcaCase, clock: Stop, rejected_mw: Fraction) -> Fraction | None:
    """From 0.6 × CONE down, where the auction would have closed but for the rejected bids. None if it closed first."""
    price = min(_CURVE_SHARE_OF_CONE * Fraction(case.cone), Fraction(case.start_price))
    excess = opening_supply(case) - Fraction(case.net_icr_mw)
    for exit_price, leaving in exits(case).items():
        if exit_price < price and excess <= rejected_mw:
            break
        price, excess = min(price, exit_price), excess - leaving
    return price if excess <= rejected_mw and price > clock.price else None
