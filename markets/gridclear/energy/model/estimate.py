"""A first guess at the prices, from a dispatch in which no unit needs a commitment."""

from dataclasses import replace

import numpy as np

from gridclear.energy.model.fleet import Fleet
from gridclear.energy.model.market import Market
from gridclear.energy.model.system import Duals, System
from gridclear.optimize.effort import Effort, Infeasible
from gridclear.progress import SolverError


def estimate_prices(system: System, effort: Effort) -> Duals:
    """This program has hardly any rows but the joint ones, so it is also the cheap way to find the lines that bind."""
    market = Market(system, _at_average_cost(system.fleet), effort)
    market.solver.set(presolve="off")  # It compares all the like columns, which takes far longer than the solve.
    try:
        market.solve()
    except (Infeasible, SolverError):
        return Duals(np.zeros(len(system.base_rows.lower)), [], np.zeros(0))
    return market.duals().priced()


def _at_average_cost(fleet: Fleet) -> Fleet:
    """Each unit runs from 0 MW at its least average cost, with a start spread over half the horizon and no ramps."""
    tops = fleet.min_mw[:, None] + fleet.width.cumsum(axis=1)
    price = fleet.price + fleet.slope[:, None] * (tops - fleet.width / 2)
    starting = ~fleet.initial_on * fleet.startup_cost[:, -1] / np.maximum(fleet.min_up, fleet.shape[1] / 2)
    at_min = fleet.hourly_cost(fleet.min_mw) + starting
    costs = at_min[:, None] + (price * fleet.width).cumsum(axis=1)
    is_open = ~fleet.must_be_on & (fleet.min_mw >= 0)
    average = np.where(is_open, (costs / tops.clip(1e-3)).min(axis=1), price.min(axis=1))[:, None]
    drop, free = fleet.min_mw * is_open, np.full(fleet.shape, np.inf)
    convex = replace(
        fleet,
        min_mw=fleet.min_mw - drop,
        floor=np.where(is_open, -np.inf, fleet.floor),
        width=np.concatenate([drop[:, None], fleet.width], axis=1),
        price=np.concatenate([average, np.maximum(price, average)], axis=1),
        slope=0 * fleet.slope,
        ramp_up=free,
        ramp_down=free,
        startup_mw=free[:, :1],
        shutdown_mw=free,
        min_up=np.ones_like(fleet.min_up),
        min_down=np.ones_like(fleet.min_down),
        reserve_10=np.maximum(fleet.reserve_10, fleet.offline_reserve),
        most_stored=np.where(fleet.is_storage[:, None], np.nan, fleet.most_stored),
        efficiency=fleet.efficiency + np.nan,
    )
    return convex.committed(fleet.may_be_on & ~fleet.is_storage[:, None])
