"""One unit's limits, cost and best profit, read straight from its terms."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property

import numpy as np

from gridclear.verify.conditions import Array
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.energy.offers import UnitTerms
from gridclear_schemas.energy.result import Schedule

MW_NOISE = 1e-4


def _limit(mw: Decimal | None) -> float:
    return math.inf if mw is None else float(mw)


def reserve_of(schedule: Schedule) -> list[Sequence[float]]:
    """By product and period."""
    return [(schedule.reserve_mw or {}).get(product) or [0.0] * len(schedule.mw) for product in PRODUCTS]


class UnitModel:
    def __init__(self, terms: UnitTerms, periods: int, products: int) -> None:
        """`products` is how many of them, from the fastest on, count toward any that is bought."""
        self.terms, self.periods = terms, periods
        self.least = [float(mw or terms.min_mw) for mw in terms.self_schedule_mw or [None] * periods]
        self.most = [float(mw) for mw in terms.available_mw or [terms.max_mw] * periods]
        self.must_run = [terms.must_run or bool(mw) for mw in terms.self_schedule_mw or [None] * periods]
        self.rise, self.fall = _limit(terms.ramp_up_mw), _limit(terms.ramp_down_mw)
        self.at_start, self.at_stop = _limit(terms.startup_mw), _limit(terms.shutdown_mw)
        self.up, self.down = max(1, int(terms.min_up_hours)), max(1, int(terms.min_down_hours))
        self.hours_before = _limit(terms.initial_hours)
        self.mw_before = float(terms.initial_mw) if terms.initial_on and terms.initial_mw is not None else math.nan
        has_none = terms.reserve_mw is None and bool(terms.available_mw or terms.self_schedule_mw)
        self.synchronized = 0.0 if has_none or not products else _limit(terms.reserve_mw)
        is_wider = products == 3 and terms.reserve_30_mw is not None
        self.spinning = _limit(terms.reserve_30_mw) if is_wider else self.synchronized
        self.synchronized = min(self.synchronized, self.spinning)
        minutes = _limit(terms.start_minutes)
        self.offline_product = 1 if minutes <= 10 else 2
        is_quick = minutes <= 30 and self.offline_product < products
        after_start = (min(most, self.at_start) for most in self.most)
        self.offline = [max(mw, 0) if is_quick and mw >= float(terms.min_mw) else 0.0 for mw in after_start]
        self._lags = [int(each.hours_offline) for each in (terms.startup_costs or ())[1:]]
        self._start_costs = [float(each.cost) for each in terms.startup_costs or ()] or [float(terms.startup_cost)]
        self._corners = [float(point.mw) for point in terms.cost_curve or ()]
        self._costs = [float(point.cost) for point in terms.cost_curve or ()]
        self._no_load, self._price, self._slope = float(terms.no_load_cost), float(terms.price or 0), float(terms.slope)

    def hourly_cost(self, mw: Array) -> Array:
        varying = (
            np.interp(mw, self._corners, self._costs) if self._corners else mw * (self._price + self._slope * mw / 2)
        )
        return np.asarray(self._no_load + varying)

    def start_cost(self, hours_offline: float) -> float:
        return self._start_costs[bisect_right(self._lags, hours_offline)]

    def hours_in_state(self, on: Sequence[int]) -> Iterator[tuple[int, bool, float]]:
        """Each period, whether the unit was on just before it, and for how long it had been so."""
        was_on, hours = self.terms.initial_on, self.hours_before
        for period, is_on in enumerate(on):
            yield period, was_on, hours
            was_on, hours = bool(is_on), hours + 1 if bool(is_on) == was_on else 1

    def cost(self, schedule: Schedule) -> float:
        on = schedule.on or []
        starts = [self.start_cost(hours) for at, was_on, hours in self.hours_in_state(on) if on[at] and not was_on]
        return float(self.hourly_cost(np.array(schedule.mw)) @ np.array(on)) + sum(starts)

    def broken_limits(self, schedule: Schedule) -> Iterator[tuple[str, int, str]]:
        """Each condition, its period, and what is wrong."""
        on, mw, reserve = schedule.on or [], schedule.mw, reserve_of(schedule)
        before, upward_before = self.mw_before, self.mw_before
        for at, was_on, hours in self.hours_in_state(on):
            fast, primary, slow = (each[at] for each in reserve)
            upward = mw[at] + fast + slow
            if on[at] not in (0, 1) or min(fast, primary, slow) < 0:
                yield "form", at, "`on` must be 0 or 1, and no reserve negative"
            if bool(on[at]) != was_on and hours < (self.up if was_on else self.down):
                yield "minimum times", at, f"it changes state after {hours:g} hours {'on' if was_on else 'off'}"
            if on[at]:
                if mw[at] < self.least[at] - MW_NOISE or upward > self.most[at] + MW_NOISE:
                    yield (
                        "unit limits",
                        at,
                        f"{mw[at]:g} MW and its reserve lie outside {self.least[at]:g} to {self.most[at]:g}",
                    )
                if primary or fast > self.synchronized + MW_NOISE or fast + slow > self.spinning + MW_NOISE:
                    yield "reserve limits", at, "it holds more reserve than it offered"
                if was_on and (upward - before > self.rise + MW_NOISE or before - mw[at] > self.fall + MW_NOISE):
                    yield "ramps", at, f"it goes from {before:g} to {mw[at]:g} MW, with {fast + slow:g} MW of reserve"
                if not was_on and upward > self.at_start + MW_NOISE:
                    yield "ramps", at, f"it starts at {upward:g} MW"
            else:
                held = reserve[self.offline_product][at]
                is_free = not was_on and hours >= self.down
                if mw[at] or self.must_run[at]:
                    yield "unit limits", at, "it is off, but has output or must run"
                if fast + primary + slow > min(held, self.offline[at] * is_free) + MW_NOISE:
                    yield "reserve limits", at, "it holds reserve that it cannot start for"
                if was_on and upward_before > self.at_stop + MW_NOISE:
                    yield "ramps", at, f"it stops from {upward_before:g} MW"
            before, upward_before = mw[at], upward

    def best_hours(self, least: Array, most: Array, top: Array, lmp: Array, reserve_price: Array) -> Array:
        """The most that an hour on can earn, with output from `least` to `most`, and reserve up to `top`.

        The profit is concave, so its peak is at a corner or where a marginal cost meets a price.
        """
        outputs = [least, most, *(np.full(top.shape, mw) for mw in self._corners)]
        if self.spinning:
            outputs += [top - self.synchronized, top - self.spinning]
        if self._slope:
            outputs += [(lmp - given_up - self._price) / self._slope + 0 * top for given_up in (0, *reserve_price[::2])]
        mw = np.maximum(np.minimum(outputs, most), least)
        gain = lmp * mw - self.hourly_cost(mw)
        if self.spinning:
            fast, spinning = np.clip(top - mw, 0, self.synchronized), np.clip(top - mw, 0, self.spinning)
            gain += reserve_price[0] * fast + reserve_price[2] * (spinning - fast)
        return np.where(least <= most + 1e-7, gain.max(axis=0), -np.inf)

    def gain_from_one_hour(self, schedule: Schedule, lmp: Array, reserve_price: Array) -> Array:
        """What it would gain in each period by changing that period's output and reserve alone."""
        on, mw, reserve = np.array(schedule.on, bool), np.array(schedule.mw), np.array(reserve_of(schedule))
        least, top = np.array(self.least), np.array(self.most)
        most = top
        if min(self.rise, self.fall, self.at_start, self.at_stop) < math.inf:
            was_on, stays_on = np.r_[self.terms.initial_on, on[:-1]], np.r_[on[1:], True]
            before = np.where(was_on, np.r_[self.mw_before, mw[:-1]], np.nan)
            after = np.where(stays_on, np.r_[mw[1:], np.nan], np.nan)
            top = np.fmin(
                np.minimum(top, np.where(stays_on, np.inf, self.at_stop)),
                np.where(was_on, before + self.rise, self.at_start),
            )
            least = np.fmax(np.fmax(least, before - self.fall), after + np.r_[reserve.sum(axis=0)[1:], 0] - self.rise)
            most = np.fmin(top, after + self.fall)
        earned = lmp * mw + (reserve_price * reserve).sum(axis=0) - self.hourly_cost(mw)
        return np.where(on, self.best_hours(least, most, top, lmp, reserve_price) - earned, 0)

    @cached_property
    def has_free_ramps(self) -> bool:
        return self.periods == 1 or min(self.rise, self.fall) >= max(self.most) - float(self.terms.min_mw)

    @property
    def may_stay_off(self) -> bool:
        return not self.terms.initial_on and not any(self.must_run)

    def range_of_output(self) -> tuple[Array, Array]:
        """The least and the most while on, with the ramps from the initial output."""
        least, most = np.array(self.least), np.array(self.most)
        least[0], most[0] = np.fmax(least[0], self.mw_before - self.fall), np.fmin(most[0], self.mw_before + self.rise)
        return least, most

    def most_available(self) -> Array:
        least, most = self.range_of_output()
        is_rested = self.terms.initial_on | (self.hours_before + np.arange(self.periods) >= self.down)
        return np.asarray(most * (is_rested & (least <= most + 1e-7)))

    def most_profit(self, lmp: Array, reserve_price: Array) -> float:
        """The best profit if ramps bound only in the first period: a walk over hours on and hours off."""
        least, most = self.range_of_output()
        if self.terms.must_run and self.terms.initial_on:
            return float(self.best_hours(least, most, most, lmp, reserve_price).sum())
        tops = np.minimum(
            most, np.array([[math.inf], [self.at_start], [self.at_stop], [min(self.at_start, self.at_stop)]])
        )
        plain, starting, stopping, both = self.best_hours(least + 0 * tops, tops, tops, lmp, reserve_price).tolist()
        idle = (np.array(self.offline) * reserve_price[self.offline_product]).tolist()
        coldest = max([self.down, *self._lags])
        # The best value by hours on, and by hours off. 0 hours off means that it has just chosen to stop.
        running: dict[float, float] = {}
        resting: dict[float, float] = {}
        (running if self.terms.initial_on else resting)[
            min(self.hours_before, self.up if self.terms.initial_on else coldest)
        ] = 0
        if running and self.hours_before >= self.up and not self.mw_before > self.at_stop + 1e-7:
            resting[0] = 0
        for at in range(self.periods):
            start = max(
                (value - self.start_cost(hours) for hours, value in resting.items() if hours >= self.down),
                default=-math.inf,
            )
            stop = max(
                (value + stopping[at] for hours, value in running.items() if hours + 1 >= self.up), default=-math.inf
            )
            running = _an_hour_later({hours: value + plain[at] for hours, value in running.items()}, self.up)
            running[1] = max(running.get(1, -math.inf), start + starting[at])
            waited = {hours: value + idle[at] * (hours >= self.down) for hours, value in resting.items()}
            resting = {} if self.must_run[at] else _an_hour_later(waited, coldest)
            resting[0] = max(stop, start + both[at] if self.up == 1 else -math.inf)
        return max([*running.values(), *resting.values()])


def _an_hour_later(values: dict[float, float], longest: int) -> dict[float, float]:
    later: dict[float, float] = {}
    for hours, value in values.items():
        if value > later.get(key := min(hours + 1, longest), -math.inf):
            later[key] = value
    return later
