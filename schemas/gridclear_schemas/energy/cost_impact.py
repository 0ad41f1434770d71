"""The study of what a pricing rule costs load, in the energy and capacity markets together."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from gridclear_schemas.base import Case, Column, Model, Output, Result, Table
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.fields import PricingRule
from gridclear_schemas.energy.result import EnergyResult
from gridclear_schemas.errors import Problem, suggestion
from gridclear_schemas.fields import Exact, Name, Percent
from gridclear_schemas.pjm.bra import BraCase
from gridclear_schemas.pjm.bra_result import BraResult
from gridclear_schemas.validation import repeats


class Day(Model):
    """An energy case that stands for part of a year."""

    name: Name
    """The day's name."""
    occurrences: Annotated[Decimal, Exact(most=8784, positive=True)]
    """How many times a year it counts."""
    case: EnergyCase
    """An `energy` case, or on disk the name of its file. The study sets its `pricing` and pays no offline unit."""


class CostImpactCase(Case):
    """Energy days under two pricing rules, and the capacity auction before and after the change."""

    kind: Literal["cost-impact"]
    status_quo: PricingRule = "restricted"
    """The rule in force."""
    proposal: PricingRule = "relaxed-minimum"
    """The rule under study."""
    offer_share_pct: Percent
    """The share of the fleet's gain in net revenue by which generators lower their capacity offers, %."""
    years_in_mean: Annotated[Decimal, Exact(places=0, most=3)] = Decimal(3)
    """How many of the three years in Net CONE's mean of net revenues were priced by the proposal."""
    reference_unit: Name | None = None
    """The unit whose gain in net revenue lowers Net CONE. If absent, the fleet's mean gain does."""
    accreditation_factor: Annotated[Decimal, Exact(most=1, positive=True)] = Decimal(1)
    """UCAP for each MW of a unit's `max_mw`."""
    days: Annotated[tuple[Day, ...], Field(min_length=1, max_length=366)]
    """The days, which together stand for a year."""
    capacity: BraCase
    """A `pjm-bra` case whose zones all have `planning`, or on disk the name of its file."""

    def priced_both_ways(self, day: Day) -> EnergyCase:
        return day.case.model_copy(
            update={"pricing": (self.status_quo, self.proposal), "uplift_to_offline_units": False}
        )

    def _problems(self) -> Iterator[Problem]:
        if self.proposal == self.status_quo:
            yield Problem("must differ from status_quo", column="proposal")
        yield from repeats("days", (day.name for day in self.days), "name")
        for row, day in enumerate(self.days, 1):
            sizes = {unit.name: unit.terms.max_mw for unit in day.case.units if unit.terms.max_mw > 0}
            if not sizes:
                yield Problem("has no unit that can produce", table="days", row=row, resource=day.name, column="case")
            elif self.reference_unit and self.reference_unit not in sizes:
                fault = f"is no producing unit on the day {day.name}{suggestion(self.reference_unit, sizes)}"
                yield Problem(f"{self.reference_unit!r} {fault}", column="reference_unit")
        for zone in self.capacity.zones:
            if zone.planning is None:
                yield Problem(
                    f"the zone {zone.name} needs `planning`, so that Net CONE can move its curve", column="capacity"
                )


class Line(Output):
    status_quo: float
    proposal: float
    net_change: float


class CostImpactResult(Result):
    """Money is $ a year."""

    status_quo: PricingRule
    proposal: PricingRule
    generation_weighted_lmp: Line
    energy_payments: Line
    """To supply, at its LMP."""
    reserve_payments: Line
    uplift: Line
    """Make-whole payments."""
    following_dispatch: Line
    """The lost opportunity of online units."""
    capacity_cost: Line
    """The cost to load, with make-whole."""
    net_impact: Line
    fleet_gain: float
    """The change in the fleet's net revenue, $/MW-day of UCAP."""
    net_cone_reduction: float
    """$/MW-day, before Net CONE is held at 0 or more."""
    offer_reduction: float
    """$/MW-day, before an offer is held at 0 or more."""
    days: dict[str, EnergyResult]
    capacity_before: BraResult
    capacity_after: BraResult

    def tables(self) -> list[Table]:
        lines = [
            (name, "$/MWh" if name.endswith("lmp") else "$ a year", line.status_quo, line.proposal, line.net_change)
            for name, line in self
            if isinstance(line, Line)
        ]
        sides = [Column(name, "", 2) for name in ("status_quo", "proposal", "net_change")]
        carried = [Column(name, "$/MW-day", 2) for name in ("fleet_gain", "net_cone_reduction", "offer_reduction")]
        zones = [
            (name, zone.price, (after := self.capacity_after.zones[name]).price, round(after.price - zone.price, 2))
            for name, zone in self.capacity_before.zones.items()
        ]
        days = [
            (name, rule, day.total_cost, each.load_payment, each.total_uplift, each.generator_net_revenue)
            for name, day in self.days.items()
            for rule, each in day.pricing.items()
        ]
        money = [
            Column(name, "$", 2) for name in ("total_cost", "load_payment", "total_uplift", "generator_net_revenue")
        ]
        rules = (self.status_quo, self.proposal, self.fleet_gain, self.net_cone_reduction, self.offer_reduction)
        return [
            Table("summary", [Column("status_quo"), Column("proposal"), *carried], [rules]),
            Table("cost_impact", [Column("line"), Column("unit"), *sides], lines),
            Table("capacity_prices", [Column("zone"), *(Column(each.name, "$/MW-day", 2) for each in sides)], zones),
            Table("days", [Column("day"), Column("rule"), *money], days),
        ]
