"""Why a case has no schedule: which constraints must give, when, and by how much."""

from collections.abc import Iterator

import numpy as np

from gridclear.energy.model.grid import INTACT, Limit
from gridclear.energy.model.market import Market
from gridclear.energy.model.system import System
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import Effort, OutOfTime
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.errors import InputError, Problem

_BALANCE_WEIGHT = 1000
"""A line or a reserve is blamed wherever easing it would do."""
_SECONDS = 60


def explain(system: System, limits: list[Limit]) -> InputError:
    """Find the least breach of the joint constraints: first with fractional commitments, which is quick."""
    for integer in (False, True):
        market = Market(
            system, system.fleet, Effort("finding the cause", _SECONDS), limits, exact=False, integer=integer
        )
        market.solver.change_costs(np.arange(len(market.solver.cost)), 0)
        market.solver.set(mip_rel_gap=0.01)
        weight = np.where(system.base_rows.upper == 0, _BALANCE_WEIGHT, 1.0)
        slack = market.add_slack(np.arange(len(weight)), np.tile(weight, 2)).reshape(2, -1)
        try:
            while True:
                rows = np.arange(slack.shape[1], len(market.joint_rows))
                slack = np.c_[slack, market.add_slack(rows, np.ones(2 * len(rows))).reshape(2, -1)]
                market.solve_once()
                if not market.add_broken_rows():
                    break
        except OutOfTime:
            break
        added, taken = market.solver.values[slack]
        if breaches := sorted(_breaches(system, market.limits, added - taken), key=lambda each: each[0]):
            return InputError([Problem("the case is infeasible"), *(problem for _, problem in breaches)])
    return InputError("the case is infeasible, and no single period or constraint could be named as the cause")


def _breaches(system: System, limits: list[Limit], short: Array) -> Iterator[tuple[int, Problem]]:
    grid, base, islands = system.grid, len(system.base_rows.lower), len(system.grid.references)
    for row in np.flatnonzero(abs(short) > 1e-6).tolist():
        mw, (place, period) = f"{abs(short[row]):,.6g} MW", divmod(row, system.periods)
        if row >= base:
            line, outage, period = limits[row - base]
            after = "limit" if outage == INTACT else f"emergency limit after the outage of {grid.lines[outage]}"
            fault = f"line {grid.lines[line]} would pass its {after} by {mw}"
        elif place >= islands:
            fault = f"{PRODUCTS[system.products[place - islands]]} reserve falls {mw} short of its minimum_mw"
        else:
            where = f" in the island of bus {grid.buses[grid.references[place]]}" * (islands > 1)
            fault = f"power balance{where}: " + (
                f"supply falls {mw} short of the load; set value_of_lost_load to shed it"
                if short[row] > 0
                else f"output that cannot be lowered is {mw} over the load"
            )
        yield period, Problem(f"period {period + 1}, {fault}")
