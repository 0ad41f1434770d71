"""The two ways to a first bound on the cost, each with a fractional commitment."""

from typing import NamedTuple

from gridclear.energy.commitment.incumbent import Incumbent
from gridclear.energy.model.decomposition import Decomposition
from gridclear.energy.model.estimate import estimate_prices
from gridclear.energy.model.market import Market
from gridclear.energy.model.system import Duals
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import Effort


class Relaxed(NamedTuple):
    share: Array
    """How much of each unit is on."""
    prices: Duals
    market: Market | None
    """The linear relaxation, if that gave it."""


def by_relaxation(best: Incumbent, guess: Duals | None = None) -> Relaxed:
    market = best.work_on(Market(best.system, best.fleet, best.effort, best.limits, exact=False))
    if market.is_worth_a_guess:
        market.start_at(guess or estimate_prices(best.system, best.effort))
    best.effort.bound = max(best.effort.bound, market.solve())
    return Relaxed(market.units.share_on(market.solver.values), market.duals().priced(), market)


def by_decomposition(best: Incumbent) -> Relaxed:
    dual = Effort("bound on the commitment", best.effort.seconds, scale=best.effort.scale)
    try:
        decomposition = Decomposition(best.system, estimate_prices(best.system, dual), 0.05, dual)
        best.work_on(decomposition.master)
        decomposition.converge(max(best.gap / 5, 1e-6))
    finally:
        best.effort.seconds, best.effort.bound = dual.seconds, dual.bound
    return Relaxed(decomposition.share_on(), decomposition.best.priced(), None)
