"""The choice among prices that are all valid: the least congestion rent, then the least load payment.

Widening every line finds the least rent, and then lowering all demand finds the least payment: the cost of the last MW.
Where that has no lower end, raising demand finds the cost of the next MW.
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
_ENDLESS = 1e7
"""$/MWh, far beyond any offer."""
_AT_LIMIT = 1e-6


def choose_prices(market: Market, bought: Array) -> Duals:
    """`bought` is what load takes, by place and period. The market must be solved, and is so again afterwards."""
    system, references = market.system, market.system.grid.references
    limits = float(system.case.price_floor), float(system.case.price_cap)
    weights = bought.copy()
    # Where there is no load, every price gives the same payment. There too we take the cost of the next MW.
    is_idle = (abs(system.base_rows.weights) @ abs(bought).ravel()).reshape(-1, system.periods) == 0
    weights[references] -= is_idle[: len(references)]
    duals = _within(market, weights, limits)
    if not (abs(system.prices(duals)[references] - limits[0]) < _AT_LIMIT).any():
        return duals

    def endless(weights: Array, sign: int) -> Array:
        """By island and period: whether these weights drive its price that way without end."""
        duals = _least(market, weights, system.commodity(references).ravel(), (-_ENDLESS, _ENDLESS))
        return np.asarray(sign * system.prices(duals)[references] > _ENDLESS / 5)

    def turned(where: Array) -> Array:
        """The next MW counts for less than any load, so that it raises no price that has a lower end."""
        changed = weights.copy()
        changed[: system.bus_count] *= np.where(where[system.grid.island], -1e-3, 1)
        return changed

    has_no_floor = endless(weights, -1)
    return _within(market, turned(has_no_floor & ~endless(turned(has_no_floor), 1)), limits)


def _within(market: Market, weights: Array, limits: tuple[float, float]) -> Duals:
    system = market.system
    limited = system.commodity(system.grid.references).ravel()
    for _ in range(4):
        duals = _least(market, weights, limited, limits)
        lmp = system.prices(duals)[: system.bus_count].ravel()
        outside = np.flatnonzero((lmp < limits[0] - _AT_LIMIT) | (lmp > limits[1] + _AT_LIMIT))
        if np.isin(outside, limited).all():
            break
        limited = np.union1d(limited, outside)
    return duals


def _least(market: Market, weights: Array, limited: Array, limits: tuple[float, float]) -> Duals:
    """`limited` are the buses and periods whose prices are held within the limits, if valid ones allow."""
    system, solver, rows, joint = market.system, market.solver, market.joint_rows, market.joint
    base = len(system.base_rows.lower)
    span = (joint.upper - joint.lower) / 2
    rating = np.where(np.isfinite(span), span, np.minimum(abs(joint.lower), abs(joint.upper)))
    rating[:base] = 0
    links, backward, forward = market.dc_lines()
    widest = max(rating.max(initial=1), backward.max(initial=1), forward.max(initial=1))
    less_demand = -(joint.weights @ weights.ravel()) / abs(weights).sum(axis=0).max()

    with restored(solver):
        to_cone(solver)
        count = 2 * len(limited)
        entries = (np.repeat([1.0, -1.0], len(limited)), (np.tile(limited, 2), np.arange(count)))
        outlets = market.add_columns(
            np.repeat([limits[1], -limits[0]], len(limited)),
            np.full(count, _PRICE_LIMIT_WEIGHT),
            coo_array(entries, shape=(weights.size, count)).tocsr(),
        )
        solver.change_rows(rows, solver.row_lower[rows] - rating / widest, solver.row_upper[rows] + rating / widest)
        solver.change_bounds(links, solver.lower[links] - backward / widest, solver.upper[links] + forward / widest)
        solver.run()
        to_cone(solver)
        solver.change_rows(rows, solver.row_lower[rows] + less_demand, solver.row_upper[rows] + less_demand)
        solver.run()
        duals = market.duals()
        solver.change_bounds(outlets, 0, 0)
    return duals
