"""The APR triggers and the carried MW, by the source's nested formula."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from gridclear.verify.conditions import equal, quotes, same, same_names
from gridclear_schemas.isone.history import HistoryCase, HistoryResult, Year, YearOutcome, period_start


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


@dataclass(frozen=True)
class Past:
    """Years in order, with what was carried into the first."""

    labels: Sequence[str]
    years: Sequence[Totals]
    opening: Decimal
    depth: int | None

    @cached_property
    def dates(self) -> list[int]:
        """Each row is a year after the last, or as long after the first period as its own period says."""
        starts = [period_start(label) for label in self.labels]
        zero = next((start - row for row, start in enumerate(starts) if start), 0)
        stated = (start - zero if start else 0 for start in starts)
        return list(accumulate(stated, lambda last, own: max(last + 1, own)))

    def carried_into(self, date: int, count: int) -> Decimal:
        """Unwind OOM + min(surplus, OOM + min(...)) from row `count` back: it is the least partial sum."""
        newer, bounds, oldest = Decimal(0), list[Decimal](), -1 if self.depth is None else date - self.depth
        for row in reversed(range(count)):
            year = self.years[row]
            if self.dates[row] < oldest:
                break
            if year.need > 0:
                return min([newer + max(Decimal(0), year.out_of_market_mw - year.need), *bounds])
            newer += year.out_of_market_mw
            bounds.append(newer - year.need)
        return min([newer + (self.opening if oldest < 0 else 0), *bounds])

    def carried_in(self, row: int) -> Decimal:
        return self.carried_into(self.dates[row], row)


def check_year(label: str, found: YearOutcome, past: Past, row: int) -> Iterator[str]:
    year, carried_in = past.years[row], past.carried_in(row)
    carried_out = past.carried_into(past.dates[row] + 1, row + 1)
    expected = year._asdict() | {
        "need_mw": year.need,
        "carried_in_mw": carried_in,
        "carried_out_mw": carried_out,
        "rolled_off_mw": Past([""], [year], carried_in, None).carried_into(1, 1) - carried_out,
    }
    for name, value in expected.items():
        yield from equal("carry-forward", f"{name} of {label}", getattr(found, name), value)
    trigger = year.trigger(carried_in)
    yield from same("trigger", f"the trigger of {label}", found.trigger, trigger)
    need = f"{year.need.normalize():z,f} MW"
    yield from quotes("trigger", f"the reason of {label}", found.reason, need, trigger.replace("none", "no APR"))


def check_history(case: HistoryCase, result: HistoryResult) -> Iterator[str]:
    labels = [each.year for each in case.years]
    if missing := same_names("years", result.years, labels):
        yield from missing
        return
    past = Past(labels, [Totals.of(each) for each in case.years], case.carried_forward_mw, case.roll_off_years)
    for row, label in enumerate(labels):
        yield from check_year(label, result.years[label], past, row)
