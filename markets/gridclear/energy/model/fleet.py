"""The units as arrays, with the cost of any schedule."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from gridclear.optimize.arrays import Array, Stored, shifted
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.energy.offers import UnitTerms

_LONG_AGO = 10**7
NOISE_MW = 1e-7


@dataclass(frozen=True)
class Schedules:
    on: Stored
    mw: Stored
    reserve: Stored
    """By unit, product and period."""

    def take(self, units: Array) -> Self:
        return type(self)(self.on[units], self.mw[units], self.reserve[units])

    def put(self, units: Array | int, other: "Schedules") -> None:
        self.on[units], self.mw[units], self.reserve[units] = other.on, other.mw, other.reserve


@dataclass(frozen=True)
class Fleet:
    """A figure that holds in every period is one column, so that it broadcasts."""

    bus: Array
    min_mw: Array
    floor: Array
    """The least output while on that a self-schedule or the initial ramp demands, or −∞."""
    cap: Array
    """The most output plus reserve while on."""
    cost_at_min: Array
    """No-load cost included, the quadratic term apart."""
    width: Array
    """By unit and segment, upward from `min_mw`."""
    price: Array
    """By unit and segment."""
    slope: Array
    startup_lag: Array
    """By unit and category, hottest first: the hours offline from which it holds."""
    startup_cost: Array
    ramp_up: Array
    ramp_down: Array
    startup_mw: Array
    shutdown_mw: Array
    min_up: Array
    min_down: Array
    initial_on: Array
    initial_hours: Array
    must_be_on: Array
    may_be_on: Array
    reserve_10: Array
    """The most synchronized reserve."""
    reserve_30: Array
    """The most reserve of all kinds while on."""
    offline_reserve: Array
    """The reserve that it holds while off and free to start."""
    offline_product: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.cap.shape[0], self.cap.shape[1]

    @cached_property
    def least(self) -> Array:
        """The least output while on."""
        least: Array = np.maximum(self.min_mw, self.floor)
        return least

    @cached_property
    def is_ramp_limited(self) -> Array:
        span = self.cap.max(axis=1, initial=-np.inf) - self.min_mw[:, 0]
        is_limited: Array = (np.minimum(self.ramp_up, self.ramp_down)[:, 0] < span) & (self.shape[1] > 1)
        return is_limited

    @cached_property
    def has_choice(self) -> Array:
        """Whether anything about its commitment is left to decide."""
        return np.asarray((self.must_be_on != self.may_be_on).any(axis=1))

    @cached_property
    def choices(self) -> int:
        """The unit-hours that are left to decide."""
        return int((self.must_be_on != self.may_be_on).sum())

    @property
    def is_large(self) -> bool:
        """Whether decomposing by unit bounds the cost sooner than the simplex method on the whole relaxation."""
        return self.choices >= 25_000

    def take(self, units: Array) -> Self:
        return type(self)(**{field.name: getattr(self, field.name)[units] for field in fields(self)})

    def committed(self, must_be_on: Array, may_be_on: Array | None = None) -> Self:
        """The same units with their commitments fixed, or with less left to decide."""
        return replace(self, must_be_on=must_be_on, may_be_on=must_be_on if may_be_on is None else may_be_on)

    def without_minimums(self) -> Self:
        """Each positive minimum at 0. The first segment's price runs down to it."""
        drop = np.maximum(self.min_mw, 0)
        width = self.width.copy()
        width[:, :1] += drop
        return replace(
            self, min_mw=self.min_mw - drop, width=width, cost_at_min=self.cost_at_min - drop * self.price[:, :1]
        )

    def starts(self, on: Array) -> Array:
        starts: Array = on & ~shifted(on, 1, self.initial_on)
        return starts

    def stops(self, on: Array) -> Array:
        stops: Array = ~on & shifted(on, 1, self.initial_on)
        return stops

    def hourly_cost(self, mw: Array) -> Array:
        """The cost of each hour, if on at that output."""
        cost: Array = self.cost_at_min + self.slope * mw**2 / 2
        rest = mw - self.min_mw
        for width, price in zip(self.width.T, self.price.T, strict=True):
            cost = cost + price[:, None] * np.clip(rest, 0, width[:, None])
            rest = rest - width[:, None]
        return cost

    def cost_of_start(self, hours_offline: Array) -> Array:
        category = (hours_offline[:, :, None] >= self.startup_lag[:, None, 1:]).sum(axis=2)
        return np.take_along_axis(self.startup_cost, category, axis=1)

    def cost(self, schedules: Schedules) -> Array:
        """Each unit's cost over all periods."""
        on, period = schedules.on, np.arange(self.shape[1])
        before = np.where(self.initial_on, -1, -1 - self.initial_hours)
        last_on = np.maximum.accumulate(np.where(on, period, before), axis=1)
        starting = self.starts(on) * self.cost_of_start(period - shifted(last_on, 1, before) - 1)
        return np.asarray((on * self.hourly_cost(schedules.mw) + starting).sum(axis=1))


def fleet_of(case: EnergyCase, bus_index: dict[str, int]) -> Fleet:
    units, period = [unit.terms for unit in case.units], np.arange(case.periods)

    def column(read: Callable[[UnitTerms], Decimal | bool | None], absent: float = math.inf) -> Array:
        values = map(read, units)
        return np.array([absent if value is None else float(value) for value in values]).reshape(-1, 1)

    def profile(read: Callable[[UnitTerms], Sequence[Decimal] | None], absent: Array) -> Array:
        values = absent + np.zeros(case.periods)
        for index, unit in enumerate(units):
            if given := read(unit):
                values[index] = [float(mw) for mw in given]
        return values

    min_mw, max_mw = column(lambda unit: unit.min_mw), column(lambda unit: unit.max_mw)
    ramp_up, ramp_down = column(lambda unit: unit.ramp_up_mw), column(lambda unit: unit.ramp_down_mw)
    startup_mw, shutdown_mw = column(lambda unit: unit.startup_mw), column(lambda unit: unit.shutdown_mw)
    min_up = column(lambda unit: unit.min_up_hours).astype(int).clip(1)
    min_down = column(lambda unit: unit.min_down_hours).astype(int).clip(1)
    initial_on = column(lambda unit: unit.initial_on).astype(bool)
    initial_hours = column(lambda unit: unit.initial_hours, _LONG_AGO).astype(int)
    initial_mw = np.where(initial_on, column(lambda unit: unit.initial_mw, math.nan), math.nan)

    available = profile(lambda unit: unit.available_mw, max_mw)
    scheduled = profile(lambda unit: unit.self_schedule_mw, 0 * max_mw)
    floor, cap = np.where(scheduled > 0, scheduled, -np.inf), available.copy()
    floor[:, :1], cap[:, :1] = np.fmax(floor[:, :1], initial_mw - ramp_down), np.fmin(cap[:, :1], initial_mw + ramp_up)

    must_be_on = column(lambda unit: unit.must_run).astype(bool) | (scheduled > 0)
    must_be_on |= initial_on & (period < min_up - initial_hours)
    must_be_on[:, :1] |= initial_mw > shutdown_mw + NOISE_MW
    is_free_to_start = initial_on | (period >= min_down - initial_hours)
    may_be_on = (np.maximum(min_mw, floor) <= cap + NOISE_MW) & is_free_to_start

    slowest = max((PRODUCTS.index(reserve.product) for reserve in case.reserves), default=-1)
    reserve_10 = column(_synchronized_mw) * 1.0 if slowest >= 0 else 0 * max_mw
    reserve_30 = column(lambda unit: unit.reserve_30_mw, math.nan) if slowest == 2 else reserve_10
    reserve_10, reserve_30 = np.fmin(reserve_10, reserve_30), np.where(np.isnan(reserve_30), reserve_10, reserve_30)
    offline_product = np.digitize(column(lambda unit: unit.start_minutes), [10, 30], right=True) + 1
    on_start = np.minimum(available, startup_mw)
    can_offer = (offline_product <= slowest) & (on_start >= min_mw) & is_free_to_start

    cost_at_min, width, price = _segments(units)
    starts = [[(0, float(unit.startup_cost))] for unit in units]
    for index, unit in enumerate(units):
        if unit.startup_costs:
            starts[index] = [(int(each.hours_offline), float(each.cost)) for each in unit.startup_costs]
    fleet = Fleet(
        bus=np.array([bus_index[unit.bus] for unit in case.units], int),
        min_mw=min_mw,
        floor=floor,
        cap=cap,
        cost_at_min=cost_at_min + column(lambda unit: unit.no_load_cost),
        width=width,
        price=price,
        slope=column(lambda unit: unit.slope),
        startup_lag=_padded([[lag for lag, _ in each] for each in starts]).astype(int),
        startup_cost=_padded([[cost for _, cost in each] for each in starts]),
        ramp_up=ramp_up,
        ramp_down=ramp_down,
        startup_mw=startup_mw,
        shutdown_mw=shutdown_mw,
        min_up=min_up,
        min_down=min_down,
        initial_on=initial_on,
        initial_hours=initial_hours,
        must_be_on=must_be_on,
        may_be_on=may_be_on | must_be_on,
        reserve_10=reserve_10,
        reserve_30=reserve_30,
        offline_reserve=np.where(can_offer, np.maximum(on_start, 0), 0),
        offline_product=offline_product[:, 0].clip(max=2),
    )
    return fleet.committed(must_be_on | _is_on_for_free(fleet), fleet.may_be_on)


def _synchronized_mw(unit: UnitTerms) -> Decimal | None:
    follows_profile = unit.available_mw or unit.self_schedule_mw
    return Decimal(0) if unit.reserve_mw is None and follows_profile else unit.reserve_mw


def _is_on_for_free(fleet: Fleet) -> Array:
    """A unit that loses nothing by idling at 0 MW is on throughout, so that it bounds the price."""
    most = fleet.cap.max(axis=1, keepdims=True, initial=-np.inf)
    is_free: Array = (
        (fleet.min_mw <= 0) & (fleet.hourly_cost(0 * fleet.min_mw) <= 0) & (fleet.startup_cost[:, -1:] == 0)
    )
    is_free &= (fleet.may_be_on & (fleet.cap >= 0) & (fleet.offline_reserve == 0)).all(axis=1, keepdims=True)
    is_free &= (fleet.floor <= 0).all(axis=1, keepdims=True) | fleet.must_be_on.all(axis=1, keepdims=True)
    is_free &= ~fleet.is_ramp_limited[:, None] & (fleet.initial_on | (fleet.startup_mw >= most))
    return is_free


def _segments(units: Sequence[UnitTerms]) -> tuple[Array, Array, Array]:
    """Each unit's cost at its minimum, and the width and price of its segments up to its maximum."""
    at_min, widths, prices = [], [], []
    for unit in units:
        least, most = float(unit.min_mw), float(unit.max_mw)
        points = [(float(point.mw), float(point.cost)) for point in unit.cost_curve or ()]
        if len(points) > 1:
            pieces = [
                (min(right, most) - max(left, least), (after - before) / (right - left))
                for (left, before), (right, after) in pairwise(points)
            ]
            pieces = [piece for piece in pieces if piece[0] > 0] or [(0, max(pieces)[1])]
            at_min.append(float(np.interp(least, [mw for mw, _ in points], [cost for _, cost in points])))
        elif points:
            pieces = [(0, points[0][1] / least if least else 0)]
            at_min.append(points[0][1])
        else:
            pieces = [(most - least, float(unit.price or 0))]
            at_min.append(pieces[0][1] * least)
        widths.append([width for width, _ in pieces])
        prices.append([price for _, price in pieces])
    return np.array(at_min).reshape(-1, 1), _padded(widths, 0), _padded(prices)


def _padded(rows: Sequence[Sequence[float]], fill: float | None = None) -> Array:
    """Short rows are filled up, by default with their last value."""
    longest = max(map(len, rows), default=1)
    full = [[*row, *[row[-1] if fill is None else fill] * (longest - len(row))] for row in rows]
    return np.array(full, float).reshape(-1, longest)
