"""Faults in one unit's terms. A unit that no schedule can satisfy would sink the whole market, so it is refused."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from gridclear_schemas.energy.offers import UnitTerms
from gridclear_schemas.resources import Fault

_NOISE = 1e-9


def unit_faults(unit: UnitTerms, periods: int) -> list[Fault]:
    """Each field at fault, and why."""
    if unit.min_mw > unit.max_mw:
        return [("min_mw", f"{unit.min_mw:f} is over max_mw, {unit.max_mw:f}")]
    return [*_costs(unit), *(list(_limits(unit)) or _schedule(unit, periods))]


def over_the_chord(points: Sequence[tuple[float, float]]) -> Iterator[tuple[int, float]]:
    """Each corner at which a cost is not convex, and by how much it lies over the line between its neighbours."""
    for index in range(1, len(points) - 1):
        (left, before), (mw, cost), (right, after) = points[index - 1 : index + 2]
        excess = cost - (before + (after - before) * (mw - left) / (right - left))
        if excess > _NOISE * max(1, abs(cost)):
            yield index, excess


def _costs(unit: UnitTerms) -> Iterator[Fault]:
    if (unit.price is None) == (unit.cost_curve is None):
        yield "price", "give either this or `cost_curve`"
    elif unit.cost_curve:
        points = [(float(point.mw), float(point.cost)) for point in unit.cost_curve]
        if unit.slope:
            yield "slope", "goes with `price`, not with `cost_curve`"
        if any(left[0] >= right[0] for left, right in pairwise(points)):
            yield "cost_curve", "its MW must rise from each point to the next"
        elif points[0][0] > float(unit.min_mw) + _NOISE or points[-1][0] < float(unit.max_mw) - _NOISE:
            yield "cost_curve", f"must span min_mw to max_mw, {unit.min_mw:f} to {unit.max_mw:f}"
        else:
            for index, _ in over_the_chord(points):
                yield f"cost_curve item {index + 1}", f"the marginal cost falls at {points[index][0]:g} MW; it must not"
    if unit.startup_costs and unit.startup_cost:
        yield "startup_cost", "give either this or `startup_costs`"
    for number, (hotter, colder) in enumerate(pairwise(unit.startup_costs or ()), 2):
        if colder.hours_offline <= hotter.hours_offline or colder.cost < hotter.cost:
            yield f"startup_costs item {number}", "must have more hours offline than the one before, and no less cost"


def _limits(unit: UnitTerms) -> Iterator[Fault]:
    if unit.initial_mw and not unit.initial_on:
        yield "initial_mw", f"is {unit.initial_mw:f}, but the unit was off; set initial_on"
    if unit.reserve_30_mw is not None and unit.reserve_mw is not None and unit.reserve_30_mw < unit.reserve_mw:
        yield "reserve_30_mw", f"includes synchronized reserve, so it must be at least {unit.reserve_mw:f}"
    for period, mw in enumerate(unit.available_mw or (), 1):
        if mw > unit.max_mw:
            yield f"available_mw item {period}", f"{mw:f} is over max_mw, {unit.max_mw:f}"
    for period, mw in enumerate(unit.self_schedule_mw or (), 1):
        most = unit.available_mw[period - 1] if unit.available_mw else unit.max_mw
        if mw and not unit.min_mw <= mw <= most:
            yield f"self_schedule_mw item {period}", f"{mw:f} must be 0, or from {unit.min_mw:f} to {most:f}"


def _schedule(unit: UnitTerms, periods: int) -> Iterator[Fault]:
    """Walk forward through every state that the unit can reach: on with a range of output, or off."""
    if not (unit.must_run or unit.self_schedule_mw or unit.initial_on):
        return
    rise, fall, at_start, at_stop = (
        math.inf if mw is None else float(mw)
        for mw in (unit.ramp_up_mw, unit.ramp_down_mw, unit.startup_mw, unit.shutdown_mw)
    )
    up, down = max(1, int(unit.min_up_hours)), max(1, int(unit.min_down_hours))
    hours = max(up, down) if unit.initial_hours is None else int(unit.initial_hours)
    began = (-math.inf, math.inf) if unit.initial_mw is None else (float(unit.initial_mw),) * 2
    running = {(min(hours, up), *began)} if unit.initial_on else set()
    longest_off = None if unit.initial_on else hours
    for period in range(periods):
        scheduled = float(unit.self_schedule_mw[period]) if unit.self_schedule_mw else 0
        least = scheduled or float(unit.min_mw)
        most = float(unit.available_mw[period] if unit.available_mw else unit.max_mw)
        reached = {(min(on + 1, up), max(least, low - fall), min(most, high + rise)) for on, low, high in running}
        if longest_off is not None and longest_off >= down:
            reached.add((1, least, min(most, at_start)))
        if unit.must_run or scheduled:
            longest_off = None
        elif longest_off is not None:
            longest_off += 1
        elif any(on >= up and low <= at_stop + _NOISE for on, low, _ in running):
            longest_off = 1
        running = {(on, low, high) for on, low, high in reached if low <= high + _NOISE}
        if not running and longest_off is None:
            column = "self_schedule_mw" if scheduled else "must_run" if unit.must_run else "initial_on"
            limits = "its initial state, availability, ramps and minimum times"
            yield column, f"no schedule gets through period {period + 1} within {limits}"
            return
