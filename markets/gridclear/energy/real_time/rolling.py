"""The rolling dispatch (PJM, Proposed Enhancements to Energy Price Formation, 2017, note 37).

Each interval is solved together with those that follow it, and only its own dispatch and prices bind.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from gridclear.energy.commitment.dispatch import Dispatched, dispatch_units
from gridclear.energy.commitment.search import Commitment, search_commitment
from gridclear.energy.model.best_response import profit, without_ramps
from gridclear.energy.model.fleet import Fleet, Schedules
from gridclear.energy.model.steps import SHED
from gridclear.energy.model.system import Duals, System
from gridclear.energy.model.terms import offered_fleet
from gridclear.energy.pricing.rules import price_by
from gridclear.energy.real_time.window import Plan, Standing
from gridclear.optimize.arrays import Array
from gridclear.optimize.solver import Bases
from gridclear.progress import Watcher, watcher, watching
from gridclear_schemas.energy.fields import PricingRule
from gridclear_schemas.energy.real_time import RealTimeCase
from gridclear_schemas.energy.result import EnergyResult
from gridclear_schemas.errors import InputError

_QUICK_MINUTES = 30
_LAST_RESORT = 0.5
"""As a share of the value of lost load: dearer than any offer, and cheaper than shedding."""


@dataclass(frozen=True)
class Rolled:
    dispatched: Dispatched
    duals: dict[PricingRule, Duals]
    warnings: list[str]


class _Interval(NamedTuple):
    system: System
    commitment: Commitment
    dispatched: Dispatched


def is_quick(case: RealTimeCase) -> Array:
    """One column: the units that real time may start and stop. One that is ever obliged to run follows its plan."""
    units = [unit.terms for unit in case.day_ahead.units]
    is_obliged = [
        any(unit.self_schedule_mw or ()) or any(each.must_run for each in unit.in_periods(case.day_ahead.periods))
        for unit in units
    ]
    starts_soon = [unit.start_minutes is not None and unit.start_minutes <= _QUICK_MINUTES for unit in units]
    return np.asarray(np.array(starts_soon, bool) & ~np.array(is_obliged, bool))[:, None]


def largest_online(fleet: Fleet, on: Array) -> Array:
    return np.asarray((fleet.cap * on).max(axis=0, initial=0))


def roll(case: RealTimeCase, ahead: EnergyResult) -> Rolled:
    roller, watch = _Roller(case, ahead), watcher()
    count, warnings = roller.system.periods, dict[str, list[int]]()
    dispatches: list[Dispatched] = []
    duals: dict[PricingRule, list[Duals]] = {rule: [] for rule in case.intervals.pricing}
    for interval in range(count):
        with watching(_telling(watch, f"real time: interval {interval + 1:,} of {count:,}")):
            system, commitment, dispatched = roller.advance(interval)
            prices = price_by(case.intervals.pricing, system, dispatched, commitment.relaxation)
        dispatches.append(dispatched)
        notes = ["The search hit its time limit"] * commitment.hit_time_limit
        for rule, each in prices.items():
            duals[rule].append(each.duals)
            notes += [f"{rule}: {each.warning}".removesuffix("; see dual_gap")] * bool(each.warning)
        for note in notes:
            warnings.setdefault(note, []).append(interval + 1)
    schedules = [each.schedules for each in dispatches]
    binding = Schedules(*(_firsts(getattr(each, part) for each in schedules) for part in ("on", "mw", "reserve")))
    rows = len(roller.system.base_rows.lower) // count
    return Rolled(
        Dispatched(
            binding, _firsts(each.step_mw for each in dispatches), _joined([each.duals for each in dispatches], rows)
        ),
        {rule: _joined(each, rows) for rule, each in duals.items()},
        [f"{note}, in {len(when):,} intervals from number {when[0]} on." for note, when in warnings.items()],
    )


def _telling(watch: Watcher, note: str) -> Watcher:
    return lambda _: watch(note)


def _firsts(windows: Iterable[Array]) -> Array:
    return np.stack([each[..., 0] for each in windows], axis=-1)


def _joined(windows: Sequence[Duals], rows: int) -> Duals:
    priced = [
        (limit._replace(period=interval), dual)
        for interval, duals in enumerate(windows)
        for limit, dual in zip(duals.limits, duals.lines, strict=True)
        if dual and not limit.period
    ]
    base = _firsts(each.base.reshape(rows, -1) for each in windows).ravel()
    return Duals(base, [limit for limit, _ in priced], np.array([dual for _, dual in priced]))


class _Roller:
    """The network's factors, the fleet, the line limits and the dispatch's bases pass from each solve to the next."""

    def __init__(self, case: RealTimeCase, ahead: EnergyResult) -> None:
        self.system = system = System(case.intervals)
        units, offered = case.intervals.units, offered_fleet(case.intervals, system.grid.index)
        on, mw = (
            np.repeat(
                np.reshape([getattr(ahead.dispatch[unit.name], part) for unit in units], (-1, ahead.periods)),
                case.intervals_a_period,
                axis=1,
            )
            for part in ("on", "mw")
        )
        self._plan = Plan(offered, is_quick(case), on.astype(bool), mw)
        self._length = 1 + math.ceil(case.look_ahead_minutes / case.period_minutes)
        self._foreseen_load = _forecasts(
            system.grid.buses, {row.name: row.forecast_mw for row in case.buses}, system.periods
        )
        forecasts = {row.resource: row.forecast_mw for row in case.available}
        self._foreseen_mw = _forecasts([unit.name for unit in units], forecasts, system.periods)
        before = np.reshape([np.mean(unit.terms.initial_range or np.nan) for unit in units], (-1, 1))
        self._standing = Standing(
            offered.initial_on, offered.initial_periods, before, 0 * offered.min_up, offered.refill[:, :1]
        )
        self._last = Commitment(offered.initial_on, None, False, [])
        self._bases = Bases()

    def advance(self, interval: int) -> _Interval:
        periods = slice(interval, interval + self._length)
        fleet = self._plan.window(periods, self._standing, self._foreseen_mw[:, periods])
        solved = (self._keeping_energy if fleet.has_reservoir.any() else self._solve)(periods, fleet)
        self._standing = self._standing.after(solved.system.fleet, solved.dispatched.exact())
        self._last = solved.commitment
        return solved

    def _keeping_energy(self, periods: slice, fleet: Fleet) -> _Interval:
        """Where keeping to the plan would shed load or leave no dispatch, reservoirs give up as little as will do."""
        with suppress(InputError):
            solved = self._solve(periods, fleet)
            if not solved.dispatched.step_mw[solved.system.steps.sort == SHED].any():
                return solved
        released, case = self._plan.released(fleet, periods), self.system.case
        last_resort = (
            _LAST_RESORT * float(case.value_of_lost_load or case.price_cap) * fleet.has_reservoir[:, None, None]
        )
        sparing = self._solve(periods, replace(released, price=released.price + last_resort))
        kept = np.fmin(fleet.least_stored, fleet.stored(sparing.dispatched.exact().mw).clip(0))
        return self._solve(periods, replace(released, least_stored=kept))

    def _solve(self, periods: slice, fleet: Fleet) -> _Interval:
        load, foreseen = self.system.load[:, periods].copy(), self._foreseen_load[:, periods]
        load[:, 1:] = np.where(np.isnan(foreseen), load, foreseen)[:, 1:]
        # The search takes the quick units as they stand. Dispatch and prices follow those that it chooses.
        offered, staying = self._plan.offered.during(periods), fleet.must_be_on | (fleet.may_be_on & fleet.initial_on)
        system = self.system.during(periods, fleet, load, largest_online(offered, staying))
        limits = [limit for limit in self._last.limits if limit.period < system.periods]
        if unchanged := self._unchanged(system, Commitment(staying, None, False, limits)):
            return unchanged
        commitment = search_commitment(system, limits)
        system = self.system.during(periods, fleet, load, largest_online(offered, commitment.on))
        return _Interval(system, commitment, dispatch_units(system, commitment, self._bases))

    def _unchanged(self, system: System, staying: Commitment) -> _Interval | None:
        """In most intervals no quick unit should start or stop, and the dispatch's own prices prove it.

        At those prices, what all units could gain by another schedule bounds what the system could save.
        """
        is_open = system.fleet.has_choice
        fleet = system.fleet.take(is_open)
        if (staying.on[is_open] != fleet.initial_on).any():
            return None
        try:
            dispatched = dispatch_units(system, staying, self._bases)
        except InputError:
            return None
        schedules, prices = dispatched.exact(), system.offered_prices(system.prices(dispatched.duals), fleet)
        gains = profit(fleet, without_ramps(fleet, *prices), *prices) - profit(fleet, schedules.take(is_open), *prices)
        allowed = float(system.case.gap) * abs(system.objective(schedules, dispatched.step_mw))
        is_plain = dispatched.direction is None and not dispatched.step_mw[system.steps.sort == SHED].any()
        if is_plain and gains.clip(0).sum() <= allowed:
            return _Interval(system, replace(staying, limits=dispatched.duals.limits), dispatched)
        return None


def _forecasts(names: Sequence[str], given: dict[str, tuple[Decimal, ...] | None], count: int) -> Array:
    return np.array([given.get(name) or [np.nan] * count for name in names], float).reshape(-1, count)
