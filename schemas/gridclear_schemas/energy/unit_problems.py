"""Faults in one unit's terms. A unit that no schedule can satisfy would sink the whole market, so it is refused."""

import math
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise, repeat
from typing import NamedTuple

from gridclear_schemas.energy.cost_curves import bends, points_of, rounding
from gridclear_schemas.energy.fields import MINUTES_A_DAY, periods_to_cover, periods_within
from gridclear_schemas.energy.offers import StorageTerms, UnitTerms
from gridclear_schemas.resources import Fault

_NOISE = 1e-9
_PRINTED_MWH = Decimal("0.000001")


class _State(NamedTuple):
    is_on: bool
    periods: int
    """So far, up to its minimum time."""
    low: float = 0
    high: float = 0


def unit_faults(unit: UnitTerms, periods: int, minutes: Decimal) -> list[Fault]:
    """Each field at fault, and why."""
    if unit.min_mw > unit.max_mw:
        return [("min_mw", f"{unit.min_mw:f} is over max_mw, {unit.max_mw:f}")]
    if faults := list(_numbering(unit, periods)):
        return faults
    terms = unit.in_periods(periods)
    faults = list(_costs(unit)) or list(_changed_terms(unit, terms))
    return [*faults, *(list(_limits(unit, terms)) or ([] if faults else _schedule(unit, terms, minutes)))]


def storage_faults(store: StorageTerms, hours: Decimal) -> Iterator[Fault]:
    for name, mwh in (("initial_mwh", store.initial_mwh), ("final_mwh", store.final_mwh)):
        if mwh is not None and mwh > store.energy_mwh + _PRINTED_MWH:
            yield name, f"{mwh:f} is over energy_mwh, {store.energy_mwh:f}"
    reachable = store.initial_mwh + hours * store.charge_mw * store.efficiency
    if store.least_final_mwh > reachable + Decimal(_NOISE):
        yield "final_mwh", f"cannot be reached: charging throughout stores only {float(reachable):,.6g} MWh"


def cautions(unit: UnitTerms, periods: int) -> Iterator[str]:
    """What is valid, but hardly what its owner meant. Each follows the unit's name."""
    least = min(each.min_mw for each in unit.in_periods(periods)) if unit.by_period else unit.min_mw
    for name, limit, event in (("startup_mw", unit.startup_mw, "start"), ("shutdown_mw", unit.shutdown_mw, "stop")):
        if limit is not None and float(least - limit) > 1e-7:
            yield f"can never {event}, as its {name}, {limit:f}, is under its min_mw, {least:f}"
    curves = filter(None, [unit.cost_curve, *(row.cost_curve for row in unit.by_period or ())])
    if (bend := max((over for curve in curves for _, over in bends(points_of(curve))), default=0)) > 0.01:
        yield f"has a cost_curve that bends down by ${bend:,.2f}, which is taken for rounding and straightened"


def _numbering(unit: UnitTerms, periods: int) -> Iterator[Fault]:
    seen = set()
    for number, row in enumerate(unit.by_period or (), 1):
        if row.period > periods:
            yield f"by_period item {number} period", f"is {row.period:f}, but the case has {periods} periods"
        elif row.period in seen:
            yield f"by_period item {number} period", f"{row.period:f} is listed twice; keep one"
        seen.add(row.period)


def _changed_terms(unit: UnitTerms, terms: list[UnitTerms]) -> Iterator[Fault]:
    checked = unit
    for number, row in enumerate(unit.by_period or (), 1):
        if (each := terms[int(row.period) - 1]) is not checked:
            checked, faults = each, list(_costs(each))
            if each.min_mw > each.max_mw != 0:
                faults = [("min_mw", f"{each.min_mw:f} is over max_mw, {each.max_mw:f}")]
            yield from ((f"by_period item {number} {name}", f"in period {row.period:f}, {why}") for name, why in faults)


def _costs(unit: UnitTerms) -> Iterator[Fault]:
    if (unit.price is None) == (unit.cost_curve is None):
        yield "price", "give either this or `cost_curve`"
    elif unit.cost_curve:
        points = points_of(unit.cost_curve)
        if unit.slope:
            yield "slope", "goes with `price`, not with `cost_curve`"
        if any(left[0] >= right[0] for left, right in pairwise(points)):
            yield "cost_curve", "its MW must rise from each point to the next"
        elif points[0][0] > float(unit.min_mw) + _NOISE or points[-1][0] < float(unit.max_mw) - _NOISE:
            yield "cost_curve", f"must span min_mw to max_mw, {unit.min_mw:f} to {unit.max_mw:f}"
        elif bent := list(bends(points)):
            index, over = max(bent, key=lambda bend: bend[1])
            if over > rounding(points):
                yield f"cost_curve item {index + 1}", f"the marginal cost falls at {points[index][0]:g} MW; it must not"
    if unit.startup_costs and unit.startup_cost:
        yield "startup_cost", "give either this or `startup_costs`"
    for number, (hotter, colder) in enumerate(pairwise(unit.startup_costs or ()), 2):
        if colder.hours_offline <= hotter.hours_offline or colder.cost < hotter.cost:
            yield f"startup_costs item {number}", "must have more hours offline than the one before, and no less cost"


def _most(unit: UnitTerms, terms: list[UnitTerms], period: int) -> Decimal:
    return min(terms[period].max_mw, unit.available_mw[period]) if unit.available_mw else terms[period].max_mw


def _limits(unit: UnitTerms, terms: list[UnitTerms]) -> Iterator[Fault]:
    if unit.initial_mw and not unit.initial_on:
        yield "initial_mw", f"is {unit.initial_mw:f}, but the unit was off; set initial_on"
    if unit.reserve_30_mw is not None and unit.reserve_mw is not None and unit.reserve_30_mw < unit.reserve_mw:
        yield "reserve_30_mw", f"includes synchronized reserve, so it must be at least {unit.reserve_mw:f}"
    if unit.daily_energy_mwh is not None and any(each.min_mw < 0 for each in terms):
        yield "daily_energy_mwh", "cannot go with a negative min_mw; offer a unit that consumes as storage"
    largest = unit.largest_mw
    for period, mw in enumerate(unit.available_mw or (), 1):
        if mw > largest:
            yield f"available_mw item {period}", f"{mw:f} is over max_mw, {largest:f}"
    for period, mw in enumerate(unit.self_schedule_mw or ()):
        least, most = terms[period].min_mw, _most(unit, terms, period)
        if mw and not least <= mw <= most:
            yield f"self_schedule_mw item {period + 1}", f"{mw:f} must be 0, or from {least:f} to {most:f}"


def _schedule(unit: UnitTerms, terms: list[UnitTerms], minutes: Decimal) -> Iterator[Fault]:
    """Walk forward through every state that the unit can reach: on with a range of output, or off.

    Each state has the least MWh that it can have made that day.
    """
    if not (unit.self_schedule_mw or unit.initial_on or any(each.must_run for each in terms)):
        return
    rise, fall, at_start, at_stop, daily = (
        math.inf if mw is None else float(mw)
        for mw in (unit.ramp_up_mw, unit.ramp_down_mw, unit.startup_mw, unit.shutdown_mw, unit.daily_energy_mwh)
    )
    hours = float(minutes) / 60
    rise, fall = rise * hours, fall * hours
    up, down = (max(1, periods_to_cover(least, minutes)) for least in (unit.min_up_hours, unit.min_down_hours))
    so_far = max(up, down) if unit.initial_hours is None else periods_within(unit.initial_hours, minutes)
    duties = [each.must_run or mw for each, mw in zip(terms, unit.self_schedule_mw or repeat(0), strict=False)]
    last_duty = max((period for period, duty in enumerate(duties) if duty), default=-1)
    low, high = unit.initial_range or (-math.inf, math.inf)
    states = {_State(unit.initial_on, min(so_far, up if unit.initial_on else down), low, high): 0.0}
    for period, each in enumerate(terms):
        scheduled = float(unit.self_schedule_mw[period]) if unit.self_schedule_mw else 0
        least, most = scheduled or float(each.min_mw), float(_most(unit, terms, period))
        reached: dict[_State, float] = {}
        for (is_on, time, low, high), used in states.items():
            if is_on:
                moves = [_State(True, min(time + 1, up), max(least, low - fall), min(most, high + rise))]
                moves += [_State(False, 1)] * (time >= up and low <= at_stop + _NOISE)
            else:
                moves = [
                    _State(False, min(time + 1, down)),
                    *[_State(True, 1, least, min(most, at_start))] * (time >= down),
                ]
            for state in moves:
                if state.low <= state.high + _NOISE and (state.is_on or not (each.must_run or scheduled)):
                    made = hours * state.low + (used if period * minutes % MINUTES_A_DAY else 0)
                    reached[state] = min(made, reached.get(state, made))
        if not reached:
            column = "self_schedule_mw" if scheduled else "must_run" if each.must_run else "initial_on"
            limits = "its initial state, availability, ramps and minimum times"
            yield column, f"no schedule gets through period {period + 1} within {limits}"
            return
        if not (states := {state: used for state, used in reached.items() if used <= daily + _NOISE * (1 + daily)}):
            needed = min(reached.values())
            yield "daily_energy_mwh", f"is {daily:,.10g}, but by period {period + 1} it must make {needed:,.10g} MWh"
            return
        # With no duty left, a unit that can rest may do so to the end.
        if period >= last_duty and not all(state.is_on for state in states):
            return
