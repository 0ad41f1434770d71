"""The parts of an energy result. Prices are $/MWh and money is $. Each list has a value for each period."""

from dataclasses import dataclass, field
from typing import Literal

from gridclear_schemas.base import Output
from gridclear_schemas.energy.fields import Product

Series = list[float]
Status = Literal["dispatched", "reserve-only", "not-dispatched"]


@dataclass(slots=True)
class Schedule:
    mw: Series
    """Negative where it withdraws."""
    on: list[int] | None = None
    """1 or 0. A bid has none."""
    reserve_mw: dict[Product, Series] | None = None
    """Each MW stands once, under the fastest product that it counts for."""
    stored_mwh: Series | None = field(default=None, kw_only=True)
    """What storage holds at the period's end."""


@dataclass(slots=True, kw_only=True)
class Dispatch(Schedule):
    participant: str
    bus: str
    type: Literal["unit", "storage", "demand", "increment", "decrement"]
    cost: float
    """As offered. For a buyer, minus what it bid for the MW that it got."""
    status: Status
    reason: str
    direction: list[int] | None = None
    """Where storage had to be held to charging, −1, or to discharging, 1. Prices with fixed commitments fix it too."""


@dataclass(slots=True, kw_only=True)
class Share(Schedule):
    weight: float


class PricingRun(Output):
    """A solution of the program whose duals the prices are. With it the checker proves them optimal."""

    schedules: dict[str, list[Share]]
    """Of the resources that differ from the dispatch. Under `convex-hull` a unit mixes whole schedules."""
    shed_mw: dict[str, Series]
    dc_flow_mw: dict[str, Series]


@dataclass(slots=True)
class Settlement:
    energy_revenue: float
    reserve_revenue: float
    best_profit: float
    """The most that it could have earned at these prices, under its own limits."""
    make_whole: float
    """The part of its uplift that covers a loss."""
    lost_opportunity: float
    """The rest of its uplift."""
    load_charge: float
    """A demand bid's share of what load pays for uplift and reserve."""
    revenue: float
    """Energy, reserve and uplift, less `load_charge`."""
    net_revenue: float
    """Revenue less cost."""
    best_schedule: Schedule | None = None
    """What would earn `best_profit`, where the dispatch does not."""


class BindingLimit(Output):
    line: str
    outage: str | None = None
    """The line whose loss would take `line` to its emergency limit."""
    period: int
    limit_mw: float
    """Negative where the flow runs from `to_bus` to `from_bus`."""
    shadow_price: float
    angle_deg: float | None = None
    """The angle limit that sets `limit_mw`, where the rating does not."""
    flow_mw: float | None = None
    """As dispatched, and after the outage if there is one. A rule may price a limit that the dispatch leaves slack."""


class Prices(Output):
    """What every participant may see of a pricing rule."""

    lmp: dict[str, Series]
    energy: dict[str, Series]
    congestion: dict[str, Series]
    loss: dict[str, Series]
    reserve_price: dict[Product, Series]
    """Stacked: each includes the prices of the slower products."""
    binding: list[BindingLimit]


class OwnPricing(Prices):
    uplift: dict[str, float]
    settlement: dict[str, Settlement]


class Pricing(OwnPricing):
    load_payments: dict[str, float]
    """What the fixed load of each bus pays: its LMP, and its share of uplift and reserve."""
    total_uplift: float
    load_payment: float
    """Of fixed load and of the bids that buy."""
    generator_revenue: float
    generator_net_revenue: float
    reserve_payment: float
    congestion_revenue: float
    congestion_shortfall: float
    """What the shadow prices promise for line capacity, AC or DC, that the dispatch does not use."""
    reserve_shortfall: float
    """Paid for reserve beyond what the demand curves would buy at these prices, or lost by buying less."""
    lost_load_shortfall: float
    """The value of load that is shed although it would pay these prices, or served although it would not."""
    unpaid_uplift: float
    """The lost opportunity of offline units, where the case leaves them out."""
    dual_value: float
    """The Lagrangian at these prices: `objective` less uplift, paid or not, and less the three shortfalls."""
    dual_gap: float | None = None
    """For `convex-hull`: no prices have a dual value that is higher by more than this share."""
    pricing_run: PricingRun | None = None
    """Absent for `restricted`, whose program is the dispatch."""


class ReserveCleared(Output):
    demand_mw: Series
    """To the end of the demand curve."""
    cleared_mw: Series
    """Faster products included."""
    shortage_mw: Series
