"""The pricing rules. Each takes the duals of a different program."""

from collections.abc import Sequence
from functools import cache

from gridclear.energy.commitment.dispatch import Dispatched
from gridclear.energy.model.fleet import Fleet
from gridclear.energy.model.market import Market, Solved
from gridclear.energy.model.selection import AT_LIMIT_MW, choose_prices
from gridclear.energy.model.system import Mix, RulePrices, System
from gridclear.energy.pricing.hull import convex_hull
from gridclear.optimize.effort import Effort
from gridclear_schemas.energy.fields import PricingRule

ByRule = dict[PricingRule, RulePrices]


def price_by(rules: Sequence[PricingRule], system: System, dispatched: Dispatched, relaxation: Solved | None) -> ByRule:
    """`relaxation` is that which gave the search its bound."""

    def duals_of(fleet: Fleet, rule: PricingRule, solved: Solved | None = None) -> RulePrices:
        market = Market.resumed(system, fleet, Effort(rule), dispatched.duals.limits, solved)
        market.solve(AT_LIMIT_MW)
        mix = Mix.of(market.units.schedules(market.solver.values, is_whole=False), market.step_mw())
        return RulePrices(choose_prices(market, system.bought(dispatched.step_mw)), mix=mix)

    @cache
    def relaxed() -> RulePrices:
        return duals_of(system.fleet, "integer-relaxation", relaxation)

    def prices(rule: PricingRule) -> RulePrices:
        match rule:
            case "restricted":
                return RulePrices(dispatched.duals)
            case "integer-relaxation":
                return relaxed()
            case "relaxed-minimum":
                return duals_of(dispatched.fleet(system).without_minimums(), rule)
            case "convex-hull":
                return convex_hull(system, dispatched, relaxed)

    return {rule: prices(rule) for rule in rules}
