"""The offer floor test of new Special Case Resources. Floors and forecasts are $/kW-year unless they are monthly."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from gridclear_schemas.base import Case, Column, Listed, Model, Output, Result, Table, table_of
from gridclear_schemas.columns import Headings, Owner, ResourceName
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import Exact, Instant, Name, OfferedMw, Percent
from gridclear_schemas.nyiso.months import Day, Month, months_after
from gridclear_schemas.nyiso.programs import read_program
from gridclear_schemas.provenance import Provenance
from gridclear_schemas.resources import Label, in_row
from gridclear_schemas.validation import repeats

LoadZone = Literal["A", "B", "C", "D", "E", "F", "G", "H", "I", "J", "K"]
FloorStatus = Literal["exempt", "not-exempt", "not-tested", "ineligible"]
Monthly = Annotated[Decimal, Exact("$/kW-month", most=1e4)]
Yearly = Annotated[Decimal, Exact("$/kW-year", most=1e5)]

TESTED_ZONES = ("G", "H", "I", "J")


class Benefit(Model):
    """A payment from a third party. A figure that is left out makes the resource ineligible."""

    program: Name
    """Such as CSRP, DLRP or NYSERDA."""
    rate: Monthly | None = None
    """Its reservation payment, $/kW-month."""
    performance_factor_pct: Percent | None = None
    """The resource's performance factor in it, %."""
    share_pct: Percent | None = None
    """The share that reaches the resource, %."""
    months: Annotated[Decimal, Exact("months", most=12)] | None = None
    """The months of a year in which it pays."""


class Terms(Model):
    """An enrollment, as an aggregator sends it."""

    resource: Annotated[ResourceName, Headings("SCR", "SCR Name")]
    """The SCR's name."""
    zone: Annotated[LoadZone, Headings("Load Zone")]
    """Its load zone. Only G to J are tested."""
    ptid: Label | None = None
    """The point at which it is offered with others."""
    mw: Annotated[OfferedMw | None, Headings("UCAP", "UCAP MW")] = None
    """UCAP MW, in tenths."""
    revenue_share_pct: Annotated[Percent | None, Headings("Revenue Share")] = None
    """Its share of the aggregator's auction revenue, %. Give this, or a guaranteed minimum."""
    guaranteed_summer: Monthly | None = None
    """The minimum that its contract pays in each of six summer months, $/kW-month."""
    guaranteed_winter: Monthly | None = None
    """The same for the six winter months, $/kW-month."""
    projected_revenue: Yearly | None = None
    """The auction revenue that its contract projects, $/kW-year."""
    benefits: Annotated[tuple[Benefit, ...], Field(max_length=100)] = ()
    """Every other payment for its capacity. In CSV, a JSON list in one cell."""
    response: Name | None = None
    """The answer to the operator's request for data."""
    provenance: Provenance = None
    """Whether its figures are real or synthetic. It changes no result."""


class Enrollment(Terms):
    """An enrollment with what the operator knows of it."""

    participant: Annotated[Owner | None, Headings("RIP", "Aggregator")] = None
    """The aggregator: NYISO's Responsible Interface Party (RIP)."""
    enrolled_on: Annotated[Day | None, Headings("Enrolled", "Enrollment Date")] = None
    """The test covers the twelve months from the first of the next month."""
    requested: Name | None = None
    """Data that the operator asked for. The resource is ineligible without a `response`."""
    due_at: Instant | None = None
    """When its data were due. If absent: the case's `due_at`."""
    received_at: Instant | None = None
    """When its data came. If after they were due, it is ineligible."""


class ForecastMonth(Model):
    month: Month
    """Such as 2015-07."""
    price: Annotated[Monthly, Headings("Forecast", "Forecast Price", "Spot Price")]
    """The forecast spot price, $/kW-month."""
    zone: Annotated[LoadZone | None, Headings("Load Zone")] = None
    """If absent, every zone that has no row of its own for the month."""


class Exclusion(Listed):
    """A program whose payments do not count toward a floor."""

    program: Name
    """Its name. With no tier in it, every tier is excluded."""
    zone: LoadZone | None = None
    """If absent, every zone."""

    answer_headings = ("Exclude", "Excluded")


_RULE_OF_2015 = frozenset((zone, program) for zone in "GHI" for program in ("CSRP", "DLRP", "NYSERDA"))


class Forecast(Model):
    """What the operator tests enrollments against."""

    price_forecast: Yearly | None = None
    """The sum of twelve months' spot prices, $/kW-year. Give this or `monthly_forecast`."""
    monthly_forecast: tuple[ForecastMonth, ...] = ()
    """Each month's price. It must cover the twelve months after each enrollment."""
    excluded_programs: tuple[Exclusion, ...] | None = None
    """If absent, the rule of 2015: CSRP, DLRP and NYSERDA rebates in zones G, H and I. A list replaces that rule."""
    due_at: Instant | None = None
    """When the data of an enrollment with no time of its own were due."""


class FloorCase(Forecast, Case):
    """NYISO's buyer-side mitigation test of new Special Case Resources."""

    kind: Literal["scr-floor"]
    enrollments: tuple[Enrollment, ...]
    """One row for each SCR."""

    @cached_property
    def monthly_prices(self) -> dict[tuple[str | None, str], Decimal]:
        return {(row.zone, row.month): row.price for row in self.monthly_forecast}

    @cached_property
    def exclusions(self) -> frozenset[tuple[str | None, str]]:
        if self.excluded_programs is None:
            return _RULE_OF_2015
        return frozenset((row.zone, row.program) for row in self.excluded_programs)

    def counts(self, benefit: Benefit, zone: str) -> bool:
        paid = read_program(benefit.program)
        excluded = [read_program(name) for where, name in self.exclusions if where in (zone, None)]
        return not paid.names <= {name for each in excluded if each.tier in (None, paid.tier) for name in each.names}

    def tested_months(self, enrollment: Enrollment) -> list[str]:
        """With no day of enrollment they are the forecast's months, if it names any."""
        if enrollment.enrolled_on:
            return months_after(enrollment.enrolled_on)
        return sorted({month for _, month in self.monthly_prices})

    def forecast_for(self, zone: str, month: str) -> Decimal | None:
        return self.monthly_prices.get((zone, month), self.monthly_prices.get((None, month)))

    def _problems(self) -> Iterator[Problem]:
        if (self.price_forecast is None) == (not self.monthly_forecast):
            yield Problem("give either price_forecast or monthly_forecast", column="price_forecast")
        keys = (f"{row.month} {row.zone or ''}".strip() for row in self.monthly_forecast)
        yield from repeats("monthly_forecast", keys, "month")
        yield from repeats("enrollments", (each.resource for each in self.enrollments), "resource")
        for number, each in enumerate(self.enrollments, 1):
            if not self.monthly_forecast or each.zone not in TESTED_ZONES or (each.requested and not each.response):
                continue
            months = self.tested_months(each)
            if months[1:] != months_after(months[0], 11):
                fault = "is missing; the forecast is not twelve months in a row, so this day must choose them"
                yield from in_row("enrollments", number, each.resource, [("enrolled_on", fault)])
            elif lacking := [month for month in months if self.forecast_for(each.zone, month) is None]:
                fault = f"the operator's monthly_forecast lacks {', '.join(lacking)} for zone {each.zone}"
                yield from in_row("enrollments", number, each.resource, [("zone", fault)])


class Line(Output):
    """One line of a floor's arithmetic."""

    item: str
    arithmetic: str
    amount: float


class Determination(Output):
    status: FloorStatus
    reason: str
    participant: str | None = None
    zone: LoadZone
    mw: float | None = None
    missing: list[str] = Field(default_factory=list)
    """What makes it ineligible."""
    rip_payment: float | None = None
    other_benefits: float | None = None
    offer_floor: float | None = None
    price_forecast: float | None = None
    lines: list[Line] = Field(default_factory=list)
    months: list[str] = Field(default_factory=list)
    """The twelve months of the test, where they are known."""
    monthly_floors: list[float] = Field(default_factory=list)
    """If it is not exempt, $/kW-month. They add up to `offer_floor`."""


class FloorResult(Result):
    not_exempt_mw: float
    determinations: dict[str, Determination]

    def tables(self) -> list[Table]:
        yearly = [Column(name, "$/kW-year", 2) for name in ("rip_payment", "other_benefits", "offer_floor")]
        columns = [Column("zone"), Column("mw", "MW", 1), *yearly, Column("price_forecast", "$/kW-year", 2)]
        items = self.determinations.items()
        lines = [(name, line.item, line.arithmetic, line.amount) for name, each in items for line in each.lines]
        floors = [
            (name, each.months[index] if each.months else str(index + 1), floor)
            for name, each in items
            for index, floor in enumerate(each.monthly_floors)
        ]
        resource = Column("resource")
        return [
            table_of("determinations", "resource", self.determinations, [*columns, Column("status"), Column("reason")]),
            Table(
                "arithmetic", [resource, Column("item"), Column("arithmetic"), Column("amount", "$/kW-year", 2)], lines
            ),
            Table("monthly_floors", [resource, Column("month"), Column("offer_floor", "$/kW-month", 2)], floors),
            Table("totals", [Column("not_exempt_mw", "MW", 1)], [(self.not_exempt_mw,)]),
        ]
