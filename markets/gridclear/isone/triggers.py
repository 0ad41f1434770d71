"""Which APR a year triggers, and what it carries forward (ISO New England, Alternative Capacity Price Rule, 2009)."""

from collections.abc import Sequence
from decimal import Decimal
from functools import reduce

from gridclear_schemas.isone.history import HistoryCase, HistoryResult, Trigger, Year, YearOutcome


def need(year: Year) -> Decimal:
    return year.new_capacity_required_mw + year.permanent_delist_mw


def carry(carried: Decimal, year: Year) -> Decimal:
    """A year that needs new capacity uses up all older excess. One that does not keeps what its surplus can hold."""
    if need(year) > 0:
        return max(Decimal(0), year.out_of_market_mw - need(year))
    return year.out_of_market_mw + min(carried, -need(year))


def carried_after(years: Sequence[Year], opening: Decimal, roll_off: int | None) -> Decimal:
    """With roll-off the sum starts again from 0 that many years back, where the opening balance is too old as well."""
    if roll_off is not None and len(years) >= roll_off:
        return reduce(carry, years[-roll_off:], Decimal(0))
    return reduce(carry, years, opening)


def trigger(year: Year, carried: Decimal) -> tuple[Trigger, str]:
    """The APR that applies, and the arithmetic that says so."""
    needed = need(year)
    told = (
        f"Need is {_mw(year.new_capacity_required_mw)} of new capacity required"
        f" + {_mw(year.permanent_delist_mw)} of permanent de-lists = {_mw(needed)}"
    )
    if needed > 0:
        told += f", over 0, and {_mw(year.out_of_market_mw)} out of market"
        if year.out_of_market_mw >= needed:
            return "APR-1", f"{told} cover it: APR-1."
        return "none", f"{told} do not cover it: no APR."
    told += f", not over 0; with {_mw(carried)} carried forward it is {_mw(needed + carried)}"
    if needed + carried > 0:
        return "APR-2", f"{told}, over 0: APR-2."
    told += ", still not over 0, and"
    if year.rejected_delist_mw:
        return "APR-3", f"{told} {_mw(year.rejected_delist_mw)} of de-lists were rejected: APR-3."
    return "none", f"{told} no de-list was rejected: no APR."


def outcome(year: Year, carried_in: Decimal, carried_out: Decimal) -> YearOutcome:
    triggered, reason = trigger(year, carried_in)
    return YearOutcome(
        **year.model_dump(mode="json", exclude={"year"}),
        trigger=triggered,
        need_mw=float(need(year)),
        carried_in_mw=float(carried_in),
        rolled_off_mw=float(carry(carried_in, year) - carried_out),
        carried_out_mw=float(carried_out),
        reason=reason,
    )


def trace_history(case: HistoryCase) -> HistoryResult:
    years, roll_off, carried_in = {}, case.roll_off_years, case.carried_forward_mw
    for count, year in enumerate(case.years, 1):
        if roll_off is None:
            carried_out = carry(carried_in, year)
        else:
            carried_out = carried_after(case.years[max(0, count - roll_off) : count], case.carried_forward_mw, roll_off)
        years[year.year], carried_in = outcome(year, carried_in, carried_out), carried_out
    return HistoryResult(years=years)


def _mw(mw: Decimal) -> str:
    return f"{mw.normalize():z,f} MW"
