"""What participants bring to the energy market: units, storage, and bids for demand or virtual energy."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, TypeAdapter, WrapValidator

from gridclear_schemas.base import Model
from gridclear_schemas.columns import (
    ASKED,
    OFFERED,
    PER_SEGMENT,
    BusName,
    Headings,
    Owner,
    ResourceName,
)
from gridclear_schemas.energy.fields import (
    MOST_PERIODS,
    Energy,
    EnergyPrice,
    HourlyCost,
    Hours,
    Penalty,
    Power,
    PriceProfile,
    Profile,
    SignedPower,
    StartCost,
)
from gridclear_schemas.fields import Exact
from gridclear_schemas.resources import Owned

BidType = Literal["demand", "increment", "decrement"]
_MIN_MW = Headings("Pmin", "Eco Min", "Economic Minimum", "Minimum MW")
_MAX_MW = Headings("Pmax", "Eco Max", "Economic Maximum", "Maximum MW")
_PRICE = Headings("Marginal Cost", "$/MWh")
_NO_LOAD = Headings("No Load", "No Load Price")
_START = Headings("Start Cost", "Startup Price")
_PRINTED_MW = 1e-6
"""A result prints MW to this."""


class CostPoint(Model):
    """A corner of a piecewise-linear cost."""

    mw: SignedPower
    """Output, MW."""
    cost: HourlyCost
    """The cost of an hour at that output, $."""


class StartupCost(Model):
    """The cost of a start after some time offline."""

    hours_offline: Hours
    """It holds from this many hours offline. The first entry also holds for any shorter time."""
    cost: StartCost
    """$ a start."""


Slope = Annotated[Decimal, Exact("$/MWh/MW", most=1e4)]
CostCurve = Annotated[tuple[CostPoint, ...], Field(min_length=1, max_length=100)]
StartupCosts = Annotated[tuple[StartupCost, ...], Field(min_length=1, max_length=20)]


class PeriodTerms(Model):
    """What replaces a unit's terms in one period. A field that is absent stays the unit's own."""

    period: Annotated[
        Decimal, Exact(places=0, least=1, most=MOST_PERIODS), Headings("Hour", "HE", "Hour Ending", "Interval")
    ]
    """Counted from 1."""
    min_mw: Annotated[SignedPower | None, _MIN_MW] = None
    """MW."""
    max_mw: Annotated[SignedPower | None, _MAX_MW] = None
    """MW. At 0, a unit with a minimum is off."""
    price: Annotated[EnergyPrice | None, ASKED, _PRICE] = None
    """$/MWh. It replaces a `cost_curve` too."""
    slope: Slope | None = None
    """$/MWh for each MW."""
    cost_curve: CostCurve | None = None
    """It replaces `price` and `slope` too."""
    no_load_cost: Annotated[HourlyCost | None, _NO_LOAD] = None
    """$ an hour."""
    startup_cost: Annotated[StartCost | None, _START] = None
    """$ for a start in this period. It replaces `startup_costs` too."""
    startup_costs: StartupCosts | None = None
    """They replace `startup_cost` too."""
    must_run: bool | None = None
    """Whether it is on in this period."""

    def changes(self) -> dict[str, object]:
        given = {name: value for name, value in vars(self).items() if value is not None and name != "period"}
        return {name: unset for field in given for name, unset in _DISPLACED.get(field, {}).items()} | given


_DISPLACED: dict[str, dict[str, object]] = {
    "price": {"cost_curve": None},
    "cost_curve": {"price": None, "slope": Decimal(0)},
    "startup_cost": {"startup_costs": None},
    "startup_costs": {"startup_cost": Decimal(0)},
}


class _Named(Model):
    resource: ResourceName
    """The resource that offers."""


class UnitTerms(Model):
    """A unit's costs and limits."""

    min_mw: Annotated[SignedPower, _MIN_MW] = Decimal(0)
    """The least output while on, MW. Equal to `max_mw` for a block-loaded unit; negative for one that can consume."""
    max_mw: Annotated[SignedPower, _MAX_MW]
    """The most output, MW."""
    price: Annotated[EnergyPrice | None, ASKED, _PRICE] = None
    """$/MWh. An hour costs `price` × MW + ½ `slope` × MW². Give this or `cost_curve`."""
    slope: Slope = Decimal(0)
    """How fast the marginal cost rises, $/MWh for each MW."""
    cost_curve: CostCurve | None = None
    """A convex piecewise-linear cost that spans `min_mw` to `max_mw`."""
    no_load_cost: Annotated[HourlyCost, _NO_LOAD] = Decimal(0)
    """Added for each hour on, $."""
    startup_cost: Annotated[StartCost, _START] = Decimal(0)
    """$ a start. Give this or `startup_costs`."""
    startup_costs: StartupCosts | None = None
    """Start-up costs that rise with the time offline."""
    ramp_up_mw: Annotated[Power | None, Headings("Ramp Up")] = None
    """The most that output plus reserve may rise in an hour on, MW. If absent, no limit."""
    ramp_down_mw: Annotated[Power | None, Headings("Ramp Down")] = None
    """The most that output may fall in an hour on, MW. If absent, no limit."""
    startup_mw: Power | None = None
    """The most output plus reserve in the period of a start, MW. If absent, no limit."""
    shutdown_mw: Power | None = None
    """The most output plus reserve in the last period before a stop, MW. If absent, no limit."""
    min_up_hours: Annotated[Hours, Headings("Min Up Time", "Min Run Time")] = Decimal(1)
    """The least time on after a start. It rounds up to whole periods."""
    min_down_hours: Annotated[Hours, Headings("Min Down Time")] = Decimal(1)
    """The least time off after a stop. It rounds up to whole periods."""
    initial_on: bool = False
    """Whether it was on just before the first period."""
    initial_hours: Hours | None = None
    """How long it had been on, or off. If absent, so long that no minimum time binds and a start is cold."""
    initial_mw: SignedPower | None = None
    """Its output then, MW. If absent, no ramp binds in the first period."""
    must_run: bool = False
    """Whether it is on in every period."""
    available_mw: Annotated[Profile | None, Headings("Available")] = None
    """The most output in each period, MW: a renewable profile or a derating. Under `min_mw`, the unit is off."""
    self_schedule_mw: Annotated[Profile | None, Headings("Self Schedule")] = None
    """The least output in each period, MW. These MW take any price and set none."""
    reserve_mw: Power | None = None
    """The most synchronized reserve, MW. If absent: its headroom, or 0 with `available_mw` or `self_schedule_mw`."""
    reserve_30_mw: Power | None = None
    """The most reserve within 30 minutes while on, synchronized included, MW. If absent, as `reserve_mw`."""
    start_minutes: Annotated[Decimal, Exact("min", most=1e5)] | None = None
    """Time to start. While off and free to start, it counts as primary reserve up to 10, and as 30-minute up to 30."""
    daily_energy_mwh: Annotated[Energy | None, Headings("Daily Energy", "Max Daily Energy", "Energy Limit")] = None
    """The most output in each 24 hours from the first period, MWh. If absent, no limit."""
    by_period: Annotated[tuple[PeriodTerms, ...], Field(max_length=MOST_PERIODS)] | None = None
    """The periods in which its limits or costs differ."""

    def in_periods(self, periods: int) -> list["UnitTerms"]:
        """Its terms as they hold in each period. Like periods in a row share one object."""
        terms: list[UnitTerms] = [self] * periods
        changes: dict[str, object] = {}
        changed = self
        for row in self.by_period or ():
            if (these := row.changes()) != changes:
                changes, changed = these, self.model_copy(update=these)
            terms[int(row.period) - 1] = changed
        return terms

    @property
    def largest_mw(self) -> Decimal:
        return max([self.max_mw, *(row.max_mw for row in self.by_period or () if row.max_mw is not None)])

    @property
    def initial_range(self) -> tuple[float, float] | None:
        """What its output may have been. Where its figures are fine, `initial_mw` may be a result's rounded one."""
        if self.initial_mw is None or not self.initial_on:
            return None
        figures = (self.initial_mw, self.min_mw, self.max_mw, self.shutdown_mw, self.ramp_up_mw, self.ramp_down_mw)
        slack = _PRINTED_MW / 2 * any(mw and mw != round(mw, 3) for mw in figures)
        return float(self.initial_mw) - slack, float(self.initial_mw) + slack


class UnitOffer(UnitTerms, _Named):
    """A unit, as a participant offers it. Its bus and owner stand in `resources`."""


class _Placed(Model):
    name: ResourceName
    """The unit's name."""
    bus: BusName
    """Where it injects."""
    participant: Owner | None = None
    """Its owner. If absent, the unit is its own owner."""


class Generator(UnitTerms, _Placed):
    """A unit with its bus. It has the fields of an offer."""


class StorageTerms(Model):
    """A battery or a pumped store. In one period it charges or discharges, never both."""

    charge_mw: Annotated[Decimal, Exact("MW", most=1e7, positive=True), Headings("Max Charge", "Pump MW")]
    """The most that it takes, MW."""
    discharge_mw: Annotated[Decimal, Exact("MW", most=1e7, positive=True), Headings("Max Discharge")]
    """The most that it gives, MW."""
    energy_mwh: Annotated[Decimal, Exact("MWh", most=1e9, positive=True), Headings("Capacity MWh", "Max SOC")]
    """The most that it holds, MWh."""
    initial_mwh: Annotated[Energy, Headings("Initial SOC")] = Decimal(0)
    """What it holds before the first period, MWh."""
    final_mwh: Annotated[Energy | None, Headings("Final SOC")] = None
    """The least that it holds after the last, MWh. If absent, as `initial_mwh`."""
    efficiency: Annotated[Decimal, Exact(least=0.01, most=1), Headings("Round Trip Efficiency", "RTE")] = Decimal(1)
    """Of the round trip. The loss is taken on the way in."""
    price: Annotated[Penalty, ASKED, _PRICE] = Decimal(0)
    """$ for each MWh that it gives."""

    @property
    def least_final_mwh(self) -> Decimal:
        return self.initial_mwh if self.final_mwh is None else self.final_mwh

    def as_unit(self) -> UnitTerms:
        """Its limits and cost within one period."""
        corners = (
            (-self.charge_mw, Decimal(0)),
            (Decimal(0), Decimal(0)),
            (self.discharge_mw, self.price * self.discharge_mw),
        )
        return UnitTerms.model_construct(
            min_mw=-self.charge_mw,
            max_mw=self.discharge_mw,
            cost_curve=tuple(CostPoint.model_construct(mw=mw, cost=cost) for mw, cost in corners),
            must_run=True,
            initial_on=True,
            reserve_mw=Decimal(0),
        )


class StorageOffer(StorageTerms, _Named):
    """Storage, as a participant offers it. Its bus and owner stand in `resources`."""


class Storage(StorageTerms, _Placed):
    """Storage with its bus."""


_ONE_PRICE, _PRICES = TypeAdapter[Decimal](EnergyPrice), TypeAdapter[tuple[Decimal, ...]](PriceProfile)


def _one_or_many(given: object, _: object) -> Decimal | tuple[Decimal, ...]:
    """A plain union would tell each fault twice, once for each of its forms. A list of one price is that price."""
    if not isinstance(given, list | tuple):
        return _ONE_PRICE.validate_python(given)
    prices = _PRICES.validate_python(given)
    return prices[0] if len(set(prices)) == 1 else prices


_ONE_OR_MANY = (
    WrapValidator(_one_or_many),
    PlainSerializer(lambda read: list(map(float, read)) if isinstance(read, tuple) else float(read), when_used="json"),
)


class Bid(_Named):
    """One step of price-sensitive demand, or of a virtual bid. A resource has up to ten, all of one type."""

    type: Annotated[BidType, Headings("Bid Type")]
    """Demand and a decrement buy at `price` or less. An increment sells at `price` or more."""
    mw: Annotated[Profile, PER_SEGMENT, OFFERED]
    """The most in each period, MW."""
    price: Annotated[EnergyPrice | PriceProfile, *_ONE_OR_MANY, PER_SEGMENT, ASKED, Headings("$/MWh")]
    """$/MWh: one price, or one for each period."""

    @property
    def prices(self) -> tuple[Decimal, ...]:
        """By period."""
        return self.price if isinstance(self.price, tuple) else (self.price,) * len(self.mw)


class EnergyResource(Owned):
    """What the operator knows of a unit, a store or a bidder."""

    bus: BusName
    """Where it injects or withdraws."""
    qualified_mw: Power | None = None
    """The most that it may offer or bid, MW."""
