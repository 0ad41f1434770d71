"""The result of the energy market. Prices are $/MWh and money is $. Each list has a value for each period."""

from dataclasses import dataclass
from typing import Literal

from gridclear_schemas.base import Column, Output, Report, Result, Table, table_of
from gridclear_schemas.energy.fields import PricingRule, Product

Series = list[float]
Status = Literal["dispatched", "reserve-only", "not-dispatched"]

_MW, _PRICE, _MONEY = ("MW", 1), ("$/MWh", 2), ("$", 2)
_RULE, _PERIOD = Column("rule"), Column("period", "", 0)


@dataclass(slots=True)
class Schedule:
    mw: Series
    """Negative where it withdraws."""
    on: list[int] | None = None
    """1 or 0. A bid has none."""
    reserve_mw: dict[Product, Series] | None = None
    """Each MW stands once, under the fastest product that it counts for."""


@dataclass(slots=True, kw_only=True)
class Dispatch(Schedule):
    participant: str
    bus: str
    type: Literal["unit", "demand", "increment", "decrement"]
    cost: float
    """As offered. For a buyer, minus what it bid for the MW that it got."""
    status: Status
    reason: str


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
    """What the shadow prices promise for line capacity that the dispatch does not use."""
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


class ReserveCleared(Output):
    demand_mw: Series
    """To the end of the demand curve."""
    cleared_mw: Series
    """Faster products included."""
    shortage_mw: Series


class EnergyResult(Result):
    periods: int
    total_cost: float
    """The offered cost of supply."""
    demand_value: float
    """What buyers bid for the MW that they got."""
    shortage_cost: float
    """The value of the reserve not bought and of the load shed."""
    objective: float
    """`total_cost` + `shortage_cost` − `demand_value`: what clearing minimizes."""
    bound: float
    """No schedule has a lower objective."""
    gap: float
    hit_time_limit: bool
    dispatch: dict[str, Dispatch]
    flow_mw: dict[str, Series]
    losses_mw: Series
    shed_mw: dict[str, Series]
    """The buses that shed any load."""
    reserves: dict[Product, ReserveCleared]
    pricing: dict[PricingRule, Pricing]

    def tables(self) -> list[Table]:
        head = [Column("periods", "", 0), Column("total_cost", *_MONEY), Column("objective", *_MONEY)]
        head += [Column("proven_gap_pct", "%", 4), Column("search")]
        search = "hit its time limit" if self.hit_time_limit else "complete"
        totals = ("load_payment", "generator_revenue", "generator_net_revenue", "total_uplift", "congestion_revenue")
        cleared = [Column(name, *_MW) for name in ("demand_mw", "cleared_mw", "shortage_mw")]
        reserves = [
            (product, period, *figures)
            for product, each in self.reserves.items()
            for period, figures in enumerate(zip(each.demand_mw, each.cleared_mw, each.shortage_mw, strict=True), 1)
        ]
        shed = [(bus, period, mw) for bus, series in self.shed_mw.items() for period, mw in enumerate(series, 1) if mw]
        flows = [(line, period, mw) for line, series in self.flow_mw.items() for period, mw in enumerate(series, 1)]
        shortfalls = ("congestion_shortfall", "reserve_shortfall", "lost_load_shortfall", "unpaid_uplift", "dual_value")
        rules: dict[str, object] = {str(rule): each for rule, each in self.pricing.items()}
        return [
            Table("summary", head, [(self.periods, self.total_cost, self.objective, 100 * self.gap, search)]),
            table_of("pricing_rules", "rule", rules, [Column(name, *_MONEY) for name in totals]),
            table_of("duality", "rule", rules, [Column(name, *_MONEY) for name in shortfalls]),
            Table("shed_load", [Column("bus"), _PERIOD, Column("mw", *_MW)], shed),
            Table("reserves", [Column("product"), _PERIOD, *cleared], reserves),
            *_own_tables(self.dispatch, dict(self.pricing)),
            Table("flows", [Column("line"), _PERIOD, Column("mw", *_MW)], flows),
        ]


class EnergyStatement(Report):
    """A participant's view: the prices, and its own schedules and money."""

    periods: int
    dispatch: dict[str, Dispatch]
    pricing: dict[PricingRule, OwnPricing]

    def tables(self) -> list[Table]:
        return _own_tables(self.dispatch, self.pricing)


def _own_tables(dispatch: dict[str, Dispatch], pricing: dict[PricingRule, OwnPricing]) -> list[Table]:
    awards = [
        (name, each.participant, each.bus, each.type, sum(each.mw), each.cost, each.status, each.reason)
        for name, each in dispatch.items()
    ]
    award_columns = [*map(Column, ("resource", "participant", "bus", "type")), Column("energy", "MWh", 1)]
    award_columns += [Column("cost", *_MONEY), Column("status"), Column("reason")]
    money = ("energy_revenue", "reserve_revenue", "make_whole", "lost_opportunity", "revenue", "net_revenue")
    settlement = [
        (name, rule, *(getattr(each.settlement[name], field) for field in money))
        for name in dispatch
        for rule, each in pricing.items()
    ]
    return [
        *_price_tables(pricing),
        Table("awards", award_columns, awards),
        Table("settlement", [Column("resource"), _RULE, *(Column(name, *_MONEY) for name in money)], settlement),
        _schedule_table(dispatch),
    ]


def _price_tables(pricing: dict[PricingRule, OwnPricing]) -> list[Table]:
    parts = [Column(name, *_PRICE) for name in ("lmp", "energy", "congestion", "loss")]
    lmp = [
        (bus, at + 1, rule, each.lmp[bus][at], each.energy[bus][at], each.congestion[bus][at], each.loss[bus][at])
        for bus, series in next(iter(pricing.values())).lmp.items()
        for at in range(len(series))
        for rule, each in pricing.items()
    ]
    reserve = [
        (product, period, rule, price)
        for rule, each in pricing.items()
        for product, series in each.reserve_price.items()
        for period, price in enumerate(series, 1)
    ]
    binding = [
        (limit.line, limit.outage, limit.period, rule, limit.limit_mw, limit.shadow_price)
        for rule, each in pricing.items()
        for limit in each.binding
    ]
    limits = [Column("line"), Column("outage"), _PERIOD, _RULE, Column("limit_mw", *_MW)]
    return [
        Table("prices", [Column("bus"), _PERIOD, _RULE, *parts], lmp),
        Table("reserve_prices", [Column("product"), _PERIOD, _RULE, Column("price", *_PRICE)], reserve),
        Table("binding_limits", [*limits, Column("shadow_price", *_PRICE)], binding),
    ]


def _schedule_table(dispatch: dict[str, Dispatch]) -> Table:
    products = list(dict.fromkeys(product for each in dispatch.values() for product in each.reserve_mw or ()))
    rows = [
        (
            name,
            at + 1,
            each.on[at] if each.on else None,
            mw,
            *(each.reserve_mw[product][at] if each.reserve_mw else None for product in products),
        )
        for name, each in dispatch.items()
        for at, mw in enumerate(each.mw)
    ]
    columns = [Column("resource"), _PERIOD, Column("on", "", 0), Column("mw", *_MW)]
    return Table("schedules", [*columns, *(Column(product, *_MW) for product in products)], rows)
