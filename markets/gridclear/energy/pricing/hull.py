"""Convex hull prices: those of the greatest dual value, which are those of the least uplift."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from gridclear.energy.commitment.dispatch import Dispatched
from gridclear.energy.model.decomposition import Decomposition
from gridclear.energy.model.selection import AT_LIMIT_MW, choose_prices
from gridclear.energy.model.system import Duals, Mix, RulePrices, System
from gridclear.optimize.effort import Effort, Infeasible, OutOfTime, relative_gap
from gridclear.progress import SolverError

_MOST_SELECTIONS = 40


def convex_hull(system: System, dispatched: Dispatched, start: Callable[[], Duals]) -> RulePrices:
    """The search starts from the prices of the relaxation, which are close."""
    fleet, gap = system.fleet, max(float(system.case.hull_gap), 1e-10)
    as_dispatched, cost = (
        Mix.of(dispatched.schedules, dispatched.step_mw),
        system.objective(dispatched.schedules, dispatched.step_mw),
    )
    if not (fleet.has_choice.any() or (dispatched.direction is not None and dispatched.direction.any())):
        return RulePrices(dispatched.duals, cost, mix=as_dispatched)
    effort = Effort("convex-hull", float(system.case.time_limit_s), value=cost, scale=system.case.period_hours)
    decomposition = None

    def best_mix() -> Mix:
        solution = decomposition.box.solution if decomposition else None
        return as_dispatched if decomposition is None or solution is None else decomposition.mix(solution)

    # Quadratic costs draw ever more alike schedules, on which the master may break down. The bounds so far still hold.
    with suppress(OutOfTime, Infeasible, SolverError):
        decomposition = Decomposition(system, start(), 0.005, effort)
        decomposition.propose(dispatched.schedules)
        decomposition.converge(gap)
        # The master lacks most schedules, so a choice among its duals stands only once no unit can do better.
        decomposition.box.remove()
        for _ in range(_MOST_SELECTIONS):
            decomposition.box.keep(decomposition.master.solve(AT_LIMIT_MW))
            chosen = choose_prices(decomposition.master, system.bought(dispatched.step_mw))
            value, has_proposed = decomposition.try_prices(chosen)
            if relative_gap(effort.value, value) <= gap or not has_proposed:
                return RulePrices(chosen, effort.value, mix=best_mix())
    is_proven = effort.gap <= gap
    warning = (
        "the prices have the least uplift, but others that have it too may imply less congestion rent or load payment"
        if is_proven
        else f"the search hit {'its time limit' if effort.seconds <= 0 else 'the limit of its precision'}; see dual_gap"
    )
    best = decomposition.best if decomposition and np.isfinite(effort.bound) else dispatched.duals
    return RulePrices(best, effort.value, warning, best_mix())
