"""The result of the energy market, and a participant's view of it."""

from gridclear_schemas.base import Report, Result, Table
from gridclear_schemas.energy import layout
from gridclear_schemas.energy.fields import PricingRule, Product
from gridclear_schemas.energy.outcomes import (
    BindingLimit,
    Dispatch,
    OwnPricing,
    Prices,
    Pricing,
    ReserveCleared,
    Schedule,
    Series,
    Settlement,
    Status,
)

__all__ = [
    "BindingLimit",
    "Dispatch",
    "EnergyResult",
    "EnergyStatement",
    "OwnPricing",
    "Periodic",
    "Prices",
    "Pricing",
    "ReserveCleared",
    "Schedule",
    "Series",
    "Settlement",
    "Status",
]

_MONEY = ("energy_revenue", "reserve_revenue", "make_whole", "lost_opportunity", "revenue", "net_revenue")


class Periodic(Report):
    """A result of 0.1.0 states neither of these. It had hours."""

    period_minutes: int | None = None
    paying_rule: PricingRule | None = None
    """The first of the case's `pricing`. The other rules stand beside it for comparison."""

    @property
    def period_hours(self) -> float:
        return (self.period_minutes or 60) / 60

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {layout.in_a_line(self.headline())}; see .tables() or .frames()>"

    __str__ = __repr__

    def headline(self) -> Table:
        """The one row with which its tables begin."""
        raise NotImplementedError


class EnergyResult(Result, Periodic):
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
    dc_flow_mw: dict[str, Series] | None = None
    """At each DC line's `from_bus`."""
    losses_mw: Series
    shed_mw: dict[str, Series]
    """The buses that shed any load."""
    reserves: dict[Product, ReserveCleared]
    pricing: dict[PricingRule, Pricing]

    def headline(self) -> Table:
        search = "hit its time limit" if self.hit_time_limit else "complete"
        return layout.summary(
            self, total_cost=self.total_cost, objective=self.objective, proven_gap_pct=100 * self.gap, search=search
        )

    def tables(self) -> list[Table]:
        totals = ("load_payment", "generator_revenue", "generator_net_revenue", "total_uplift", "congestion_revenue")
        shortfalls = ("congestion_shortfall", "reserve_shortfall", "lost_load_shortfall", "unpaid_uplift", "dual_value")
        return [
            self.headline(),
            layout.by_rule("pricing_rules", self, totals),
            layout.congested_lines(self),
            layout.largest("largest_uplifts", self, ("make_whole", "lost_opportunity")),
            layout.by_rule("duality", self, shortfalls),
            *layout.shortages(self.shed_mw, self.reserves),
            *layout.own_tables(self, _MONEY),
            *layout.flows(self.flow_mw, self.dc_flow_mw),
        ]


class EnergyStatement(Periodic):
    """A participant's view: the prices, and its own schedules and money."""

    periods: int
    dispatch: dict[str, Dispatch]
    pricing: dict[PricingRule, OwnPricing]

    def headline(self) -> Table:
        return layout.summary(self)

    def tables(self) -> list[Table]:
        return [self.headline(), *layout.own_tables(self, _MONEY)]
