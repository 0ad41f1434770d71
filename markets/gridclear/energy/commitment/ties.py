"""Equal offers, and equal bids, share by size as far as their limits and the lines let them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array

from gridclear.energy.model.market import Market
from gridclear.energy.model.steps import DC_LINE
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import Infeasible
from gridclear.optimize.program import ONE
from gridclear.optimize.quadratic import Chords
from gridclear.progress import SolverError

_AT_THE_MARGIN = 1e-7
_EVEN_MW = 1e-7
_MANY = 200
"""Beyond so many ties that limits hold apart, shares are levelled to about 1%: exact ones take minutes."""


def share_ties(market: Market, optimum: Array, reduced_costs: Array) -> None:
    """Leave the market at the most even of the solutions that are as good as `optimum`. Its duals are then spent."""
    solver, program = market.solver, market.program
    solver.values = optimum = np.r_[optimum, np.zeros(len(solver.cost) - len(optimum))]
    offers, keys = _offers(market)
    is_tied = (abs(reduced_costs[offers]) < _AT_THE_MARGIN) & np.isfinite(keys).all(axis=1)
    is_tied &= program.upper[offers] > program.lower[offers]
    tied, group = offers[is_tied], np.unique(keys[is_tied], axis=0, return_inverse=True)[1].ravel()
    size = program.upper[tied]
    totals = np.bincount(group, optimum[tied])
    even = size * (totals / np.bincount(group, size))[group]
    is_uneven = np.isin(group, group[abs(even - optimum[tied]) > _EVEN_MW])
    if not is_uneven.any():
        return
    tied, size, even, group = tied[is_uneven], size[is_uneven], even[is_uneven], group[is_uneven]
    held = np.setdiff1d(np.union1d(offers, np.flatnonzero(solver.cost)), tied)
    solver.change_bounds(held, optimum[held], optimum[held])
    # Any optimum is a valid dispatch, so numerical trouble here costs only the sharing.
    with suppress(Infeasible, SolverError):
        if not _is_possible(market, tied, even):
            _level(market, tied, group, totals)
        if not market.units.wasted(solver.values).any():
            return
    solver.values = optimum


def _offers(market: Market) -> tuple[Array, Array]:
    """The column of each segment and step, and what it shares with those it ties with: period, side and price."""
    fleet, steps, columns, keys = market.units.fleet, market.system.steps, [], []
    parts = [
        (segment, np.where(fleet.slope > 0, np.nan, fleet.is_storage[:, None] * (2 + at)))
        for at, segment in enumerate(market.units.segments)
    ]
    parts.append((market.step_variables, np.where(steps.sort == DC_LINE, np.nan, steps.sign < 0)[:, None]))
    for variables, side in parts:
        for _, column in variables.terms:
            is_free = column != ONE
            price = market.program.cost[column[is_free]].round(7)
            columns.append(column[is_free])
            keys.append(np.c_[np.nonzero(is_free)[1], np.broadcast_to(side, column.shape)[is_free], price])
    return np.concatenate([np.zeros(0, int), *columns]), np.concatenate([np.zeros((0, 3)), *keys])


def _is_possible(market: Market, tied: Array, mw: Array) -> bool:
    program, solver = market.program, market.solver
    if (mw < program.lower[tied] - _EVEN_MW).any():
        return False
    solver.change_bounds(tied, mw, mw)
    try:
        solver.run()
        return not market.add_broken_rows()
    except Infeasible:
        return False


def _level(market: Market, tied: Array, group: Array, totals: Array) -> None:
    """The least sum of MW² / size fills all that are free to the same share."""
    program, solver = market.program, market.solver
    groups, row = np.unique(group, return_inverse=True)
    solver.change_bounds(tied, program.lower[tied], program.upper[tied])
    solver.change_costs(np.arange(len(solver.cost)), 0)
    sums = coo_array((np.ones(len(tied)), (row, tied)), shape=(len(groups), len(solver.cost))).tocsr()
    solver.add_rows(sums, totals[groups], totals[groups])
    slope = np.zeros(len(program.slope))
    slope[tied] = 100 / program.upper[tied]
    squared = replace(program, slope=slope)
    chords = Chords(solver, squared, finest=0.5) if len(tied) > _MANY else Chords(solver, squared)
    chords.solve()
    while market.add_broken_rows():
        chords.solve()
