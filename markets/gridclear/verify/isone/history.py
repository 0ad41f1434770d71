"""The APR triggers and the carried MW, by the source's nested formula."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from gridclear.verify.conditions import equal, same, same_names
from gridclear_schemas.isone.history import HistoryCase, HistoryResult, Year, YearOutcome


class Totals(NamedTuple):
    new_capacity_required_mw: Decimal
    permanent_delist_mw: Decimal
    rejected_delist_mw: Decimal
    out_of_market_mw: Decimal

    @classmethod
    def of(cls, year: Year) -> "Totals":
        return cls(*(getattr(year, name) for name in cls._fields))

    @property
    def need(self) -> Decimal:
        return self.new_capacity_required_mw + self.permanent_delist_mw

    def trigger(self, carried: Decimal) -> str:
        holds = {
            "APR-1": 0 < self.need <= self.out_of_market_mw,
            "APR-2": -carried < self.need <= 0,
            "APR-3": self.need + carried <= 0 < self.rejected_delist_mw,
        }
        return next((name for name, is_met in holds.items() if is_met), "none")


def carried_out_of(years: Sequence[Totals], count: int, opening: Decimal, depth: int | None) -> Decimal:
    """Unwind OOM + min(surplus, OOM + min(...)) from year `count` back: it is the least partial sum."""
    newer, bounds = Decimal(0), list[Decimal]()
    for age, year in enumerate(years[index] for index in reversed(range(count))):
        if age == depth:
            return min([newer, *bounds])
        if year.need > 0:
            return min([newer + max(Decimal(0), year.out_of_market_mw - year.need), *bounds])
        newer += year.out_of_market_mw
        bounds.append(newer - year.need)
    return min([newer + (0 if count == depth else opening), *bounds])


def check_year(
    label: str, found: YearOutcome, years: Sequence[Totals], index: int, opening: Decimal, depth: int | None
) -> Iterator[str]:
    year = years[index]
    carried_in, carried_out = (carried_out_of(years, count, opening, depth) for count in (index, index + 1))
    expected = year._asdict() | {
        "need_mw": year.need,
        "carried_in_mw": carried_in,
        "carried_out_mw": carried_out,
        "rolled_off_mw": carried_out_of([year], 1, carried_in, None) - carried_out,
    }
    for name, value in expected.items():
        yield from equal("carry-forward", f"{name} of {label}", getattr(found, name), value)
    yield from same("trigger", f"the trigger of {label}", found.trigger, year.trigger(carried_in))


def check_history(case: HistoryCase, result: HistoryResult) -> Iterator[str]:
    if missing := same_names("years", result.years, [each.year for each in case.years]):
        yield from missing
        return
    years = [Totals.of(each) for each in case.years]
    for index, each in enumerate(case.years):
        found = result.years[each.year]
        yield from check_year(each.year, found, years, index, case.carried_forward_mw, case.roll_off_years)
