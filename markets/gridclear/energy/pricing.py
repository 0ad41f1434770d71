"""The pricing rules. Each takes the duals of a different program."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gridclear.energy.decomposition import Decomposition, merit_order_prices
from gridclear.energy.dispatch import Dispatched
from gridclear.energy.fleet import Fleet
from gridclear.energy.market import Market
from gridclear.energy.selection import AT_LIMIT_MW, choose_prices
from gridclear.energy.solver import Effort, Infeasible, OutOfTime, relative_gap
from gridclear.energy.system import Duals, System
from gridclear.progress import SolverError
from gridclear_schemas.energy.fields import PricingRule

_MOST_SELECTIONS = 40


@dataclass(frozen=True)
class RulePrices:
    duals: Duals
    ceiling: float | None = None
    """For the hull: no prices have a higher dual value."""
    warning: str | None = None


def price_by(rule: PricingRule, system: System, dispatched: Dispatched) -> RulePrices:
    match rule:
        case "restricted":
            return RulePrices(dispatched.duals)
        case "integer-relaxation":
            return RulePrices(_duals_of(system.fleet, system, dispatched, Effort(rule)))
        case "relaxed-minimum":
            fleet = system.fleet.committed(dispatched.schedules.on).without_minimums()
            return RulePrices(_duals_of(fleet, system, dispatched, Effort(rule)))
        case "convex-hull":
            return _convex_hull(system, dispatched)


def _duals_of(fleet: Fleet, system: System, dispatched: Dispatched, effort: Effort) -> Duals:
    market = Market(system, fleet, effort, dispatched.duals.limits)
    market.solve(AT_LIMIT_MW)
    return choose_prices(market)


def _convex_hull(system: System, dispatched: Dispatched) -> RulePrices:
    """The prices of the greatest dual value, which are those of the least uplift. The relaxation's are close."""
    fleet, gap = system.fleet, max(float(system.case.hull_gap), 1e-10)
    if not fleet.has_choice.any():
        return RulePrices(dispatched.duals, system.objective(dispatched.schedules, dispatched.step_mw))
    effort = Effort("convex-hull", float(system.case.time_limit_s))
    effort.value = system.objective(dispatched.schedules, dispatched.step_mw)
    decomposition = None
    # Quadratic costs draw ever more alike schedules, on which the master may break down. The bounds so far still hold.
    with suppress(OutOfTime, Infeasible, SolverError):
        start = merit_order_prices(system) if fleet.is_large else _duals_of(fleet, system, dispatched, effort)
        decomposition = Decomposition(system, start, 0.05 if fleet.is_large else 0.005, effort)
        decomposition.propose(dispatched.schedules)
        decomposition.converge(gap)
        # The master lacks most schedules, so a choice among its duals stands only once no unit can do better.
        decomposition.remove_box()
        for _ in range(_MOST_SELECTIONS):
            effort.value = min(effort.value, decomposition.master.solve(AT_LIMIT_MW))
            chosen = choose_prices(decomposition.master)
            value, has_proposed = decomposition.try_prices(chosen)
            if relative_gap(effort.value, value) <= gap or not has_proposed:
                return RulePrices(chosen, effort.value)
    is_proven = effort.gap <= gap
    warning = (
        "the prices have the least uplift, but others that have it too may imply less congestion rent or load payment"
        if is_proven
        else f"the search hit {'its time limit' if effort.seconds <= 0 else 'the limit of its precision'}; see dual_gap"
    )
    best = decomposition.best if decomposition and np.isfinite(effort.bound) else dispatched.duals
    return RulePrices(best, effort.value, warning)
