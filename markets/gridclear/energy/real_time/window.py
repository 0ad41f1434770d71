"""What the units may do in one interval and its look-ahead, given the day-ahead plan and where they stand."""

from dataclasses import dataclass, replace

import numpy as np

from gridclear.energy.model.fleet import NOISE_MW, Fleet, Schedules
from gridclear.energy.model.terms import is_on_for_free
from gridclear.optimize.arrays import Array, shifted

_PRINTED_MW = 1e-6


@dataclass(frozen=True)
class Standing:
    """Where the last interval left each unit. Each array is one column."""

    on: Array
    periods: Array
    """How long it has been on, or off."""
    mw: Array
    """NaN if it is off or not known."""
    reserve: Array
    stored: Array

    def after(self, fleet: Fleet, schedules: Schedules) -> "Standing":
        """After the first interval of a window."""
        on, mw = schedules.on[:, :1], schedules.mw[:, :1]
        stored = fleet.stored(schedules.mw)[:, :1].clip(0, fleet.most_stored)
        periods = np.where(on == self.on, self.periods + 1, 1)
        return Standing(on, periods, np.where(on, mw, np.nan), schedules.reserve[:, :, :1].sum(axis=1), stored)


class Plan:
    """What the day-ahead market leaves of the fleet's freedom. `on` and `mw` are its schedules, by interval."""

    def __init__(self, offered: Fleet, is_quick: Array, on: Array, mw: Array) -> None:
        self.offered, self.is_quick = offered, is_quick
        on = _after_trips(offered, on)
        trips_next = shifted(~offered.may_be_on, -1, False)
        ceiling = np.where(shifted(offered.stops(on), -1, False) & ~trips_next & ~is_quick, offered.shutdown_mw, np.inf)
        for period in reversed(range(on.shape[1] - 1)):
            before_the_next = np.where(
                on[:, period + 1], ceiling[:, period + 1] + offered.ramp_down[:, period + 1], np.inf
            )
            ceiling[:, period] = np.minimum(ceiling[:, period], before_the_next)
        # A slow unit's stop may lie beyond the look-ahead, so the way down to it stands in its limits.
        self._fleet = replace(
            offered,
            cap=np.minimum(offered.cap, np.maximum(ceiling, offered.least)),
            shutdown_mw=np.where(is_quick & ~trips_next, offered.shutdown_mw, np.inf),
            min_up=np.where(is_quick, offered.min_up, 1),
            must_be_on=on & ~is_quick,
            may_be_on=np.where(is_quick, offered.may_be_on, on),
        )
        is_storage = offered.is_storage[:, None]
        self._owed = np.where(is_storage, 0, _later_that_day(offered, offered.least * self._fleet.must_be_on))
        self._planned = np.nan_to_num(np.where(is_storage, offered.stored(mw), _later_that_day(offered, mw)))

    def window(self, periods: slice, standing: Standing, foreseen_mw: Array) -> Fleet:
        """`foreseen_mw` are the forecasts of availability, or NaN."""
        fleet = self._fleet.during(periods)
        refill = fleet.refill.copy()
        refill[:, :1] = np.where(np.isnan(refill[:, :1]), standing.stored, refill[:, :1])
        fleet = replace(fleet, refill=refill, initial_on=standing.on, initial_periods=standing.periods)
        offered = fleet.min_mw + fleet.width.sum(axis=1)
        cap = np.where(np.isnan(foreseen_mw), fleet.cap, np.clip(foreseen_mw, fleet.least, offered))
        spare = np.where(fleet.is_storage[:, None], np.nan, refill[:, :1] - self._owed[:, periods][:, :1])
        cap[:, :1] = np.fmin(fleet.cap[:, :1], np.maximum(spare, fleet.least[:, :1]))
        may_be_on = fleet.may_be_on.copy()
        may_be_on[:, :1] &= ~(self.is_quick & (spare < fleet.least[:, :1] - NOISE_MW))
        fleet = self._from(replace(fleet, cap=cap, may_be_on=may_be_on), standing)
        return self._with_energy(fleet, periods)

    def _from(self, fleet: Fleet, standing: Standing) -> Fleet:
        """A limit that moves faster than the ramp takes the unit with it, and a trip ends any duty to run."""
        least, is_quick = fleet.least, self.is_quick
        low = np.minimum(standing.mw, fleet.cap[:, :1] + fleet.ramp_down[:, :1])
        high = np.maximum(standing.mw, least[:, :1] - fleet.ramp_up[:, :1])
        begun = replace(fleet, shutdown_mw=fleet.shutdown_mw + np.inf).starting_from(low, high)
        must_be_on = begun.must_be_on.copy()
        must_be_on[:, :1] |= standing.mw + standing.reserve > self.offered.shutdown_mw[:, :1] + 2 * _PRINTED_MW
        must_be_on &= np.minimum.accumulate(fleet.may_be_on, axis=1)
        restart = np.where(fleet.starts(fleet.must_be_on), least, 0).max(axis=1, keepdims=True)
        begun = replace(
            begun,
            ramp_up=np.maximum(fleet.ramp_up, least - shifted(least, 1, np.inf)),
            ramp_down=np.maximum(fleet.ramp_down, shifted(begun.cap, 1, -np.inf) - begun.cap),
            startup_mw=np.maximum(fleet.startup_mw, restart),
            shutdown_mw=fleet.shutdown_mw,
            must_be_on=np.where(is_quick, must_be_on, fleet.must_be_on),
            may_be_on=np.where(is_quick, begun.may_be_on & fleet.may_be_on, fleet.may_be_on),
        )
        return begun.committed(begun.must_be_on | (is_quick & is_on_for_free(begun)), begun.may_be_on)

    def _with_energy(self, fleet: Fleet, periods: slice) -> Fleet:
        """At the window's end a store holds what the plan does, and a daily limit keeps what the plan uses later."""
        least_stored = self._owed[:, periods].copy()
        least_stored[:, -1] = np.maximum(least_stored[:, -1], self._planned[:, periods][:, -1])
        return _keeping(fleet, least_stored)

    def released(self, fleet: Fleet, periods: slice) -> Fleet:
        """A window whose reservoirs keep only what their units' minimums will need."""
        # Only the present interval binds, so a unit that is running out need not be held to its ramps after it.
        is_later = fleet.has_reservoir[:, None] & (np.arange(fleet.shape[1]) > 0)
        return replace(
            _keeping(fleet, self._owed[:, periods]),
            ramp_down=np.where(is_later, np.inf, fleet.ramp_down),
            shutdown_mw=np.where(fleet.has_reservoir[:, None], np.inf, fleet.shutdown_mw),
            must_be_on=fleet.must_be_on & ~(is_later & self.is_quick),
        )


def _keeping(fleet: Fleet, least_stored: Array) -> Fleet:
    fullest = np.nan_to_num(np.minimum(fleet.stored(fleet.least * fleet.must_be_on), fleet.most_stored))
    return replace(fleet, least_stored=np.minimum(least_stored, fullest).clip(0))


def _after_trips(fleet: Fleet, planned: Array) -> Array:
    """A unit that trips stays off for its minimum down time, and then takes up its plan again."""
    on, was_on, periods = planned & fleet.may_be_on, fleet.initial_on[:, 0], fleet.initial_periods[:, 0]
    for now in on.T:
        now &= was_on | (periods >= fleet.min_down[:, 0])
        was_on, periods = now, np.where(now == was_on, periods + 1, 1)
    return np.asarray(on)


def _later_that_day(fleet: Fleet, mw: Array) -> Array:
    """For each unit with a reservoir: the output that follows each period, until the next refill."""
    later = np.zeros(fleet.shape)
    for period in reversed(range(fleet.shape[1] - 1)):
        later[:, period] = np.isnan(fleet.refill[:, period + 1]) * (later[:, period + 1] + mw[:, period + 1])
    return np.asarray(later * fleet.has_reservoir[:, None])
