"""The dispatch of a commitment, and the restricted prices that are its duals."""

from dataclasses import dataclass, replace

import numpy as np

from gridclear.energy.commitment.infeasibility import explain
from gridclear.energy.commitment.search import Commitment
from gridclear.energy.commitment.ties import share_ties
from gridclear.energy.model.fleet import Fleet, Schedules
from gridclear.energy.model.market import Market
from gridclear.energy.model.precision import published
from gridclear.energy.model.selection import AT_LIMIT_MW, choose_prices
from gridclear.energy.model.steps import SHORTAGE
from gridclear.energy.model.system import Duals, System
from gridclear.optimize.arrays import Array, Stored
from gridclear.optimize.effort import Effort, Infeasible
from gridclear.optimize.solver import Bases


@dataclass(frozen=True)
class Dispatched:
    schedules: Schedules
    step_mw: Stored
    duals: Duals
    direction: Stored | None = None
    """Where storage is held to charging, −1, or to discharging, 1."""
    unrounded_mw: Stored | None = None
    """The next interval starts from these: a millionth of a MW too little would shed load, and set the price."""

    def exact(self) -> Schedules:
        return self.schedules if self.unrounded_mw is None else replace(self.schedules, mw=self.unrounded_mw)

    def fleet(self, system: System) -> Fleet:
        """The fleet with every choice fixed that is not convex."""
        return _fixed(system.fleet, self.schedules.on, self.direction)


def _fixed(fleet: Fleet, on: Array, direction: Array | None) -> Fleet:
    return fleet.committed(on) if direction is None else fleet.committed(on).directed(direction)


def dispatch_units(system: System, commitment: Commitment, bases: Bases | None = None) -> Dispatched:
    direction, bases = commitment.direction, bases or Bases()
    while True:
        fleet = _fixed(system.fleet, commitment.on, direction)
        market = Market(system, fleet, Effort("dispatch"), commitment.limits)
        bases.resume(market.solver)
        try:
            market.start_at(commitment.dispatch).solve(AT_LIMIT_MW)
        except Infeasible:
            raise explain(system, market.limits) from None
        bases.keep(market.solver)
        # Where energy is worth nothing, another optimum than that of the search may waste some.
        if not (wasted := market.units.wasted(market.solver.values)).any():
            break
        direction = wasted + (0 if direction is None else direction)
    optimum = market.solver.values, market.solver.reduced_costs()
    duals = choose_prices(market, system.bought(market.step_mw()))
    share_ties(market, *optimum)
    schedules, step_mw = _without_spare_reserve(system, market.units.schedules(market.solver.values), market.step_mw())
    rounded = replace(schedules, mw=published(schedules.mw), reserve=published(schedules.reserve))
    return Dispatched(rounded, published(step_mw), duals, direction, schedules.mw)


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
        rows = rows[np.argsort(steps.price[rows, 0], kind="stable")]
        short = (demand[product] - reserve[:, : product + 1].sum(axis=(0, 1))).clip(0)
        step_mw[rows] = np.clip(short - (steps.width[rows].cumsum(axis=0) - steps.width[rows]), 0, steps.width[rows])
    return replace(schedules, reserve=reserve), step_mw
