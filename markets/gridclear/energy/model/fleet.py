"""The units as arrays, with the cost of any schedule.

The model counts every period as an hour, so that its duals are $/MWh whatever the period's length. So a start's cost
and stored energy stand here divided by the period's hours, and settlement multiplies all money by them.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from gridclear.optimize.arrays import Array, Stored, shifted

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
    """Arrays are by unit and period. A figure that cannot change with the period is one column."""

    bus: Array
    min_mw: Array
    floor: Array
    """The least output while on that a self-schedule or the initial ramp demands, or −∞."""
    cap: Array
    """The most output plus reserve while on."""
    cost_at_min: Array
    """No-load cost included, the quadratic term apart."""
    width: Array
    """By unit, segment and period, upward from `min_mw`."""
    price: Array
    slope: Array
    startup_lag: Array
    """By unit, category and period, hottest first: the periods offline from which it holds."""
    startup_cost: Array
    ramp_up: Array
    """From the period before."""
    ramp_down: Array
    startup_mw: Array
    shutdown_mw: Array
    """In the last period before a stop."""
    min_up: Array
    min_down: Array
    initial_on: Array
    initial_periods: Array
    must_be_on: Array
    may_be_on: Array
    reserve_10: Array
    """The most synchronized reserve."""
    reserve_30: Array
    """The most reserve of all kinds while on."""
    offline_reserve: Array
    """The reserve that it holds while off and free to start."""
    offline_product: Array
    most_stored: Array
    """The size of its reservoir, or NaN. Storage has one, and so has a unit with a daily limit: what is left of it."""
    least_stored: Array
    """At the period's end."""
    refill: Array
    """What the reservoir holds as the period opens, or NaN where the period before hands that on."""
    efficiency: Array
    """NaN but for storage, whose first segment is charging less, and whose second is discharging."""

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
        span = self.cap.max(axis=1, initial=-np.inf) - self.min_mw.min(axis=1, initial=np.inf)
        return np.asarray(np.minimum(self.ramp_up, self.ramp_down)[:, 1:].min(axis=1, initial=np.inf) < span)

    @cached_property
    def has_reservoir(self) -> Array:
        return np.asarray(np.isfinite(self.most_stored[:, 0]))

    @cached_property
    def is_storage(self) -> Array:
        return np.asarray(np.isfinite(self.efficiency[:, 0]))

    @cached_property
    def is_coupled(self) -> Array:
        """Whether its output in one period limits that in another."""
        return np.asarray(self.is_ramp_limited | self.has_reservoir)

    @cached_property
    def could_waste(self) -> Array:
        """Where storage would lose energy by charging and discharging at once."""
        return np.asarray((self.efficiency < 1) & (self.min_mw < 0) & (self.cap > 0))

    @cached_property
    def has_choice(self) -> Array:
        """Whether anything about its commitment is left to decide."""
        return np.asarray((self.must_be_on != self.may_be_on).any(axis=1))

    @cached_property
    def choices(self) -> int:
        """The unit-periods that are left to decide."""
        return int((self.must_be_on != self.may_be_on).sum())

    @property
    def is_large(self) -> bool:
        """Whether decomposing by unit bounds the cost sooner than the simplex method on the whole relaxation."""
        return self.choices >= 25_000

    def take(self, units: Array) -> Self:
        return type(self)(**{field.name: getattr(self, field.name)[units] for field in fields(self)})

    def during(self, periods: slice) -> Self:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        by_period = {name: each for name, each in arrays.items() if each.ndim > 1 and each.shape[-1] == self.shape[1]}
        return replace(self, **{name: each[..., periods] for name, each in by_period.items()})

    def committed(self, must_be_on: Array, may_be_on: Array | None = None) -> Self:
        """The same units with their commitments fixed, or with less left to decide."""
        return replace(self, must_be_on=must_be_on, may_be_on=must_be_on if may_be_on is None else may_be_on)

    def starting_from(self, low: Array, high: Array) -> Self:
        """With what the initial state demands. The output before the first period lay between these, or is NaN."""
        period, floor, cap = np.arange(self.shape[1]), self.floor.copy(), self.cap.copy()
        floor[:, :1] = np.fmax(floor[:, :1], low - self.ramp_down[:, :1])
        cap[:, :1] = np.fmin(cap[:, :1], high + self.ramp_up[:, :1])
        must_be_on = self.must_be_on | (self.initial_on & (period < self.min_up - self.initial_periods))
        must_be_on[:, :1] |= low > self.shutdown_mw[:, :1] + NOISE_MW
        is_free_to_start = self.initial_on | (period >= self.min_down - self.initial_periods)
        may_be_on = self.may_be_on & (np.maximum(self.min_mw, floor) <= cap + NOISE_MW) & is_free_to_start
        narrowed = replace(self, floor=floor, cap=cap, offline_reserve=self.offline_reserve * is_free_to_start)
        return narrowed.committed(must_be_on, may_be_on | must_be_on)

    def directed(self, direction: Array) -> Self:
        """Storage may only charge where the direction is −1, and only discharge where it is 1."""
        width = self.width.copy()
        width[:, 0] *= direction <= 0
        return replace(self, min_mw=self.min_mw * (direction <= 0), cap=self.cap * (direction >= 0), width=width)

    def without_minimums(self) -> Self:
        """Each positive minimum at 0. The first segment's price runs down to it."""
        drop = np.maximum(self.min_mw, 0)
        width = self.width.copy()
        width[:, 0] += drop
        return replace(
            self, min_mw=self.min_mw - drop, width=width, cost_at_min=self.cost_at_min - drop * self.price[:, 0]
        )

    @property
    def segments(self) -> list[tuple[Array, Array]]:
        """The width and the price of each."""
        return [(self.width[:, at], self.price[:, at]) for at in range(self.width.shape[1])]

    def stored(self, mw: Array) -> Array:
        """What each reservoir holds at the end of each period."""
        stored = np.where(mw < 0, -mw * self.efficiency, -mw)
        for period, refill in enumerate(self.refill.T):
            stored[:, period] += np.where(np.isnan(refill), stored[:, period - 1] if period else np.nan, refill)
        return stored

    def starts(self, on: Array) -> Array:
        starts: Array = on & ~shifted(on, 1, self.initial_on)
        return starts

    def stops(self, on: Array) -> Array:
        stops: Array = ~on & shifted(on, 1, self.initial_on)
        return stops

    def hourly_cost(self, mw: Array) -> Array:
        """In each period, if on at that output."""
        cost: Array = self.cost_at_min + self.slope * mw**2 / 2
        rest = mw - self.min_mw
        for width, price in self.segments:
            cost, rest = cost + price * np.clip(rest, 0, width), rest - width
        return cost

    def cost_of_start(self, offline: Array, when: slice = slice(None)) -> Array:
        """After so many periods offline. With `when` as one period, `offline` may have any number of columns."""
        cost: Array = self.startup_cost[:, 0, when] + 0 * offline
        for colder in range(1, self.startup_cost.shape[1]):
            cost = np.where(offline >= self.startup_lag[:, colder, when], self.startup_cost[:, colder, when], cost)
        return cost

    def startup_costs(self, on: Array) -> Array:
        period, before = np.arange(self.shape[1]), np.where(self.initial_on, -1, -1 - self.initial_periods)
        last_on = np.maximum.accumulate(np.where(on, period, before), axis=1)
        return np.asarray(self.starts(on) * self.cost_of_start(period - shifted(last_on, 1, before) - 1))

    def cost_by_period(self, schedules: Schedules) -> Array:
        return np.asarray(schedules.on * self.hourly_cost(schedules.mw) + self.startup_costs(schedules.on))

    def cost(self, schedules: Schedules) -> Array:
        """Each unit's cost over all periods."""
        return np.asarray(self.cost_by_period(schedules).sum(axis=1))
