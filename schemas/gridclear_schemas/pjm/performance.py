"""The case and result of a delivery year's Capacity Performance settlement."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from gridclear_schemas.base import Case, Column, Model, Output, Result, Table, table_of
from gridclear_schemas.columns import Headings, Owner, ResourceName, ZoneName
from gridclear_schemas.errors import Problem, suggestion
from gridclear_schemas.fields import DeliveryYear, Exact, Instant, TenthsMw
from gridclear_schemas.pjm.bra_result import MONEY, MW
from gridclear_schemas.pjm.offer_cap import CapZone, Intervals, lacks_stop_loss_price
from gridclear_schemas.pjm.vintages import first_year
from gridclear_schemas.provenance import Provenance
from gridclear_schemas.validation import repeats
from gridclear_schemas.zones import unknown_zone

_EASTERN_SUMMER_TIME = timezone(timedelta(hours=-4))

Start = Annotated[Instant, Headings("Interval", "Interval Start", "Datetime Beginning", "Time", "Timestamp")]


class Commitment(Model):
    resource: ResourceName
    """The resource's name."""
    participant: Owner | None = None
    """Its owner. If absent, the resource is its own owner."""
    zone: ZoneName
    """Its zone."""
    committed_mw: Annotated[TenthsMw, Headings("UCAP", "UCAP MW", "Committed UCAP", "Commitment")]
    """UCAP MW. 0 for an energy-only resource, all of whose output earns a bonus."""
    provenance: Provenance = None
    """Whether its figures are real or synthetic. It changes no result."""


class AssessmentInterval(Model):
    start: Start
    """When the five minutes began, with a UTC offset."""
    balancing_ratio: Annotated[Decimal, Exact(most=2)] | None = None
    """B. If absent, all output over all commitments. A ratio over 1 counts as 1."""


class MeterReading(Model):
    resource: ResourceName
    """The resource."""
    start: Start
    """The interval's start."""
    mw: Annotated[Decimal, Exact("MW", places=3, most=1e6), Headings("Output", "Output MW", "Actual MW", "Metered MW")]
    """Mean output and reserves over the interval, MW."""


class PerformanceCase(Case):
    """Charges and bonuses for the assessment intervals of one delivery year."""

    kind: Literal["performance"]
    delivery_year: DeliveryYear
    """The year that is settled."""
    charge_rate_intervals: Intervals
    """The intervals over which Net CONE is charged: H, or 360 for the 30-hour rule."""
    zones: Annotated[tuple[CapZone, ...], Field(min_length=1)]
    """Each zone's Net CONE, and from 2025/2026 its clearing price."""
    commitments: tuple[Commitment, ...]
    """Every resource that is charged or can earn a bonus."""
    intervals: tuple[AssessmentInterval, ...]
    """The assessment intervals."""
    output: tuple[MeterReading, ...]
    """A reading for each committed resource in each interval."""

    def _problems(self) -> Iterator[Problem]:
        zones = [zone.name for zone in self.zones]
        yield from repeats("zones", zones, "name")
        for row, zone in enumerate(self.zones, 1):
            if lacks_stop_loss_price(self.delivery_year, zone):
                message = f"is missing; in {self.delivery_year} the stop-loss rests on it"
                yield Problem(message, table="zones", row=row, resource=zone.name, column="clearing_price")
        yield from repeats("commitments", (each.resource for each in self.commitments), "resource")
        for row, each in enumerate(self.commitments, 1):
            if each.zone not in zones:
                message = unknown_zone(each.zone, zones)
                yield Problem(message, table="commitments", row=row, resource=each.resource, column="zone")
        yield from self._interval_problems()
        yield from self._reading_problems()

    def _interval_problems(self) -> Iterator[Problem]:
        yield from repeats("intervals", (interval_name(each.start) for each in self.intervals), "start")
        june = datetime(first_year(self.delivery_year), 6, 1, tzinfo=_EASTERN_SUMMER_TIME)
        for row, each in enumerate(self.intervals, 1):
            if not june <= each.start < june.replace(year=june.year + 1):
                yield Problem(
                    f"lies outside the delivery year {self.delivery_year}",
                    table="intervals",
                    row=row,
                    column="start",
                )
            elif (each.start - june) % timedelta(minutes=5):
                yield Problem("must fall on a multiple of five minutes", table="intervals", row=row, column="start")

    def _reading_problems(self) -> Iterator[Problem]:
        starts = {each.start for each in self.intervals}
        read: dict[str, set[datetime]] = {each.resource: set() for each in self.commitments}
        for row, each in enumerate(self.output, 1):
            if each.resource not in read:
                fault = "resource", f"is not in commitments{suggestion(each.resource, read)}"
            elif each.start not in starts:
                fault = "start", f"{interval_name(each.start)} is not an assessment interval"
            elif each.start in read[each.resource]:
                fault = "start", f"has a reading for {interval_name(each.start)} already"
            else:
                read[each.resource].add(each.start)
                continue
            yield Problem(fault[1], table="output", row=row, resource=each.resource, column=fault[0])
        for row, owed in enumerate(self.commitments, 1):
            if owed.committed_mw and (missing := starts - read[owed.resource]):
                first = interval_name(min(missing))
                message = f"has no output for {len(missing)} of the intervals, from {first}; give 0 if it was off"
                yield Problem(message, table="commitments", row=row, resource=owed.resource)


def interval_name(start: datetime) -> str:
    return start.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class IntervalSettlement(Output):
    balancing_ratio: float
    shortfall_mw: float
    bonus_mw: float
    charges: float
    bonuses: float
    uncollected: float
    """Charges waived because nobody did more than it owed, so that there was nobody to pay."""


class ResourceSettlement(Output):
    participant: str
    committed_mw: float
    shortfall_mwh: float
    bonus_mwh: float
    stop_loss: float
    charge: float
    bonus: float
    net: float
    status: Literal["stop-loss", "charged", "bonus", "met"]
    reason: str


class ParticipantSettlement(Output):
    charge: float
    bonus: float
    net: float


class PerformanceResult(Result):
    delivery_year: str
    charges: float
    bonuses: float
    intervals: dict[str, IntervalSettlement]
    resources: dict[str, ResourceSettlement]
    participants: dict[str, ParticipantSettlement]

    def tables(self) -> list[Table]:
        totals = [Column("charges", *MONEY), Column("bonuses", *MONEY)]
        money = [Column("charge", *MONEY), Column("bonus", *MONEY), Column("net", *MONEY)]
        intervals = [
            Column("balancing_ratio", "", 4),
            Column("shortfall_mw", *MW),
            Column("bonus_mw", *MW),
            *totals,
        ]
        resources = [
            Column("participant"),
            Column("committed_mw", *MW),
            *money,
            Column("status"),
            Column("reason"),
        ]
        return [
            table_of("summary", "delivery_year", {self.delivery_year: self}, totals),
            table_of("resources", "resource", self.resources, resources),
            table_of("participants", "participant", self.participants, money),
            table_of("intervals", "start", self.intervals, intervals),
        ]
