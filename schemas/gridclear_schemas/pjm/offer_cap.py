"""The case and result of the Capacity Performance offer cap."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from gridclear_schemas.base import Case, Column, Model, Output, Result, Table, table_of
from gridclear_schemas.columns import Headings, ResourceName, ZoneName
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import DeliveryYear, Exact, Mw, Name, Price, Ratio
from gridclear_schemas.pjm.bra_result import PRICE
from gridclear_schemas.pjm.vintages import first_year, stop_loss_is_on_price
from gridclear_schemas.provenance import Provenance
from gridclear_schemas.validation import repeats
from gridclear_schemas.zones import unknown_zone

LEAST_EXPECTED_INTERVALS = 60
HISTORY_YEARS = 3
_INTERVALS_IN_A_YEAR = 366 * 288

Intervals = Annotated[Decimal, Exact("intervals", most=_INTERVALS_IN_A_YEAR, positive=True)]
IntervalCount = Annotated[Decimal, Exact("intervals", places=0, most=_INTERVALS_IN_A_YEAR)]


class CapZone(Model):
    name: Annotated[Name, Headings("Zone", "LDA", "Zone Name")]
    """The zone's name."""
    net_cone: Price
    """Net cost of new entry, $/MW-day."""
    clearing_price: Price | None = None
    """$/MW-day. From 2025/2026 the stop-loss rests on it."""


class CapResource(Model):
    name: ResourceName
    """The resource's name."""
    zone: ZoneName
    """Its zone."""
    net_acr: Annotated[Decimal, Exact("$/MW-day", least=-1e5, most=1e5)]
    """Avoidable cost less energy and ancillary revenue, $/MW-day."""
    availability: Annotated[Decimal, Exact(most=2)]
    """A: its expected output in an assessment interval, over its UCAP."""
    provenance: Provenance = None
    """Whether its figures are real or synthetic. It changes no result."""


class PastInterval(Model):
    """Five minutes of an earlier delivery year: an assessment, or a time of high load."""

    delivery_year: DeliveryYear
    """The year that it fell in."""
    interval: Name
    """Its name, such as its starting time."""
    assessed: bool
    """Whether it was, or overlapped, an RTO-wide assessment interval."""
    balancing_ratio: Annotated[Decimal, Exact(most=2)]
    """Actual if assessed, else estimated. A ratio over 1 counts as 1."""
    load_mw: Annotated[Mw | None, Headings("Load", "RTO Load")] = None
    """RTO load, MW. Needed if not assessed."""


class OfferCapCase(Case):
    """The default offer cap, the charge rate, the stop-loss and competitive offers."""

    kind: Literal["offer-cap"]
    delivery_year: DeliveryYear
    """The year that the auction is for."""
    expected_intervals: Intervals | None = None
    """H, five-minute intervals a year. Give this, `past_intervals` or `history`."""
    past_intervals: tuple[IntervalCount, ...] = ()
    """The count of assessment intervals in each of the last three years."""
    balancing_ratio: Ratio | None = None
    """B, 0 to 1. Give this or `history`."""
    history: tuple[PastInterval, ...] = ()
    """The assessment and peak-load intervals of the last three years."""
    charge_rate_intervals: Intervals | None = None
    """The intervals over which Net CONE is charged. If absent, H; 360 is the 30-hour rule."""
    zones: Annotated[tuple[CapZone, ...], Field(min_length=1)]
    """Each zone's Net CONE."""
    resources: tuple[CapResource, ...] = ()
    """The resources whose competitive offer is wanted."""

    def _problems(self) -> Iterator[Problem]:
        if (self.expected_intervals is not None) + bool(self.past_intervals) + bool(self.history) != 1:
            yield Problem("give one of expected_intervals, past_intervals and history", column="expected_intervals")
        if len(self.past_intervals) not in (0, HISTORY_YEARS):
            yield Problem("must have one count for each of the last three years", column="past_intervals")
        if (self.balancing_ratio is None) != bool(self.history):
            yield Problem("give one of balancing_ratio and history", column="balancing_ratio")
        zones = [zone.name for zone in self.zones]
        yield from repeats("zones", zones, "name")
        yield from repeats("resources", (each.name for each in self.resources), "name")
        for row, each in enumerate(self.resources, 1):
            if each.zone not in zones:
                yield Problem(
                    unknown_zone(each.zone, zones),
                    table="resources",
                    row=row,
                    resource=each.name,
                    column="zone",
                )
        if self.history:
            yield from self._history_problems()

    def _history_problems(self) -> Iterator[Problem]:
        yield from repeats("history", (f"{each.delivery_year} {each.interval}" for each in self.history), "interval")
        for row, each in enumerate(self.history, 1):
            if not each.assessed and each.load_mw is None:
                yield Problem(
                    "is missing; it ranks the intervals with no assessment",
                    table="history",
                    row=row,
                    column="load_mw",
                )
        years = Counter(each.delivery_year for each in self.history)
        starts = sorted(map(first_year, years))
        if starts != list(range(starts[0], starts[0] + HISTORY_YEARS)) or starts[-1] >= first_year(self.delivery_year):
            held = ", ".join(sorted(years))
            yield Problem(
                f"must cover three years in a row before {self.delivery_year}, but has {held}",
                table="history",
            )
            return
        needed = max(LEAST_EXPECTED_INTERVALS, sum(each.assessed for each in self.history) / HISTORY_YEARS)
        for year, count in sorted(years.items()):
            if count < needed:
                message = f"{year} has {count} intervals, but H is {needed:g}; add its highest-load intervals"
                yield Problem(message, table="history")


class ZoneCap(Output):
    charge_rate_per_interval: float
    charge_rate_per_mwh: float
    offer_cap: float
    stop_loss_per_mw: float | None = None


class CompetitiveOffer(Output):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    zone: str
    acr_class: Literal["low-acr", "high-acr"] = Field(alias="class")
    competitive_offer: float
    reason: str


class HistoryYear(Output):
    assessed_intervals: int
    filled_intervals: int
    balancing_ratio: float


class OfferCapResult(Result):
    delivery_year: str
    days: int
    expected_intervals: float
    charge_rate_intervals: float
    balancing_ratio: float
    years: dict[str, HistoryYear]
    zones: dict[str, ZoneCap]
    resources: dict[str, CompetitiveOffer]

    def tables(self) -> list[Table]:
        ratio = Column("balancing_ratio", "", 4)
        head = [Column("expected_intervals", "", 1), Column("charge_rate_intervals", "", 1), ratio]
        years = [Column("assessed_intervals", "", 0), Column("filled_intervals", "", 0), ratio]
        zones = [
            Column("offer_cap", *PRICE),
            Column("charge_rate_per_mwh", "$/MWh", 2),
            Column("stop_loss_per_mw", "$/MW", 2),
        ]
        offers = [Column("zone"), Column("acr_class"), Column("competitive_offer", *PRICE), Column("reason")]
        return [
            table_of("summary", "delivery_year", {self.delivery_year: self}, head),
            table_of("years", "delivery_year", self.years, years),
            table_of("zones", "zone", self.zones, zones),
            table_of("resources", "resource", self.resources, offers),
        ]


def lacks_stop_loss_price(delivery_year: str, zone: CapZone) -> bool:
    return stop_loss_is_on_price(delivery_year) and zone.clearing_price is None
