"""The case of the real-time market: a day-ahead case, and what then happened."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from gridclear_schemas.base import Case, Model
from gridclear_schemas.columns import Headings, ResourceName
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.fields import MOST_PERIODS, PeriodMinutes, Power, PricingRule, SignedPower
from gridclear_schemas.energy.offers import Bid, UnitTerms
from gridclear_schemas.energy.problems import MOST_CELLS, known, reserve_faults, row_count
from gridclear_schemas.energy.reserves import Reserve
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import Exact, Name, Ratio
from gridclear_schemas.resources import Fault, in_row
from gridclear_schemas.validation import repeats

_INTERVALS = Field(min_length=1, max_length=12 * MOST_PERIODS)
_ANY_MW = Decimal(10**7)
T = TypeVar("T")
U = TypeVar("U", bound=UnitTerms)


class ActualLoad(Model):
    """The load of one bus."""

    name: Annotated[Name, Headings("Bus", "Node", "Pnode", "Bus Name", "Bus ID", "Bus Number")]
    """A bus of the day-ahead case."""
    load_mw: Annotated[tuple[SignedPower, ...], _INTERVALS, Headings("Load", "Demand", "Actual Load", "MW")]
    """In each interval, MW."""
    forecast_mw: Annotated[Annotated[tuple[SignedPower, ...], _INTERVALS] | None, Headings("Forecast")] = None
    """What the look-ahead sees of each interval, MW. If absent, the actual load."""


class Availability(Model):
    """What one unit could really give."""

    resource: ResourceName
    """A unit of the day-ahead case."""
    available_mw: Annotated[tuple[Power, ...], _INTERVALS, Headings("Available", "MW")]
    """In each interval, MW. Under its `min_mw`, the unit trips."""
    forecast_mw: Annotated[Annotated[tuple[Power, ...], _INTERVALS] | None, Headings("Forecast")] = None
    """What the look-ahead sees of each interval, MW. If absent, what was available."""


class RealTimeCase(Case):
    """A day-ahead market, then a rolling dispatch on actual load and availability, settled twice."""

    kind: Literal["real-time"]
    day_ahead: EnergyCase
    """An `energy` case, or on disk the name of its file. Its offers and its network hold in real time too."""
    period_minutes: PeriodMinutes = Decimal(5)
    """The length of an interval. It must divide the day-ahead period."""
    look_ahead_minutes: Annotated[Decimal, Exact("min", places=0, most=1440)] = Decimal(60)
    """How far each solve sees beyond its own interval. It rounds up to whole intervals."""
    pricing: tuple[PricingRule, ...] = ()
    """The rules by which both markets are priced, side by side. The first pays. If absent, the day-ahead case's."""
    gap: Ratio = Decimal("0.0001")
    """The share of its cost within which each interval's commitment is proven."""
    value_of_lost_load: Annotated[Decimal, Exact("$/MWh", most=1e6, positive=True)] | None = None
    """$/MWh. If absent, the day-ahead case's."""
    make_whole_for_outages: bool = True
    """Whether make-whole covers a loss in an interval in which the unit could not deliver its day-ahead schedule."""
    buses: tuple[ActualLoad, ...] = ()
    """The actual load. A bus that is not here keeps its day-ahead load."""
    available: tuple[Availability, ...] = ()
    """The actual availability. A unit that is not here keeps that of its offer."""
    reserves: tuple[Reserve, ...] = ()
    """The demand for reserve, by interval. If absent, the day-ahead case's."""

    @property
    def intervals_a_period(self) -> int:
        return int(self.day_ahead.period_minutes // self.period_minutes)

    @cached_property
    def first_market(self) -> EnergyCase:
        """The day-ahead case under this case's rules."""
        return self.day_ahead.model_copy(update={"pricing": self.pricing}) if self.pricing else self.day_ahead

    @cached_property
    def intervals(self) -> EnergyCase:
        """All that really happened, as an energy case by interval. A virtual bid has no MW in it.

        It is not validated: a unit may trip, and the intervals may be more than a case's periods.
        """
        ahead, load = self.first_market, {row.name: row.load_mw for row in self.buses}
        spread = [
            row.model_copy(update={name: self._spread(getattr(row, name)) for name in ("minimum_mw", "step_2b_mw")})
            for row in ahead.reserves
        ]
        changes: dict[str, Any] = {
            "period_minutes": self.period_minutes,
            "gap": self.gap,
            "value_of_lost_load": self.value_of_lost_load or ahead.value_of_lost_load,
            "buses": [
                bus.model_copy(update={"load_mw": load.get(bus.name) or self._spread(bus.load_mw)})
                for bus in ahead.buses
            ],
            "generators": [self._unit(row, row.name) for row in ahead.generators],
            "offers": [self._unit(row, row.resource) for row in ahead.offers],
            "bids": [self._bid(row) for row in ahead.bids],
            "reserves": self.reserves or spread,
        }
        changes = {name: tuple(value) if isinstance(value, list) else value for name, value in changes.items()}
        return EnergyCase.model_construct(**{name: getattr(ahead, name) for name in EnergyCase.model_fields} | changes)

    @cached_property
    def _available(self) -> dict[str, tuple[Decimal, ...]]:
        return {row.resource: row.available_mw for row in self.available}

    def _spread(self, by_period: Sequence[T] | None) -> tuple[T, ...] | None:
        return tuple(value for value in by_period or () for _ in range(self.intervals_a_period)) or None

    def _bid(self, bid: Bid) -> Bid:
        mw = bid.mw if bid.type == "demand" else [Decimal(0)] * len(bid.mw)
        return bid.model_copy(update={"mw": self._spread(mw), "price": self._spread(bid.prices)})

    def _unit(self, unit: U, name: str) -> U:
        count, scheduled = self.intervals_a_period, self._spread(unit.self_schedule_mw)
        by_interval = [
            row.model_copy(update={"period": (row.period - 1) * count + interval})
            for row in unit.by_period or ()
            for interval in range(1, count + 1)
        ]
        changes: dict[str, object] = {"by_period": tuple(by_interval) or None}
        if (available := self._available.get(name)) and scheduled:
            terms = self._spread(unit.in_periods(self.day_ahead.periods)) or ()
            rows = zip(scheduled, available, terms, strict=True)
            scheduled = tuple(min(mw, most) * (most >= each.min_mw) for mw, most, each in rows)
        elif available and not unit.available_mw and unit.reserve_mw is None:
            changes["reserve_mw"] = _ANY_MW  # A derating does not withdraw its offer of reserve.
        changes |= {"available_mw": available or self._spread(unit.available_mw), "self_schedule_mw": scheduled}
        return unit.model_copy(update=changes)

    def _problems(self) -> Iterator[Problem]:
        ahead = self.day_ahead
        if ahead.period_minutes % self.period_minutes:
            yield Problem(
                f"must divide the day-ahead period of {ahead.period_minutes:f} minutes", column="period_minutes"
            )
            return
        count = ahead.periods * self.intervals_a_period
        if row_count(ahead) * count > MOST_CELLS:
            yield Problem(
                f"has {row_count(ahead):,} rows over {count:,} intervals; their product may be at most {MOST_CELLS:,}"
            )
        if len(set(self.pricing)) < len(self.pricing):
            yield Problem("names a rule twice", column="pricing")

        def lengths(row: Model, *names: str) -> Iterator[Fault]:
            for name in names:
                if (series := getattr(row, name)) is not None and len(series) != count:
                    yield name, f"has {len(series)} values, but the day-ahead case spans {count} intervals"

        buses = {bus.name for bus in ahead.buses}
        units = {unit.name: unit.terms for unit in ahead.units if unit.name not in ahead.stores}
        yield from repeats("buses", (bus.name for bus in self.buses), "name")
        yield from repeats("available", (each.resource for each in self.available), "resource")
        yield from repeats("reserves", (reserve.product for reserve in self.reserves), "product")
        for row, bus in enumerate(self.buses, 1):
            faults = [*known("name", bus.name, buses, "the day-ahead buses"), *lengths(bus, "load_mw", "forecast_mw")]
            yield from in_row("buses", row, bus.name, faults)
        for row, each in enumerate(self.available, 1):
            faults = list(known("resource", each.resource, units, "the day-ahead units"))
            if not faults and (most := max(each.available_mw)) > (largest := units[each.resource].largest_mw):
                faults.append(
                    (f"available_mw item {each.available_mw.index(most) + 1}", f"{most:f} is over max_mw, {largest:f}")
                )
            yield from in_row("available", row, each.resource, [*faults, *lengths(each, "available_mw", "forecast_mw")])
        for row, reserve in enumerate(self.reserves, 1):
            faults = [*lengths(reserve, "minimum_mw", "step_2b_mw"), *reserve_faults(reserve)]
            yield from in_row("reserves", row, reserve.product, faults)
