"""What the strategies of one search share: the best commitment so far, the bound, and the line limits that matter."""

from contextlib import suppress

from gridclear.energy.model.fleet import Fleet
from gridclear.energy.model.grid import Limit
from gridclear.energy.model.market import Market, Solved
from gridclear.energy.model.system import System
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import Effort, Infeasible

EXACT = 1e-9


class Incumbent:
    def __init__(self, system: System) -> None:
        self.system, self.fleet, self.gap = system, system.fleet, max(float(system.case.gap), EXACT)
        self.effort = Effort("commitment", float(system.case.time_limit_s))
        self.limits: list[Limit] = []
        self.on: Array | None = None
        self.dispatch: Solved | None = None
        self._tried: dict[bytes, Array | None] = {}

    @property
    def is_proven(self) -> bool:
        return self.effort.gap <= self.gap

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

    def consider(self, on: Array) -> Array | None:
        """Dispatch a commitment exactly, and keep it if it is the best. Returns its MW, if it has a dispatch."""
        if on.tobytes() not in self._tried:
            # A schedule in hand is never lost to the time limit.
            market = self.work_on(
                Market(self.system, self.fleet.committed(on), Effort(self.effort.note()), self.limits)
            )
            self._tried[on.tobytes()] = None
            with suppress(Infeasible):
                if (cost := market.solve()) < self.effort.value:
                    self.effort.value, self.on, self.dispatch = cost, on, market.solved()
                self._tried[on.tobytes()] = market.units.schedules(market.solver.values).mw
        return self._tried[on.tobytes()]
