"""From the units' terms to the fleet's arrays."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise

import numpy as np

from gridclear.energy.model.fleet import NOISE_MW, Fleet
from gridclear.optimize.arrays import Array
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.cost_curves import convex, points_of
from gridclear_schemas.energy.fields import PRODUCTS, periods_to_cover, periods_within
from gridclear_schemas.energy.offers import UnitTerms

_LONG_AGO = 10**7
Pairs = list[tuple[float, float]]


def fleet_of(case: EnergyCase, bus_index: dict[str, int]) -> Fleet:
    ranges = [unit.terms.initial_range or (math.nan, math.nan) for unit in case.units]
    low, high = np.array(ranges).reshape(-1, 2, 1).transpose(1, 0, 2)
    fleet = offered_fleet(case, bus_index).starting_from(low, high)
    return fleet.committed(fleet.must_be_on | is_on_for_free(fleet), fleet.may_be_on)


def offered_fleet(case: EnergyCase, bus_index: dict[str, int]) -> Fleet:
    """The fleet before its initial state has narrowed its first periods."""
    units, minutes = [unit.terms for unit in case.units], case.period_minutes
    flat = np.zeros((len(units), case.periods))
    # Most units have the same terms throughout, and each set of terms is read once.
    terms, which = list(units), np.arange(len(units))[:, None] + flat.astype(int)
    for at, unit in enumerate(units):
        known = {id(unit): at}
        for period, each in enumerate(unit.in_periods(case.periods) if unit.by_period else ()):
            if id(each) not in known:
                known[id(each)] = len(terms)
                terms.append(each)
            which[at, period] = known[id(each)]

    def column(read: Callable[[UnitTerms], Decimal | int | None], absent: float = math.inf) -> Array:
        return np.array([absent if value is None else float(value) for value in map(read, units)]).reshape(-1, 1)

    def by_period(read: Callable[[UnitTerms], Decimal | bool]) -> Array:
        return np.asarray(np.take([float(read(each)) for each in terms], which))

    def profile(read: Callable[[UnitTerms], Sequence[Decimal] | None], absent: float) -> Array:
        values = flat + absent
        for index, unit in enumerate(units):
            if given := read(unit):
                values[index] = [float(mw) for mw in given]
        return values

    def so_far(unit: UnitTerms) -> int:
        return _LONG_AGO if unit.initial_hours is None else periods_within(unit.initial_hours, minutes)

    min_mw, startup_mw = by_period(lambda unit: unit.min_mw), column(lambda unit: unit.startup_mw)
    cap = np.minimum(by_period(lambda unit: unit.max_mw), profile(lambda unit: unit.available_mw, math.inf))
    scheduled = profile(lambda unit: unit.self_schedule_mw, 0)

    slowest = max((PRODUCTS.index(reserve.product) for reserve in case.reserves), default=-1)
    reserve_10 = column(_synchronized_mw) if slowest >= 0 else flat[:, :1]
    reserve_30 = column(lambda unit: unit.reserve_30_mw, math.nan) if slowest == 2 else reserve_10
    reserve_10, reserve_30 = np.fmin(reserve_10, reserve_30), np.where(np.isnan(reserve_30), reserve_10, reserve_30)
    offline_product = np.digitize(column(lambda unit: unit.start_minutes), [10, 30], right=True) + 1
    on_start = np.minimum(cap, startup_mw)

    costs, starts = [_segments(each) for each in terms], [_starts(each, minutes) for each in terms]
    width, price = _layers([pieces for _, pieces in costs], which, 0)
    startup_lag, startup_cost = _layers(starts, which)
    fleet = Fleet(
        bus=np.array([bus_index[unit.bus] for unit in case.units], int),
        min_mw=min_mw,
        floor=np.where(scheduled > 0, scheduled, -np.inf),
        cap=cap,
        cost_at_min=np.array([at_min for at_min, _ in costs])[which],
        width=width,
        price=price,
        slope=by_period(lambda unit: unit.slope),
        startup_lag=startup_lag,
        startup_cost=startup_cost / case.period_hours,
        ramp_up=flat + column(lambda unit: unit.ramp_up_mw) * case.period_hours,
        ramp_down=flat + column(lambda unit: unit.ramp_down_mw) * case.period_hours,
        startup_mw=startup_mw,
        shutdown_mw=flat + column(lambda unit: unit.shutdown_mw),
        min_up=column(lambda unit: periods_to_cover(unit.min_up_hours, minutes)).astype(int).clip(1),
        min_down=column(lambda unit: periods_to_cover(unit.min_down_hours, minutes)).astype(int).clip(1),
        initial_on=column(lambda unit: unit.initial_on).astype(bool),
        initial_periods=column(so_far).astype(int),
        must_be_on=by_period(lambda unit: unit.must_run).astype(bool) | (scheduled > 0),
        may_be_on=np.maximum(min_mw, np.where(scheduled > 0, scheduled, -np.inf)) <= cap + NOISE_MW,
        reserve_10=reserve_10,
        reserve_30=reserve_30,
        offline_reserve=np.where((offline_product <= slowest) & (on_start >= min_mw), np.maximum(on_start, 0), 0),
        offline_product=offline_product[:, 0].clip(max=2),
        refill=flat + np.nan,
        least_stored=flat.copy(),
        most_stored=np.full((len(units), 1), np.nan),
        efficiency=np.full((len(units), 1), np.nan),
    )
    return _with_reservoirs(fleet, case)


def _with_reservoirs(fleet: Fleet, case: EnergyCase) -> Fleet:
    """A daily limit that full output cannot reach needs none."""
    hours, days = case.period_hours, np.arange(0, case.periods, case.periods_a_day)
    for at, unit in enumerate(case.units):
        if store := case.stores.get(unit.name):
            most = fleet.most_stored[at] = float(store.energy_mwh) / hours
            fleet.refill[at, 0] = min(float(store.initial_mwh) / hours, most)
            fleet.least_stored[at, -1] = min(float(store.least_final_mwh) / hours, most)
            fleet.efficiency[at] = float(store.efficiency)
        elif unit.terms.daily_energy_mwh is not None:
            limit = float(unit.terms.daily_energy_mwh) / hours
            if np.add.reduceat(fleet.cap[at] * fleet.may_be_on[at], days).max() > limit:
                fleet.most_stored[at] = fleet.refill[at, days] = limit
    return fleet


def _synchronized_mw(unit: UnitTerms) -> Decimal | None:
    follows_profile = unit.available_mw or unit.self_schedule_mw
    return Decimal(0) if unit.reserve_mw is None and follows_profile else unit.reserve_mw


def is_on_for_free(fleet: Fleet) -> Array:
    """A unit that loses nothing by idling at 0 MW is on throughout, so that it bounds the price."""
    idles = (fleet.min_mw <= 0) & (fleet.hourly_cost(0 * fleet.min_mw) <= 0) & (fleet.startup_cost[:, -1] == 0)
    idles &= fleet.may_be_on & (fleet.cap >= 0) & (fleet.offline_reserve == 0)
    most = fleet.cap.max(axis=1, keepdims=True, initial=-np.inf)
    is_free: Array = idles.all(axis=1, keepdims=True)
    is_free &= (fleet.floor <= 0).all(axis=1, keepdims=True) | fleet.must_be_on.all(axis=1, keepdims=True)
    is_free &= ~fleet.is_ramp_limited[:, None] & (fleet.initial_on | (fleet.startup_mw >= most))
    return is_free


def _segments(unit: UnitTerms) -> tuple[float, Pairs]:
    """The cost at its minimum, and the width and price of its segments up to its maximum."""
    least, most, no_load = float(unit.min_mw), float(unit.max_mw), float(unit.no_load_cost)
    if not unit.cost_curve:
        return no_load + float(unit.price or 0) * least, [(max(most - least, 0), float(unit.price or 0))]
    points = convex(points_of(unit.cost_curve))
    pieces: Pairs = [
        (min(right, most) - max(left, least), (after - before) / (right - left))
        for (left, before), (right, after) in pairwise(points)
    ] or [(0, points[0][1] / least if least else 0)]
    at_min = float(np.interp(least, [mw for mw, _ in points], [cost for _, cost in points]))
    return no_load + at_min, [piece for piece in pieces if piece[0] > 0] or [(0.0, max(pieces)[1])]


def _starts(unit: UnitTerms, minutes: Decimal) -> Pairs:
    """The periods offline from which each cost holds."""
    by_time = [(periods_to_cover(each.hours_offline, minutes), float(each.cost)) for each in unit.startup_costs or ()]
    return [*by_time] or [(0, float(unit.startup_cost))]


def _layers(lists: Sequence[Pairs], which: Array, fill: float | None = None) -> Array:
    """The two figures of each pair, by unit, pair and period. A short list is filled up with its last pair."""
    longest = max(map(len, lists), default=1)
    full = [[*row, *[row[-1] if fill is None else (fill, row[-1][1])] * (longest - len(row))] for row in lists]
    return np.array(full, float).reshape(-1, longest, 2)[which].transpose(3, 0, 2, 1)
