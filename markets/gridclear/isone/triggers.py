"""Which APR a year triggers, and what it carries forward (ISO New England, Alternative Capacity Price Rule, 2009)."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import reduce
from itertools import pairwise

from gridclear_schemas.isone.history import HistoryCase, HistoryResult, Trigger, Year, YearOutcome, period_start


def need(year: Year) -> Decimal:
    return year.new_capacity_required_mw + year.permanent_delist_mw


def carry(carried: Decimal, year: Year) -> Decimal:
    """A year that needs new capacity uses up all older excess. One that does not keeps what its surplus can hold."""
    if need(year) > 0:
        return max(Decimal(0), year.out_of_market_mw - need(year))
    return year.out_of_market_mw + min(carried, -need(year))


def year_numbers(years: Sequence[Year]) -> list[int]:
    """Each row's year, counted from the first. Commitment periods show the years that have no row."""
    numbers, first_year = [-1], None
    for year in years:
        number = numbers[-1] + 1
        if (start := period_start(year.year)) is not None:
            first_year = start - number if first_year is None else first_year
            number = max(number, start - first_year)
        numbers.append(number)
    return numbers[1:]


def trace(years: Sequence[Year], opening: Decimal, roll_off: int | None) -> Iterator[YearOutcome]:
    """With roll-off the sum starts again from 0 that many years back, where the opening balance is too old as well."""
    numbers, carried_out = year_numbers(years), opening

    def carried_into(number: int, depth: int) -> Decimal:
        recent = years[bisect_left(numbers, number - depth) : bisect_left(numbers, number)]
        return reduce(carry, recent, opening if number < depth else Decimal(0))

    for number, year in zip(numbers, years, strict=True):
        carried_in = carried_into(number, roll_off) if roll_off else carried_out
        carried_out = carried_into(number + 1, roll_off) if roll_off else carry(carried_in, year)
        yield outcome(year, carried_in, carried_out)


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
    outcomes = trace(case.years, case.carried_forward_mw, case.roll_off_years)
    labels = [each.year for each in case.years]
    return HistoryResult(years=dict(zip(labels, outcomes, strict=True)), warnings=tuple(gaps(labels)))


def gaps(labels: Sequence[str | None]) -> Iterator[str]:
    for before, after in pairwise(labels):
        if (first := period_start(before)) and (second := period_start(after)) and second > first + 1:
            yield f"The history ends with {before} and goes on with {after}. The years between count toward roll-off."


def _mw(mw: Decimal) -> str:
    return f"{mw.normalize():z,f} MW"
