"""The pricing rules. Each takes the duals of a different program."""

from collections.abc import Sequence
from functools import cache, partial
from threading import Lock

from gridclear.energy.commitment.dispatch import Dispatched
from gridclear.energy.model.fleet import Fleet
from gridclear.energy.model.market import Market
from gridclear.energy.model.selection import AT_LIMIT_MW, choose_prices
from gridclear.energy.model.system import Duals, Mix, RulePrices, System
from gridclear.energy.pricing.hull import convex_hull
from gridclear.optimize.effort import Effort
from gridclear.optimize.side_by_side import side_by_side
from gridclear_schemas.energy.fields import PricingRule

ByRule = dict[PricingRule, RulePrices]


def price_by(rules: Sequence[PricingRule], system: System, dispatched: Dispatched, relaxation: Duals | None) -> ByRule:
    """`relaxation` are the prices that gave the search its bound."""
    only_once = Lock()

    def duals_of(fleet: Fleet, rule: PricingRule, guess: Duals | None) -> RulePrices:
        market = Market(system, fleet, Effort(rule), dispatched.duals.limits).start_at(guess)
        market.solve(AT_LIMIT_MW)
        mix = Mix.of(market.units.schedules(market.solver.values, is_whole=False), market.step_mw())
        return RulePrices(choose_prices(market, system.bought(dispatched.step_mw)), mix=mix)

    @cache
    def solve_relaxation() -> RulePrices:
        return duals_of(system.fleet, "integer-relaxation", relaxation)

    def relaxed() -> RulePrices:
        with only_once:
            return solve_relaxation()

    def prices(rule: PricingRule) -> RulePrices:
        match rule:
            case "integer-relaxation":
                return relaxed()
            case "relaxed-minimum":
                return duals_of(dispatched.fleet(system).without_minimums(), rule, dispatched.duals)
            case _:
                return convex_hull(
                    system, dispatched, lambda: relaxation if relaxation and system.fleet.is_large else relaxed().duals
                )

    # The hull comes last, as it may wait for the relaxation.
    to_solve = sorted(set(rules) - {"restricted"}, key=lambda rule: (rule == "convex-hull", rule))
    solved = side_by_side([partial(prices, rule) for rule in to_solve], int(system.case.threads))
    by_rule = {"restricted": RulePrices(dispatched.duals), **dict(zip(to_solve, solved, strict=True))}
    return {rule: by_rule[rule] for rule in rules}
