"""What the strategies of one search share: the best commitment so far, the bound, and the line limits that matter."""

from contextlib import suppress

import numpy as np

from gridclear.energy.model.fleet import Fleet
from gridclear.energy.model.grid import Limit
from gridclear.energy.model.market import Market
from gridclear.energy.model.steps import SHED
from gridclear.energy.model.system import Duals, System
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import Effort, Infeasible

EXACT = 1e-9


class Incumbent:
    def __init__(self, system: System, limits: list[Limit]) -> None:
        """`limits` are those of a like system that was solved before."""
        self.system, self.fleet, self.gap = system, system.fleet, max(float(system.case.gap), EXACT)
        self.effort = Effort("commitment", float(system.case.time_limit_s), scale=system.case.period_hours)
        self.limits = limits
        self.on: Array | None = None
        self.direction: Array = np.zeros(self.fleet.shape, int)
        self.prices: Duals | None = None
        """Those of the best dispatch, or until there is one, of the relaxation."""
        self.shed_cost = 0.0
        self._tried: dict[bytes, Array | None] = {}

    @property
    def is_proven(self) -> bool:
        return self.effort.gap <= self.gap

    def slack(self, cost: float) -> float:
        """The gap, in money."""
        return self.gap * max(abs(cost), 1)

    @property
    def goal(self) -> float:
        """The bound that would prove the gap, with a little to spare for rounding."""
        value = self.effort.value
        return value - 0.999 * self.slack(value) if np.isfinite(value) else value

    def work_on(self, market: Market) -> Market:
        """The market gets every limit found so far, and those that it finds will go to the next."""
        market.watch(sorted(self.limits))
        self.limits = market.limits
        return market

    def integer_market(self, fleet: Fleet) -> Market:
        return Market(self.system, fleet, self.effort, self.limits, integer=True)

    def aim(self, market: Market) -> Market:
        """Stop at any cost that the known bound already proves, and start from the best schedule so far."""
        bound, solver = self.effort.bound, self.work_on(market).solver
        if bound > 0 and self.gap < 1 and not self.fleet.slope.any():
            solver.set(objective_target=bound / (1 - self.gap * 0.999))
        if self.on is not None:
            readout = market.units.readout[0].tocoo()
            is_free = market.program.is_integer[readout.col]
            solver.start_from(readout.col[is_free], self.on.ravel()[readout.row[is_free]])
        return market

    def consider_solution(self, market: Market, solution: Array) -> Array | None:
        units = market.units
        return self.consider(units.share_on(solution) > 0.5, units.read(units.charging, solution) > 0.5)

    def consider(self, on: Array, charging: Array | None = None) -> Array | None:
        """Dispatch a commitment exactly, and keep it if it is the best. Returns its MW, if it has a dispatch.

        Storage is held to one direction only where it would take both: to that of `charging`, if that is given.
        """
        key = on.tobytes() + (b"" if charging is None else (charging & self.fleet.could_waste).tobytes())
        if key not in self._tried:
            self._tried[key], direction = None, np.zeros(on.shape, int)
            with suppress(Infeasible):
                while True:
                    # A schedule in hand is never lost to the time limit.
                    fleet, effort = self.fleet.committed(on).directed(direction), Effort(self.effort.note())
                    market = self.work_on(Market(self.system, fleet, effort, self.limits))
                    cost = market.start_at(self.prices).solve()
                    if not (wasted := market.units.wasted(market.solver.values)).any():
                        break
                    direction = direction + (wasted if charging is None else abs(wasted) * (1 - 2 * charging))
                if cost < self.effort.value:
                    self.effort.value, self.on, self.direction = cost, on, direction
                    self.prices, steps = market.duals().priced(), self.system.steps
                    self.shed_cost = float((steps.cost * market.step_mw())[steps.sort == SHED].sum())
                self._tried[key] = market.units.schedules(market.solver.values).mw
        return self._tried[key]
