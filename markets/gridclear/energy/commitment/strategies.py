"""Ways to make a fractional commitment whole. Each returns a commitment to try, or None."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from gridclear.energy.commitment.bounds import Relaxed
from gridclear.energy.commitment.incumbent import Incumbent
from gridclear.optimize.arrays import Array, shifted
from gridclear.optimize.effort import Infeasible, OutOfTime

_WHOLE = 1e-6
_DIVING_CHOICES = 10_000
"""Beyond this many unit-periods to decide, each step of a dive is slow, and rounding one unit costs little."""
_QUICKLY = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def round_up(best: Incumbent, relaxed: Relaxed) -> Array | None:
    """Commit all that the relaxation uses. That keeps minimum up times; a rest that is too short is left out."""
    fleet, on, hour = best.fleet, relaxed.share > _WHOLE, np.arange(best.system.periods)
    last_on = np.maximum.accumulate(np.where(on, hour, np.where(fleet.initial_on, -1, -np.inf)), axis=1)
    next_on = np.minimum.accumulate(np.where(on, hour, np.inf)[:, ::-1], axis=1)[:, ::-1]
    on |= next_on - last_on - 1 < fleet.min_down
    return on if (fleet.may_be_on | ~on).all() else None


def commit_most_wanted(best: Incumbent, relaxed: Relaxed) -> Array | None:
    """Dive in the whole relaxation. Each step is slower than in the core, but every unit can answer it."""
    if relaxed.market is None or best.fleet.choices > _DIVING_CHOICES:
        return None
    market, cost = relaxed.market, -np.inf
    solver, program, binary = market.solver, market.program, np.flatnonzero(market.program.is_integer)
    binary = binary[~best.fleet.is_storage[program.owner[binary]]]
    with suppress(Infeasible):
        while cost < best.effort.value:
            share, owner = solver.values[binary], program.owner[binary]
            if not len(split := np.flatnonzero(abs(share - 0.5) < 0.5 - _WHOLE)):
                return market.units.share_on(solver.values) > 0.5
            most = split[share[split].argmax()]
            solver.change_bounds(
                binary[split[(owner[split] == owner[most]) & (share[split] > share[most] - _WHOLE)]], 1, 1
            )
            cost = market.solve()
    return None


def search_the_fractions(best: Incumbent, relaxed: Relaxed) -> Array | None:
    """Keep what the relaxation decided, and search the rest."""
    return _best_within(best, relaxed.share > 0.5, (relaxed.share > _WHOLE) & (relaxed.share < 1 - _WHOLE))


def search_near_the_best(best: Incumbent, relaxed: Relaxed, periods: int, *, with_events: bool = False) -> Array | None:
    """Search within so many periods of where the best schedule and the relaxation differ, or a unit starts or stops."""
    on = relaxed.share > 0.5 if best.on is None else best.on
    is_open = (abs(on - relaxed.share) > _WHOLE) | ((best.fleet.starts(on) | best.fleet.stops(on)) & with_events)
    return _best_within(
        best, on, np.any([shifted(is_open, lag, False) for lag in range(-periods, periods + 1)], axis=0)
    )


def _best_within(best: Incumbent, on: Array, is_open: Array) -> Array | None:
    """A short branch and bound over some unit-periods, with the rest as in `on`."""
    must, may = np.where(is_open, best.fleet.must_be_on, on), np.where(is_open, best.fleet.may_be_on, on)
    market = best.aim(best.integer_market(best.fleet.committed(must, may)))
    market.solver.set(mip_max_nodes=100, mip_rel_gap=max(best.gap, min(best.effort.gap, 0.02)) / 4)
    market.solver.prefer(**_QUICKLY)
    with suppress(Infeasible, OutOfTime):
        market.solve()
        return market.units.share_on(market.solver.values) > 0.5
    if best.effort.seconds <= 0:
        raise OutOfTime
    return None


def serve_shed_load(best: Incumbent) -> Array | None:
    """Commit more, where the gap may hide that load is shed for nothing: that would price at the value of lost load."""
    if best.on is None or not _WHOLE < best.shed_cost <= 2 * (best.effort.value - best.effort.bound):
        return None
    market = best.work_on(best.integer_market(best.fleet.committed(best.on, best.fleet.may_be_on)))
    market.solver.set(mip_max_nodes=100, mip_rel_gap=0.0, mip_abs_gap=best.shed_cost / 100)
    with suppress(Infeasible, OutOfTime):
        market.solve()
        return market.units.share_on(market.solver.values) > 0.5
    return None


NEIGHBOURHOODS: tuple[Callable[[Incumbent, Relaxed], Array | None], ...] = (
    search_the_fractions,
    partial(search_near_the_best, periods=0),
    partial(search_near_the_best, periods=2),
    partial(search_near_the_best, periods=6, with_events=True),
)
"""Cheapest first."""
