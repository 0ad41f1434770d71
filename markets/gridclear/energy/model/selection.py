"""The choice among prices that are all valid: the least congestion rent, then the least load payment.

Widening every line finds the least rent, and then lowering all demand finds the least payment: the cost of the last MW.
"""

import numpy as np
from scipy.sparse import coo_array

from gridclear.energy.model.market import Market
from gridclear.energy.model.system import Duals
from gridclear.optimize.arrays import Array
from gridclear.optimize.cone import restored, to_cone

AT_LIMIT_MW = -1e-6
"""The margin with which a market must be solved first: a line that is just full may have a price."""

_PRICE_LIMIT_WEIGHT = 100
"""Passing a price limit counts this many times more than the rent or the payment, which are scaled to about 1."""


def choose_prices(market: Market) -> Duals:
    """The market must be solved. It keeps its basis, and may be solved again."""
    system, case = market.system, market.system.case
    limited = system.commodity(system.grid.references).ravel()
    for _ in range(4):
        duals = _least(market, limited)
        lmp = system.prices(duals)[: system.bus_count].ravel()
        outside = np.flatnonzero((lmp > float(case.price_cap) + 1e-6) | (lmp < float(case.price_floor) - 1e-6))
        if np.isin(outside, limited).all():
            break
        limited = np.union1d(limited, outside)
    return duals


def _least(market: Market, limited: Array) -> Duals:
    """`limited` are the buses and periods whose prices are held within the case's limits, if valid ones allow."""
    system, solver, rows = market.system, market.solver, market.joint_rows
    base = len(system.base_rows.lower)
    rating = np.r_[np.zeros(base), (market.joint.upper - market.joint.lower)[base:] / 2]
    rating /= rating.max(initial=1)
    demand = system.demand.copy()
    # Where there is no load, every price gives the same payment. There we take the cost of the next MW.
    is_idle = (abs(system.base_rows.weights) @ abs(demand).ravel()).reshape(-1, system.periods) == 0
    demand[system.grid.references] -= is_idle[: len(system.grid.references)]
    less_demand = -(market.joint.weights @ demand.ravel()) / abs(demand).sum(axis=0).max()

    with restored(solver):
        to_cone(solver)
        count = 2 * len(limited)
        entries = (np.repeat([1.0, -1.0], len(limited)), (np.tile(limited, 2), np.arange(count)))
        outlets = market.add_columns(
            np.repeat([float(system.case.price_cap), -float(system.case.price_floor)], len(limited)),
            np.full(count, _PRICE_LIMIT_WEIGHT),
            coo_array(entries, shape=(demand.size, count)).tocsr(),
        )
        solver.change_rows(rows, solver.row_lower[rows] - rating, solver.row_upper[rows] + rating)
        solver.run()
        to_cone(solver)
        solver.change_rows(rows, solver.row_lower[rows] + less_demand, solver.row_upper[rows] + less_demand)
        solver.run()
        duals = market.duals()
        solver.change_bounds(outlets, 0, 0)
    return duals
