"""One unit's limits, cost and best profit, read straight from its terms. Times are in periods, and money is $."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import groupby

import numpy as np

from gridclear.verify.conditions import Array
from gridclear_schemas.energy.case import EnergyCase, Unit
from gridclear_schemas.energy.cost_curves import convex, points_of
from gridclear_schemas.energy.fields import PRODUCTS, periods_to_cover, periods_within
from gridclear_schemas.energy.offers import UnitTerms
from gridclear_schemas.energy.result import Schedule

MW_NOISE = 1e-4


def _limit(mw: Decimal | None) -> float:
    return math.inf if mw is None else float(mw)


def reserve_of(schedule: Schedule) -> list[Sequence[float]]:
    """By product and period."""
    return [(schedule.reserve_mw or {}).get(product) or [0.0] * len(schedule.mw) for product in PRODUCTS]


class Cost:
    """The cost of an hour on, and of a start, while one set of terms holds."""

    def __init__(self, terms: UnitTerms, minutes: Decimal) -> None:
        points = convex(points_of(terms.cost_curve or ()))
        self.corners, self._costs = [mw for mw, _ in points], [cost for _, cost in points]
        self._no_load, self.price, self.slope = float(terms.no_load_cost), float(terms.price or 0), float(terms.slope)
        colder = terms.startup_costs or ()
        self.starts = [(0, float(colder[0].cost if colder else terms.startup_cost))]
        self.starts += [(periods_to_cover(each.hours_offline, minutes), float(each.cost)) for each in colder[1:]]

    def hourly(self, mw: Array) -> Array:
        varying = np.interp(mw, self.corners, self._costs) if self.corners else mw * (self.price + self.slope * mw / 2)
        return np.asarray(self._no_load + varying)

    def rising_from(self, mw: float) -> float:
        """The price of the next MW, the square apart. A single point has its average cost."""
        if len(self.corners) < 2:
            return self._costs[0] / mw if self.corners and mw else self.price
        at = min(max(bisect_right(self.corners, mw), 1), len(self.corners) - 1)
        return (self._costs[at] - self._costs[at - 1]) / (self.corners[at] - self.corners[at - 1])

    def start(self, offline: float) -> float:
        return max(cost for lag, cost in self.starts if lag <= offline)


class UnitModel:
    def __init__(self, unit: Unit, case: EnergyCase) -> None:
        terms, periods, minutes = unit.terms, case.periods, case.period_minutes
        self.terms, self.periods, self.hours, self.store = terms, periods, case.period_hours, case.stores.get(unit.name)
        self.day, self.daily = case.periods_a_day, _limit(terms.daily_energy_mwh)
        products = max((PRODUCTS.index(reserve.product) + 1 for reserve in case.reserves), default=0)
        each_period, scheduled = terms.in_periods(periods), terms.self_schedule_mw or [None] * periods
        self.costs: list[Cost] = []
        self._spans: list[tuple[slice, Cost]] = []
        for _, alike in groupby(each_period, id):
            first, count = len(self.costs), len(list(alike))
            self._spans.append((slice(first, first + count), cost := Cost(each_period[first], minutes)))
            self.costs += [cost] * count
        self.minimum = [float(each.min_mw) for each in each_period]
        self.least = [float(mw or least) for mw, least in zip(scheduled, self.minimum, strict=True)]
        available = terms.available_mw or [None] * periods
        self.most = [min(float(each.max_mw), _limit(mw)) for each, mw in zip(each_period, available, strict=True)]
        self.must_run = [each.must_run or bool(mw) for each, mw in zip(each_period, scheduled, strict=True)]
        self.rise, self.fall = _limit(terms.ramp_up_mw) * self.hours, _limit(terms.ramp_down_mw) * self.hours
        self.at_start, self.at_stop = _limit(terms.startup_mw), _limit(terms.shutdown_mw)
        self.up, self.down = (
            max(1, periods_to_cover(each, minutes)) for each in (terms.min_up_hours, terms.min_down_hours)
        )
        self.time_before = math.inf if terms.initial_hours is None else periods_within(terms.initial_hours, minutes)
        self.mw_before, self.most_before = terms.initial_range or (math.nan, math.nan)
        has_none = terms.reserve_mw is None and bool(terms.available_mw or terms.self_schedule_mw)
        self.synchronized = 0.0 if has_none or not products else _limit(terms.reserve_mw)
        is_wider = products == 3 and terms.reserve_30_mw is not None
        self.spinning = _limit(terms.reserve_30_mw) if is_wider else self.synchronized
        self.synchronized = min(self.synchronized, self.spinning)
        self.is_quick = _limit(terms.start_minutes) <= 30
        self.offline_product = 1 if _limit(terms.start_minutes) <= 10 else 2
        is_wanted = self.is_quick and self.offline_product < products
        after_start = zip((min(most, self.at_start) for most in self.most), self.minimum, strict=True)
        self.offline = [max(mw, 0) if is_wanted and mw >= least else 0.0 for mw, least in after_start]

    def time_in_state(self, on: Sequence[int]) -> Iterator[tuple[int, bool, float]]:
        """Each period, whether the unit was on just before it, and for how long it had been so."""
        was_on, time = self.terms.initial_on, self.time_before
        for period, is_on in enumerate(on):
            yield period, was_on, time
            was_on, time = bool(is_on), time + 1 if bool(is_on) == was_on else 1

    def running_cost(self, mw: Array) -> Array:
        return np.concatenate([self.hours * cost.hourly(mw[span]) for span, cost in self._spans])

    def cost(self, schedule: Schedule) -> Array:
        """By period."""
        on = schedule.on or []
        starts = [
            self.costs[at].start(time) if on[at] and not was_on else 0 for at, was_on, time in self.time_in_state(on)
        ]
        return np.asarray(self.running_cost(np.array(schedule.mw)) * on + starts)

    def profit(self, schedule: Schedule, lmp: Array, reserve_price: Array) -> float:
        revenue = lmp @ schedule.mw + (reserve_price * reserve_of(schedule)).sum()
        return float(self.hours * revenue - self.cost(schedule).sum())

    def stored(self, mw: Sequence[float]) -> Array:
        assert self.store
        taken, given = np.maximum(np.negative(mw), 0), np.maximum(mw, 0)
        return np.asarray(
            float(self.store.initial_mwh) + self.hours * np.cumsum(float(self.store.efficiency) * taken - given)
        )

    def broken_energy(self, schedule: Schedule, *, to_the_end: bool = True) -> Iterator[tuple[str, int, str]]:
        noise = MW_NOISE + 1e-6 * self.periods
        for first in range(0, self.periods, self.day) if self.daily < math.inf else ():
            if (mwh := self.hours * sum(schedule.mw[first : first + self.day])) > self.daily + noise:
                yield "daily energy", first, f"it makes {mwh:g} MWh in the day that begins"
        if self.store:
            stored = self.stored(schedule.mw)
            for at in np.flatnonzero((stored < -noise) | (stored > float(self.store.energy_mwh) + noise))[:1].tolist():
                yield "storage", at, f"it would hold {stored[at]:g} MWh"
            if to_the_end and stored[-1] < float(self.store.least_final_mwh) - noise:
                yield "storage", self.periods - 1, f"it ends with only {stored[-1]:g} MWh"
            for at in np.flatnonzero(abs(stored - (schedule.stored_mwh or 0)) > noise)[:1].tolist():
                yield "storage", at, f"stored_mwh should be {stored[at]:g}"

    def broken_limits(self, schedule: Schedule) -> Iterator[tuple[str, int, str]]:
        """Each condition, its period, and what is wrong."""
        yield from self.broken_energy(schedule)
        yield from self.broken_power(schedule)

    def broken_power(self, schedule: Schedule) -> Iterator[tuple[str, int, str]]:
        on, mw, reserve = schedule.on or [], schedule.mw, reserve_of(schedule)
        before, upward_before = self.mw_before, self.mw_before
        for at, was_on, time in self.time_in_state(on):
            fast, primary, slow = (each[at] for each in reserve)
            upward = mw[at] + fast + slow
            if on[at] not in (0, 1) or min(fast, primary, slow) < 0:
                yield "form", at, "`on` must be 0 or 1, and no reserve negative"
            if bool(on[at]) != was_on and time < (self.up if was_on else self.down):
                yield "minimum times", at, f"it changes state after {time:g} periods {'on' if was_on else 'off'}"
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
                is_free = not was_on and time >= self.down
                if mw[at] or self.must_run[at]:
                    yield "unit limits", at, "it is off, but has output or must run"
                if fast + primary + slow > min(held, self.offline[at] * is_free) + MW_NOISE:
                    yield "reserve limits", at, "it holds reserve that it cannot start for"
                if was_on and upward_before > self.at_stop + MW_NOISE:
                    yield "ramps", at, f"it stops from {upward_before:g} MW"
            before, upward_before = mw[at], upward

    def best_periods(self, least: Array, most: Array, top: Array, lmp: Array, reserve_price: Array) -> Array:
        """The most that a period on can earn, with output from `least` to `most`, and reserve up to `top`."""
        limits = np.broadcast_arrays(least, most, top)
        best = [
            self._best_hour(cost, np.array(limits)[..., span], lmp[span], reserve_price[:, span])
            for span, cost in self._spans
        ]
        return np.asarray(self.hours * np.concatenate(best, axis=-1))

    def _best_hour(self, cost: Cost, limits: Array, lmp: Array, reserve_price: Array) -> Array:
        """The profit is concave, so its peak is at a corner or where a marginal cost meets a price."""
        least, most, top = limits
        outputs = [least, most, *(np.full(top.shape, mw) for mw in cost.corners)]
        if self.spinning:
            outputs += [top - self.synchronized, top - self.spinning]
        if cost.slope:
            outputs += [(lmp - given_up - cost.price) / cost.slope + 0 * top for given_up in (0, *reserve_price[::2])]
        mw = np.maximum(np.minimum(outputs, most), least)
        gain = lmp * mw - cost.hourly(mw)
        if self.spinning:
            fast, spinning = np.clip(top - mw, 0, self.synchronized), np.clip(top - mw, 0, self.spinning)
            gain += reserve_price[0] * fast + reserve_price[2] * (spinning - fast)
        return np.where(least <= most + 1e-7, gain.max(axis=0), -np.inf)

    def gain_from_one_period(self, schedule: Schedule, lmp: Array, reserve_price: Array) -> Array:
        """What it would gain in each period by changing that period's output and reserve alone."""
        on, mw, reserve = np.array(schedule.on, bool), np.array(schedule.mw), np.array(reserve_of(schedule))
        least, top = np.array(self.least), np.array(self.most)
        most = top
        if not self.moves_freely:
            was_on, stays_on = np.r_[self.terms.initial_on, on[:-1]], np.r_[on[1:], True]
            before = np.where(was_on, np.r_[self.mw_before, mw[:-1]], np.nan)
            after = np.where(stays_on, np.r_[mw[1:], np.nan], np.nan)
            top = np.fmin(
                np.minimum(top, np.where(stays_on, np.inf, self.at_stop)),
                np.where(was_on, before + self.rise, self.at_start),
            )
            least = np.fmax(np.fmax(least, before - self.fall), after + np.r_[reserve.sum(axis=0)[1:], 0] - self.rise)
            most = np.fmin(top, after + self.fall)
        earned = self.hours * (lmp * mw + (reserve_price * reserve).sum(axis=0)) - self.running_cost(mw)
        return np.where(on, self.best_periods(least, most, top, lmp, reserve_price) - earned, 0)

    def gain_without_coupling(self, schedule: Schedule, lmp: Array, reserve_price: Array) -> float:
        """With its commitment fixed, no schedule gains more than if ramps and energy were free."""
        on, (least, most) = np.array(schedule.on, bool), self.range_of_output()
        top = np.minimum(most, np.where(np.r_[self.terms.initial_on, on[:-1]], np.inf, self.at_start))
        top = np.minimum(top, np.where(np.r_[on[1:], True], np.inf, self.at_stop))
        best = np.where(
            on, self.best_periods(least, top, top, lmp, reserve_price) + self.running_cost(np.array(schedule.mw)), 0
        )
        for at, was_on, time in self.time_in_state(schedule.on or ()) if any(self.offline) else ():
            if not (on[at] or was_on) and time >= self.down:
                best[at] = self.hours * self.offline[at] * reserve_price[self.offline_product, at]
        return float(best.sum() - self.hours * (lmp @ schedule.mw + (reserve_price * reserve_of(schedule)).sum()))

    @property
    def moves_freely(self) -> bool:
        return min(self.rise, self.fall, self.at_start, self.at_stop) == math.inf

    @cached_property
    def has_free_ramps(self) -> bool:
        return self.periods == 1 or min(self.rise, self.fall) >= max(self.most) - min(self.minimum)

    @cached_property
    def has_free_energy(self) -> bool:
        days = (sum(self.most[first : first + self.day]) for first in range(0, self.periods, self.day))
        return not self.store and self.hours * max(days) <= self.daily

    @property
    def may_stay_off(self) -> bool:
        return not self.terms.initial_on and not any(self.must_run)

    def range_of_output(self, *, has_minimum: bool = True) -> tuple[Array, Array]:
        """The least and the most while on, with the ramps from the initial output."""
        least, most = np.array(self.least), np.array(self.most)
        if not has_minimum:
            least = np.where(np.array(self.terms.self_schedule_mw or 0, bool), least, np.minimum(least, 0))
        least[0], most[0] = (
            np.fmax(least[0], self.mw_before - self.fall),
            np.fmin(most[0], self.most_before + self.rise),
        )
        return least, most

    def most_available(self) -> Array:
        least, most = self.range_of_output()
        is_rested = self.terms.initial_on | (self.time_before + np.arange(self.periods) >= self.down)
        return np.asarray(most * (is_rested & (least <= most + 1e-7)))

    def most_profit(self, lmp: Array, reserve_price: Array) -> float:
        """The best profit if energy were free and ramps bound only at first: a walk over time on and time off."""
        least, most = self.range_of_output()
        if all(self.must_run) and self.terms.initial_on:
            return float(self.best_periods(least, most, most, lmp, reserve_price).sum())
        tops = np.minimum(
            most, np.array([[math.inf], [self.at_start], [self.at_stop], [min(self.at_start, self.at_stop)]])
        )
        plain, starting, stopping, both = self.best_periods(least + 0 * tops, tops, tops, lmp, reserve_price).tolist()
        idle = (self.hours * np.array(self.offline) * reserve_price[self.offline_product]).tolist()
        coldest = max(self.down, *(cost.starts[-1][0] for _, cost in self._spans))
        # The best value by time on, and by time off. No time off means that it has just chosen to stop.
        running: dict[float, float] = {}
        resting: dict[float, float] = {}
        (running if self.terms.initial_on else resting)[
            min(self.time_before, self.up if self.terms.initial_on else coldest)
        ] = 0
        if running and self.time_before >= self.up and not self.mw_before > self.at_stop + 1e-7:
            resting[0] = 0
        for at in range(self.periods):
            start = max(
                (value - self.costs[at].start(time) for time, value in resting.items() if time >= self.down),
                default=-math.inf,
            )
            stop = max(
                (value + stopping[at] for time, value in running.items() if time + 1 >= self.up), default=-math.inf
            )
            running = _a_period_later({time: value + plain[at] for time, value in running.items()}, self.up)
            running[1] = max(running.get(1, -math.inf), start + starting[at])
            waited = {time: value + idle[at] * (time >= self.down) for time, value in resting.items()}
            resting = {} if self.must_run[at] else _a_period_later(waited, coldest)
            resting[0] = max(stop, start + both[at] if self.up == 1 else -math.inf)
        return max([*running.values(), *resting.values()])


def _a_period_later(values: dict[float, float], longest: int) -> dict[float, float]:
    later: dict[float, float] = {}
    for time, value in values.items():
        if value > later.get(key := min(time + 1, longest), -math.inf):
            later[key] = value
    return later
