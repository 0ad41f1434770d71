"""Why a case has no schedule: which constraints must give, when, by how much, and because of whom."""

from collections.abc import Iterator

import numpy as np

from gridclear.energy.model.fleet import Schedules
from gridclear.energy.model.formulation import formulate
from gridclear.energy.model.grid import INTACT, Limit
from gridclear.energy.model.market import Market
from gridclear.energy.model.system import System
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import Effort, Infeasible, OutOfTime
from gridclear.optimize.program import Builder
from gridclear.optimize.solver import Solver
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.errors import InputError, Problem

_BALANCE_WEIGHT = 1000
"""A line or a reserve is blamed wherever easing it would do."""
_SECONDS = 60
_NAMED = 5
_BREACH_MW = 1e-6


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
        except Infeasible:
            return InputError([Problem("the case is infeasible"), *_hopeless(system)])
        added, taken = market.solver.values[slack]
        if breaches := sorted(_breaches(market, added - taken), key=lambda each: each[0]):
            told = (Problem(f"period {system.first_period + period}, {fault}") for period, fault in breaches)
            return InputError([Problem("the case is infeasible"), *told])
    return InputError("the case is infeasible, and no single period or constraint could be named as the cause")


def _hopeless(system: System) -> Iterator[Problem]:
    """The units that cannot meet their own limits, whatever the others do."""
    fleet = system.fleet
    for unit in np.flatnonzero(fleet.is_coupled | fleet.must_be_on.any(axis=1)).tolist():
        builder = Builder()
        formulate(builder, fleet.take(np.array([unit])))
        try:
            Solver(builder.program(), Effort("finding the cause"), integer=True).run()
        except Infeasible:
            fault = "no schedule meets its obligations, ramps, minimum times and energy limit together"
            yield Problem(fault, resource=system.case.units[unit].name)


def _breaches(market: Market, short: Array) -> Iterator[tuple[int, str]]:
    system, schedules = market.system, market.units.schedules(market.solver.values)
    grid, base, islands = system.grid, len(system.base_rows.lower), len(system.grid.references)
    for row in np.flatnonzero(abs(short) > _BREACH_MW).tolist():
        mw, (place, period) = f"{abs(short[row]):,.6g} MW", divmod(row, system.periods)
        if row >= base:
            line, outage, period = market.limits[row - base]
            after = "limit" if outage == INTACT else f"emergency limit after the outage of {grid.lines[outage]}"
            fault = f"line {grid.lines[line]} would pass its {after} by {mw}"
        elif place >= islands:
            yield period, f"{PRODUCTS[system.products[place - islands]]} reserve falls {mw} short of its minimum_mw"
            continue
        else:
            where = f" in the island of bus {grid.buses[grid.references[place]]}" * (islands > 1)
            mend = "; set value_of_lost_load to shed it" * (not system.case.value_of_lost_load)
            fault = f"power balance{where}: " + (
                f"supply falls {mw} short of the load{mend}"
                if short[row] > 0
                else f"output that cannot be lowered is {mw} over the load"
            )
        weights = market.joint.weights[[row]].toarray().reshape(system.demand.shape)[system.fleet.bus, period]
        yield period, fault + _behind(system, schedules, period, np.sign(short[row]) * weights)


def _behind(system: System, schedules: Schedules, period: int, relief: Array) -> str:
    """`relief` is how far a MW more of each unit would mend the breach."""
    fleet, mw = system.fleet, schedules.mw[:, period]
    offered = [float(unit.terms.largest_mw) for unit in system.case.units]
    # Output that harms would be 0 if it could, and output that helps would be full.
    forced = np.where(relief * mw < 0, abs(relief * mw), 0)
    withheld = np.where(relief > 0, relief * (np.where(fleet.is_storage, 0, offered) - mw.clip(0)), 0)
    clauses = []
    for harm, verb in ((forced, "is held at"), (withheld, "can give only")):
        units = [unit for unit in np.argsort(-harm, kind="stable").tolist() if harm[unit] > _BREACH_MW]
        held = [
            f"{system.case.units[unit].name} {verb} {mw[unit]:z,.6g} MW by {cause}"
            for unit in units
            if (cause := _cause(system, schedules, unit, period, harm is forced))
        ]
        clauses += held[:_NAMED] + [f"and {len(held) - _NAMED:,} more like them"] * (len(held) > _NAMED)
    return f" ({'; '.join(clauses)})" if clauses else ""


def _cause(system: System, schedules: Schedules, unit: int, period: int, is_forced: bool) -> str:
    """Empty if nothing in its own terms holds it."""
    fleet, terms = system.fleet, system.case.units[unit].terms
    mw, is_on = schedules.mw[unit, period], schedules.on[unit, period]
    if fleet.is_storage[unit]:
        return "what it must store"
    if is_forced and fleet.least[unit, period] > mw - _BREACH_MW:
        if terms.self_schedule_mw and fleet.floor[unit, period] > mw - _BREACH_MW:
            return "its self_schedule_mw"
        if fleet.min_mw[unit, period] > mw - _BREACH_MW:
            is_obliged = terms.must_run or any(row.must_run for row in terms.by_period or ())
            return "must_run and its min_mw" if is_obliged else "its min_mw while it is on"
    elif not is_forced and not is_on:
        return "its min_mw or its start limits" if fleet.may_be_on[unit, period] else "its availability or time off"
    elif not is_forced and fleet.cap[unit, period] < mw + _BREACH_MW and (terms.available_mw or terms.by_period):
        return "its availability"
    if fleet.has_reservoir[unit] and not is_forced:
        return "its daily energy"
    return "its ramps" * any(
        mw is not None for mw in (terms.ramp_up_mw, terms.ramp_down_mw, terms.startup_mw, terms.shutdown_mw)
    )
