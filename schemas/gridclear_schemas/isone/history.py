"""The triggers of the Alternative Price Rule, and the out-of-market MW that one year hands to the next."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from gridclear_schemas.base import Case, Column, Model, Output, Result, Table, table_of
from gridclear_schemas.columns import Headings
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import Exact, Mw
from gridclear_schemas.resources import Label, in_row
from gridclear_schemas.validation import repeats

Trigger = Literal["none", "APR-1", "APR-2", "APR-3"]
RollOff = Annotated[int, Field(ge=1, le=100)]

MW = ("MW", 1)
_PERIOD = re.compile(r"(?<!\d)([12]\d{3}) ?[-/\u2013] ?(\d{4}|\d\d)(?![-/]?\d)", re.ASCII)


def period_start(label: str | None) -> int | None:
    """The first year of the commitment period that a label names, such as 2012/2013 or FCA 3 (2012-13)."""
    found = _PERIOD.search(label or "")
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


class Year(Model):
    """The totals of one year's auction."""

    year: Annotated[Label, Headings("FCA", "Auction", "Commitment Period")]
    """Its commitment period, such as 2012/2013. Any other label, such as FCA7, counts as the year after the last."""
    new_capacity_required_mw: Annotated[Decimal, Exact("MW", least=-1e9), Headings("NCR")]
    """Net ICR less existing capacity, MW. It may be negative."""
    permanent_delist_mw: Mw = Decimal(0)
    """Permanent de-list bids that cleared, MW."""
    rejected_delist_mw: Mw = Decimal(0)
    """De-list bids that the clock reached, and that were denied for reliability, MW."""
    out_of_market_mw: Annotated[Mw, Headings("OOM", "OOM MW")]
    """New out-of-market capacity, with denied permanent de-lists and retirements, MW."""


def history_problems(table: str, years: Sequence[Year], period: str | None = None) -> Iterator[Problem]:
    """Each year stands once. Periods must rise, and lie before the auction's own `period`."""
    yield from repeats(table, (each.year for each in years), "year")
    latest, end = None, period_start(period)
    for number, each in enumerate(years, 1):
        if (start := period_start(each.year)) is None:
            continue
        if end and start >= end:
            fault = "is this auction's own period" if start == end else f"lies after this auction's period, {period}"
            yield from in_row(table, number, each.year, [("year", fault)])
        elif latest and start <= latest[0] and each.year != latest[1]:
            yield from in_row(table, number, each.year, [("year", f"is not after {latest[1]}; list the oldest first")])
        else:
            latest = start, each.year


class HistoryCase(Case):
    """The APR triggers of ISO New England, year by year."""

    kind: Literal["apr-history"]
    carried_forward_mw: Mw = Decimal(0)
    """Excess out-of-market capacity carried into the first year, MW."""
    roll_off_years: RollOff | None = 4
    """The most years for which excess is carried. Null carries it without end."""
    years: Annotated[tuple[Year, ...], Field(min_length=1)]
    """One row for each year, oldest first."""

    ordered_tables = frozenset({"years"})

    def _problems(self) -> Iterator[Problem]:
        return history_problems("years", self.years)


class YearOutcome(Output):
    trigger: Trigger
    new_capacity_required_mw: float
    permanent_delist_mw: float
    need_mw: float
    """New capacity required, plus the permanent de-lists that cleared."""
    out_of_market_mw: float
    rejected_delist_mw: float
    carried_in_mw: float
    rolled_off_mw: float
    """What would be carried out, were it not too old."""
    carried_out_mw: float
    reason: str
    """The trigger's arithmetic."""


def trigger_table(years: dict[str, YearOutcome]) -> Table:
    figures = [Column(name, *MW) for name in YearOutcome.model_fields if name.endswith("_mw")]
    return table_of("triggers", "year", years, [Column("trigger"), *figures, Column("reason")])


class HistoryResult(Result):
    years: dict[str, YearOutcome]

    def tables(self) -> list[Table]:
        return [trigger_table(self.years)]
