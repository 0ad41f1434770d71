"""The two ways to a first bound on the cost, each with a fractional commitment."""

from typing import NamedTuple

from gridclear.energy.commitment.incumbent import Incumbent
from gridclear.energy.model.decomposition import Decomposition, merit_order_prices
from gridclear.energy.model.market import Market, Solved
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import Effort


class Relaxed(NamedTuple):
    share: Array
    """How much of each unit is on."""
    market: Market | None
    """The linear relaxation, if that gave it."""


def by_relaxation(best: Incumbent, start: Solved | None) -> Relaxed:
    market = best.work_on(Market.resumed(best.system, best.fleet, best.effort, best.limits, start, exact=False))
    best.effort.bound = market.solve()
    return Relaxed(market.units.share_on(market.solver.values), market)


def by_decomposition(best: Incumbent) -> Relaxed:
    dual = Effort("bound on the commitment", best.effort.seconds)
    try:
        decomposition = Decomposition(best.system, merit_order_prices(best.system), 0.05, dual)
        best.work_on(decomposition.master)
        decomposition.converge(max(best.gap / 5, 1e-6))
    finally:
        best.effort.seconds, best.effort.bound = dual.seconds, dual.bound
    return Relaxed(decomposition.share_on(), None)
