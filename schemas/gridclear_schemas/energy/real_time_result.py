"""The result of the real-time market. Each list has a value for each interval."""

from dataclasses import dataclass

from gridclear_schemas.base import Column, Output, Result, Table
from gridclear_schemas.energy import layout
from gridclear_schemas.energy.fields import PricingRule, Product
from gridclear_schemas.energy.outcomes import Dispatch, Prices, ReserveCleared, Series
from gridclear_schemas.energy.result import EnergyResult, Periodic


@dataclass(slots=True)
class TwoSettlements:
    day_ahead_revenue: float
    """Its day-ahead energy and reserve at day-ahead prices."""
    balancing_revenue: float
    """Its deviations from those at real-time prices."""
    make_whole: float
    """What covers a unit's loss on each day, or a store's over all days."""
    load_charge: float
    """A demand bid's share of what load pays for make-whole and reserve."""
    revenue: float
    """Both settlements and make-whole, less `load_charge`."""
    net_revenue: float
    """Revenue less the cost of its real-time dispatch."""


class RealTimePricing(Prices):
    settlement: dict[str, TwoSettlements]
    load_payments: dict[str, float]
    """What the fixed load of each bus pays in both settlements, with its share of make-whole and reserve."""
    total_make_whole: float
    load_payment: float
    """Of fixed load and of the bids that buy."""
    generator_revenue: float
    generator_net_revenue: float
    congestion_revenue: float


class State(Output):
    """The fields with which a unit or a store begins the next case."""

    initial_on: bool | None = None
    initial_hours: float | None = None
    initial_mw: float | None = None
    initial_mwh: float | None = None


class RealTimeResult(Result, Periodic):
    periods: int
    total_cost: float
    """The offered cost of supply, as dispatched in real time."""
    demand_value: float
    shortage_cost: float
    dispatch: dict[str, Dispatch]
    flow_mw: dict[str, Series]
    dc_flow_mw: dict[str, Series] | None = None
    losses_mw: Series
    shed_mw: dict[str, Series]
    reserves: dict[Product, ReserveCleared]
    pricing: dict[PricingRule, RealTimePricing]
    final_state: dict[str, State]
    day_ahead: EnergyResult
    """Its uplift is shown but not paid: `make_whole` takes its place."""

    def headline(self) -> Table:
        return layout.summary(self, total_cost=self.total_cost, day_ahead_cost=self.day_ahead.total_cost)

    def tables(self) -> list[Table]:
        totals = (
            "total_make_whole",
            "load_payment",
            "generator_revenue",
            "generator_net_revenue",
            "congestion_revenue",
        )
        rules = layout.rules_of(self)
        paid = {name: [each.settlement[name].make_whole for each in rules.values()] for name in self.dispatch}
        made_whole = [(name, *paid[name]) for name in sorted(paid, key=lambda name: -paid[name][0]) if any(paid[name])]
        ahead = [table for table in self.day_ahead.tables() if table.name in ("prices", "schedules")]
        return [
            self.headline(),
            layout.by_rule("pricing_rules", self, totals),
            layout.congested_lines(self),
            Table("make_whole_by_rule", [Column("resource"), *(Column(rule, "$", 2) for rule in rules)], made_whole),
            *layout.shortages(self.shed_mw, self.reserves),
            *layout.own_tables(
                self, ("day_ahead_revenue", "balancing_revenue", "make_whole", "revenue", "net_revenue")
            ),
            *layout.flows(self.flow_mw, self.dc_flow_mw),
            *(Table(f"day_ahead_{table.name}", table.columns, table.rows) for table in ahead),
        ]
