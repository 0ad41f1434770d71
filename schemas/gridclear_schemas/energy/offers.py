"""What participants bring to the energy market: units, and bids for demand or virtual energy."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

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
from gridclear_schemas.energy.fields import EnergyPrice, HourlyCost, Hours, Power, Profile, SignedPower, StartCost
from gridclear_schemas.fields import Exact
from gridclear_schemas.resources import Owned

BidType = Literal["demand", "increment", "decrement"]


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


class _Named(Model):
    resource: ResourceName
    """The resource that offers."""


class UnitTerms(Model):
    """A unit's costs and limits."""

    min_mw: Annotated[SignedPower, Headings("Pmin", "Eco Min", "Economic Minimum", "Minimum MW")] = Decimal(0)
    """The least output while on, MW. Equal to `max_mw` for a block-loaded unit; negative for one that can consume."""
    max_mw: Annotated[SignedPower, Headings("Pmax", "Eco Max", "Economic Maximum", "Maximum MW")]
    """The most output, MW."""
    price: Annotated[EnergyPrice | None, ASKED, Headings("Marginal Cost", "$/MWh")] = None
    """$/MWh. An hour costs `price` × MW + ½ `slope` × MW². Give this or `cost_curve`."""
    slope: Annotated[Decimal, Exact("$/MWh/MW", most=1e4)] = Decimal(0)
    """How fast the marginal cost rises, $/MWh for each MW."""
    cost_curve: Annotated[tuple[CostPoint, ...], Field(min_length=1, max_length=100)] | None = None
    """A convex piecewise-linear cost that spans `min_mw` to `max_mw`."""
    no_load_cost: Annotated[HourlyCost, Headings("No Load", "No Load Price")] = Decimal(0)
    """Added for each hour on, $."""
    startup_cost: Annotated[StartCost, Headings("Start Cost", "Startup Price")] = Decimal(0)
    """$ a start. Give this or `startup_costs`."""
    startup_costs: Annotated[tuple[StartupCost, ...], Field(min_length=1, max_length=20)] | None = None
    """Start-up costs that rise with the time offline."""
    ramp_up_mw: Annotated[Power | None, Headings("Ramp Up")] = None
    """The most that output plus reserve may rise from one hour on to the next, MW. If absent, no limit."""
    ramp_down_mw: Annotated[Power | None, Headings("Ramp Down")] = None
    """The most that output may fall from one hour on to the next, MW. If absent, no limit."""
    startup_mw: Power | None = None
    """The most output plus reserve in the hour of a start, MW. If absent, no limit."""
    shutdown_mw: Power | None = None
    """The most output plus reserve in the last hour before a stop, MW. If absent, no limit."""
    min_up_hours: Annotated[Hours, Headings("Min Up Time", "Min Run Time")] = Decimal(1)
    """The least time on after a start."""
    min_down_hours: Annotated[Hours, Headings("Min Down Time")] = Decimal(1)
    """The least time off after a stop."""
    initial_on: bool = False
    """Whether it was on in the hour before the first period."""
    initial_hours: Hours | None = None
    """How long it had been on, or off. If absent, so long that no minimum time binds and a start is cold."""
    initial_mw: SignedPower | None = None
    """Its output in that hour, MW. If absent, no ramp binds in the first period."""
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


class Bid(_Named):
    """One step of price-sensitive demand, or of a virtual bid. A resource has up to ten, all of one type."""

    type: Annotated[BidType, Headings("Bid Type")]
    """Demand and a decrement buy at `price` or less. An increment sells at `price` or more."""
    mw: Annotated[Profile, PER_SEGMENT, OFFERED]
    """The most in each period, MW."""
    price: Annotated[EnergyPrice, PER_SEGMENT, ASKED, Headings("$/MWh")]
    """$/MWh."""


class EnergyResource(Owned):
    """What the operator knows of a unit or a bidder."""

    bus: BusName
    """Where it injects or withdraws."""
    qualified_mw: Power | None = None
    """The most that it may offer or bid, MW."""
