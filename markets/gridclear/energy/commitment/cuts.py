"""Cuts that raise the relaxation's bound. They serve the search alone, and no pricing rule sees them.

The relaxation commits just the share of a unit that a period's load, reserve or lines need. Whole units cannot do that,
and rounding those rows says so.
"""

from functools import partial
from itertools import chain

import numpy as np
from scipy.sparse import coo_array, diags_array, vstack

from gridclear.energy.model.market import Market
from gridclear.optimize.arrays import Array, Sparse
from gridclear.optimize.program import ONE
from gridclear.optimize.rounding_cuts import Knapsacks, is_split, rounding_cuts
from gridclear.optimize.side_by_side import side_by_side
from gridclear.optimize.working_set import WorkingSet

_NEAR_MW = 100
_NEGLIGIBLE_MW = 1e-6


class Cuts:
    def __init__(self, market: Market) -> None:
        self._market, units, program = market, market.units, market.program
        fleet, count = units.fleet, len(program.cost)
        # A unit's reserve is at most its headroom. Written so, the reserve rows speak of committed capacity.
        room = (fleet.cap - fleet.min_mw).clip(0)
        by_room = fleet.reserve_30 > room / 2
        most = by_room * (fleet.cap * units.on - units.mw) + np.where(by_room, 0, fleet.reserve_30) * units.on
        self._supply = market.supply_with((most, *units.offline[1:]))
        self._switch, on = np.full(count, -1), units.on.column(fleet.shape)
        for segment in units.segments:
            self._switch[segment.column(fleet.shape)] = np.where(on == ONE, -1, on)

    def broken_by(self, lp: WorkingSet) -> tuple[Sparse, Array]:
        """Rows that its solution breaks, and the least of each. Earlier cuts are rounded again with the joint rows."""
        market, values, (matrix, lower, upper) = self._market, lp.values, lp.joint()
        base, count = market.system.base_rows, len(market.program.cost)
        matrix = vstack([base.weights @ self._supply, matrix[len(base.lower) :, :count]], format="csr")
        held = matrix @ values[:count]
        sign = np.where(held - lower <= upper - held, 1, -1)
        matrix, need = (diags_array(1.0 * sign) @ matrix).tocsr(), np.where(sign > 0, lower, -upper)
        is_filled, period = np.diff(matrix.indptr) > 0, np.full(len(need), -1)
        period[is_filled] = np.maximum.reduceat(market.program.period[matrix.indices], matrix.indptr[:-1][is_filled])
        is_near = (sign * held - need < _NEAR_MW) | (np.arange(len(need)) < len(base.lower))
        is_near &= ~lp.is_cut | (lp.duals > 1e-6)
        periods = np.flatnonzero(is_split(market.units.share_on(values)).any(axis=0))
        is_equation, duals = lower == upper, sign * lp.duals
        tasks = [
            partial(self._of_period, matrix[rows], need[rows], is_equation[rows], values, duals[rows])
            for rows in (np.flatnonzero((period == now) & is_near) for now in periods)
        ]
        cuts = list(chain.from_iterable(side_by_side(tasks, int(market.system.case.threads))))
        columns, coefficients, least = zip(*cuts, strict=True) if cuts else ([np.zeros(0, int)], [np.zeros(0)], [])
        places = (np.repeat(np.arange(len(columns)), [len(each) for each in columns]), np.concatenate(columns))
        return coo_array((np.concatenate(coefficients), places), shape=(len(cuts), len(values))).tocsr(), np.array(
            least
        )

    def _of_period(
        self, matrix: Sparse, need: Array, is_equation: Array, values: Array, duals: Array
    ) -> list[tuple[Array, Array, float]]:
        program = self._market.program
        used = np.setdiff1d(matrix.indices, [ONE])
        amounts = used[~program.is_integer[used]]
        switches = np.setdiff1d(np.union1d(used[program.is_integer[used]], self._switch[amounts]), [-1])
        columns = np.r_[switches, amounts]
        dense = matrix[:, np.r_[ONE, columns]].toarray()
        of_amount = dense[:, 1 + len(switches) :]
        switch = np.where(self._switch[amounts] < 0, -1, np.searchsorted(switches, self._switch[amounts]))
        knapsacks = Knapsacks(
            of_switch=dense[:, 1 : 1 + len(switches)],
            of_amount=of_amount,
            need=need - dense[:, 0],
            is_equation=is_equation,
            switch=switch,
            size=program.upper[amounts],
            u=values[switches],
            x=values[amounts],
            gain=duals @ of_amount - program.cost[amounts],
            duals=duals,
        )
        cuts = []
        for coefficients, least in rounding_cuts(knapsacks):
            most = coefficients * program.upper[columns]
            is_kept = abs(most) > _NEGLIGIBLE_MW
            cuts.append(
                (columns[is_kept], coefficients[is_kept], least - most[~is_kept].clip(0).sum() - _NEGLIGIBLE_MW)
            )
        return cuts
