"""The Lagrangian dual by column generation: a master mixes whole schedules, and each unit proposes its best.

A column is a schedule less the unit's first one. Most of that is 0, which keeps the master sparse.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from gridclear.energy.model.best_response import BestResponse, profit
from gridclear.energy.model.fleet import NOISE_MW, Schedules
from gridclear.energy.model.market import Market
from gridclear.energy.model.system import Duals, Mix, System
from gridclear.optimize.arrays import Array
from gridclear.optimize.column_generation import Boxstep
from gridclear.optimize.effort import Effort


class _Proposals(NamedTuple):
    which: Array
    schedules: Schedules
    columns: Array


class Decomposition:
    """Raises `effort.bound` to the best dual value, and lowers `effort.value` to a value that none can pass."""

    def __init__(self, system: System, start: Duals, box_share: float, effort: Effort) -> None:
        self._system, self._effort, fleet = system, effort, system.fleet
        self._best_response = BestResponse(fleet, effort)
        # A unit with no commitment to decide and no ramp or reservoir stands in the master as it is.
        proposes = fleet.has_choice | fleet.is_coupled
        self._units, self._fleet = np.flatnonzero(proposes), fleet.take(proposes)
        self.master = master = Market(system, fleet.take(~proposes), effort, start.limits)
        self.best = start
        self.box = Boxstep(master, box_share * max(float(np.median(abs(start.base[: system.periods]))), 1))

        self._first = self._responses(start)[2].take(self._units)
        self._first_cost, self._first_supply = self._fleet.cost(self._first), system.supply(self._fleet, self._first)
        together = coo_array(self._first_supply.sum(axis=1)[:, None]).tocsr()
        master.solver.change_bounds(master.add_columns(self._first_cost.sum(keepdims=True), np.ones(1), together), 1, 1)
        count = len(self._units)
        self._at_most_one = master.solver.add_rows(
            coo_array((count, 1)).tocsr(), np.full(count, -np.inf), np.ones(count)
        )
        self._proposals: list[_Proposals] = []

    def propose(self, schedules: Schedules, which: Array | None = None) -> None:
        """From schedules of the whole fleet, add those of all proposing units or of some."""
        which = np.arange(len(self._units)) if which is None else which
        fleet, chosen = self._fleet.take(which), schedules.take(self._units[which])
        supply = self._system.supply(fleet, chosen) - self._first_supply[:, which]
        supply.data[abs(supply.data) < NOISE_MW] = 0
        supply.eliminate_zeros()
        cost = fleet.cost(chosen) - self._first_cost[which]
        columns = self.master.add_columns(cost, np.full(len(which), np.inf), supply, self._at_most_one[which])
        self._proposals.append(_Proposals(which, chosen, columns))

    def _responses(self, duals: Duals) -> tuple[float, Array, Schedules, Array]:
        system = self._system
        prices = system.prices(duals)
        offered = system.offered_prices(prices, system.fleet)
        schedules = self._best_response.at(*offered)
        profits = profit(system.fleet, schedules, *offered)
        value = system.dual_value(duals, prices, profits)
        if value > self._effort.bound:
            self.best, self._effort.bound = duals, value
        return value, prices.ravel(), schedules, profits[self._units]

    def try_prices(self, duals: Duals) -> tuple[float, bool]:
        """Their dual value, and whether any unit proposed a schedule that beats those of the master."""
        value, prices, schedules, profits = self._responses(duals)
        gains, known = self.master.supply.T @ prices - self.master.solver.cost, np.zeros(len(self._units))
        for each in self._proposals:
            known[each.which] = np.maximum(known[each.which], gains[each.columns])
        known += self._first_supply.T @ prices - self._first_cost
        better = np.flatnonzero(profits > known + 1e-7 + 1e-11 * abs(profits))
        if len(better):
            self.propose(schedules, better)
        return value, len(better) > 0

    def converge(self, gap: float) -> None:
        self.box.converge(gap, lambda: self.best.all, lambda: self.try_prices(self.master.duals()))

    def mix(self, solution: Array) -> Mix:
        """The whole schedules that a solution of the master mixes."""
        others = np.setdiff1d(np.arange(len(self._system.fleet.bus)), self._units)
        parts = [(others, np.ones(len(others)), self.master.units.schedules(solution))]
        left = np.ones(len(self._units))
        for each in self._proposals:
            if (each.columns < len(solution)).all():
                used = np.flatnonzero((weight := solution[each.columns]) > 1e-11)
                parts.append((self._units[each.which[used]], weight[used], each.schedules.take(used)))
                left[each.which[used]] -= weight[used]
        parts.append((self._units[left > 1e-11], left[left > 1e-11], self._first.take(left > 1e-11)))
        units, weights, schedules = zip(*parts, strict=True)
        joined = Schedules(
            *(np.concatenate([getattr(each, part) for each in schedules]) for part in ("on", "mw", "reserve"))
        )
        return Mix(np.concatenate(units), np.concatenate(weights), joined, self.master.step_mw(solution))

    def share_on(self) -> Array:
        """How much of each unit the master's last mix commits."""
        mixed, weights = self._first.on.astype(float), self.master.solver.values
        for each in self._proposals:
            if (each.columns < len(weights)).all():
                mixed[each.which] += weights[each.columns, None] * (
                    1.0 * each.schedules.on - self._first.on[each.which]
                )
        share = self._system.fleet.must_be_on.astype(float)
        share[self._units] = mixed
        return share
