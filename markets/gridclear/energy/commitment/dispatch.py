"""The dispatch of a commitment, and the restricted prices that are its duals."""

from dataclasses import dataclass, replace

import numpy as np

from gridclear.energy.commitment.infeasibility import explain
from gridclear.energy.commitment.search import Commitment
from gridclear.energy.model.fleet import Schedules
from gridclear.energy.model.market import Market
from gridclear.energy.model.precision import published
from gridclear.energy.model.selection import AT_LIMIT_MW, choose_prices
from gridclear.energy.model.system import SHORTAGE, Duals, System
from gridclear.optimize.arrays import Array, Stored
from gridclear.optimize.effort import Effort, Infeasible


@dataclass(frozen=True)
class Dispatched:
    schedules: Schedules
    step_mw: Stored
    duals: Duals


def dispatch_units(system: System, commitment: Commitment) -> Dispatched:
    fleet = system.fleet.committed(commitment.on)
    market = Market.resumed(system, fleet, Effort("dispatch"), commitment.limits, commitment.dispatch)
    try:
        market.solve(AT_LIMIT_MW)
    except Infeasible:
        raise explain(system, market.limits) from None
    schedules, step_mw = market.units.schedules(market.solver.values), market.step_mw()
    schedules, step_mw = _without_spare_reserve(system, schedules, step_mw)
    rounded = replace(schedules, mw=published(schedules.mw), reserve=published(schedules.reserve))
    return Dispatched(rounded, published(step_mw), choose_prices(market))


def _without_spare_reserve(system: System, schedules: Schedules, step_mw: Array) -> tuple[Schedules, Array]:
    """Spare reserve costs nothing, so the solver may award any amount. We award only what is bought, pro rata."""
    reserve, step_mw, steps = schedules.reserve.copy(), step_mw.copy(), system.steps
    demand = system.demand[system.bus_count :]
    for product in reversed(range(reserve.shape[1])):
        held = reserve.sum(axis=0)
        needs = [each for each in system.products if each >= product]
        spare = np.min((held.cumsum(axis=0) - demand)[needs], axis=0, initial=np.inf).clip(0, held[product])
        reserve[:, product] *= 1 - spare / np.where(held[product] > 0, held[product], 1)
    # A curve is filled from its dearest step, also where a step is worth nothing.
    for product in system.products:
        rows = np.flatnonzero((steps.sort == SHORTAGE) & (steps.owner == product))
        rows = rows[np.argsort(steps.price[rows], kind="stable")]
        short = (demand[product] - reserve[:, : product + 1].sum(axis=(0, 1))).clip(0)
        step_mw[rows] = np.clip(short - (steps.width[rows].cumsum(axis=0) - steps.width[rows]), 0, steps.width[rows])
    return replace(schedules, reserve=reserve), step_mw
