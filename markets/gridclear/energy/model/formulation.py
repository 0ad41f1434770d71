"""The units' own constraints.

This is the tight three-binary model of Knueven, Ostrowski and Watson (INFORMS Journal on Computing, On Mixed-Integer
Programming Formulations for the Unit Commitment Problem, 2020). Output is measured from the minimum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridclear.energy.model.fleet import NOISE_MW, Fleet, Schedules
from gridclear.optimize.arrays import Array, Sparse, shifted
from gridclear.optimize.program import Builder, Linear
from gridclear_schemas.energy.fields import PRODUCTS


@dataclass(frozen=True)
class Units:
    """The units' variables in one program."""

    fleet: Fleet
    on: Linear
    mw: Linear
    reserve: tuple[Linear, ...]
    """By product."""
    held: tuple[Linear, ...]
    """The variables for reserve held while on, where that is not simply the headroom."""
    offline: tuple[Linear, ...]
    """The part of each that units hold while off."""
    segments: tuple[Linear, ...]
    charging: Linear
    """1 where storage that could waste energy may charge, and 0 where it may discharge."""
    cost: Linear
    is_squared: Array
    """The unit-periods that have a column with a quadratic cost."""
    columns: int

    @cached_property
    def readout(self) -> tuple[Sparse, ...]:
        """From a solution to `on`, `mw` and each reserve, by unit and period."""
        cell = np.arange(self.fleet.cap.size).reshape(self.fleet.shape)
        return tuple(each.matrix(cell, (cell.size, self.columns)) for each in (self.on, self.mw, *self.reserve))

    def share_on(self, solution: Array) -> Array:
        return np.asarray(self.readout[0] @ solution[: self.columns]).reshape(self.fleet.shape)

    def read(self, variables: Linear, solution: Array) -> Array:
        return sum((factor * solution[column] for factor, column in variables.terms), np.zeros(self.fleet.shape))

    def wasted(self, solution: Array) -> Array:
        """Where storage charges and discharges at once: 1 if it ends up emptier, −1 if fuller, and elsewhere 0."""
        fleet = self.fleet
        if not fleet.could_waste.any():
            return np.zeros(fleet.shape, int)
        charge, discharge = -fleet.min_mw - self.read(self.segments[0], solution), self.read(self.segments[1], solution)
        is_both = fleet.could_waste & (np.minimum(charge, discharge) > NOISE_MW)
        return np.asarray(is_both * np.where(discharge > charge * fleet.efficiency, 1, -1))

    def schedules(self, solution: Array, *, is_whole: bool = True) -> Schedules:
        on, mw, *reserve = (np.reshape(each @ solution[: self.columns], self.fleet.shape) for each in self.readout)
        return Schedules(on > 0.5, np.where(on > 0.5, mw, 0) if is_whole else mw, np.stack(reserve, axis=1).clip(0))


def formulate(builder: Builder, fleet: Fleet) -> Units:
    on, start, stop = _commitment(builder, fleet)
    room = np.maximum(fleet.cap - fleet.min_mw, 0) * fleet.may_be_on
    bounds = _Bounds(builder, fleet, on, start, stop)

    above, cost = Linear(), fleet.cost_at_min * on + _startup_cost(builder, fleet, start, stop)
    # Where only its maximum limits a unit's reserve, it holds all its headroom. That saves a column and a row.
    holds_all = (fleet.reserve_10 >= room) & (np.minimum(fleet.startup_mw, fleet.shutdown_mw) >= fleet.cap)
    holds_all &= ~fleet.is_ramp_limited[:, None]
    has_segments = ((fleet.width > 0).sum(axis=1) > 1) | holds_all
    below, segments = np.zeros_like(fleet.min_mw), []
    for width, price in fleet.segments:
        size = np.clip(room - below, 0, width)
        segments.append(segment := builder.variables(0, size))
        bounds.while_on(segment, below, size, has_segments & (size > 0))
        above, cost, below = above + segment, cost + price * segment, below + width
    builder.at_most((fleet.least - fleet.min_mw) * on, above, fleet.may_be_on & (fleet.least > fleet.min_mw))

    chosen = builder.variables(0, np.minimum(fleet.reserve_10, room) * ~holds_all)
    synchronized = chosen + (holds_all & (room > 0)) * (room * on - above)
    has_slower = (fleet.reserve_30 > fleet.reserve_10) & ~holds_all
    slower = builder.variables(0, np.minimum(fleet.reserve_30, room) * has_slower)
    for held, most in ((synchronized, fleet.reserve_10), (synchronized + slower, fleet.reserve_30)):
        builder.at_most(held, np.minimum(most, room) * on, (most > 0) & (most < room))
    offline = builder.variables(0, fleet.offline_reserve * ~fleet.must_be_on)
    _minimum_times(builder, fleet, on, start, stop, offline)

    upward = above + synchronized + slower
    bounds.output(above, upward, room, ~holds_all & (~has_segments | (fleet.reserve_30 > 0)))
    bounds.ramps(above, upward, room)

    mw = fleet.min_mw * on + above
    charging = _reservoirs(builder, fleet, mw, segments[0]) if fleet.has_reservoir.any() else Linear()
    is_quadratic = (fleet.slope > 0) & fleet.may_be_on
    if is_quadratic.any():
        # The paper's relaxation squares the whole output, not the output for each unit of commitment.
        least = np.where(fleet.must_be_on, fleet.least, np.minimum(fleet.min_mw, 0)) * is_quadratic
        most = np.where(fleet.must_be_on, np.maximum(fleet.cap, least), np.maximum(fleet.cap, 0)) * is_quadratic
        builder.equal(builder.variables(least, most, slope=fleet.slope), mw, most > least)
        cost += Linear.constant((most == least) * fleet.slope * least**2 / 2)
        is_quadratic = most > least
    by_product = [(fleet.offline_product == product)[:, None] * offline for product in range(len(PRODUCTS))]
    reserve = (synchronized, by_product[1], by_product[2] + slower)
    return Units(
        fleet,
        on,
        mw,
        reserve,
        (chosen, slower),
        tuple(by_product),
        tuple(segments),
        charging,
        cost,
        is_quadratic,
        builder.column_count,
    )


def _reservoirs(builder: Builder, fleet: Fleet, mw: Linear, first_segment: Linear) -> Linear:
    """What is held falls by the output, and by what charging loses. Returns the choice between charging and not."""
    has_one = np.broadcast_to(fleet.has_reservoir[:, None], fleet.shape)
    stored = builder.variables(fleet.least_stored, np.where(has_one, fleet.most_stored, 0))
    before = np.isnan(fleet.refill) * stored.earlier() + Linear.constant(np.nan_to_num(fleet.refill))
    charge = fleet.is_storage[:, None] * (Linear.constant(-fleet.min_mw) - first_segment)
    builder.equal(stored, before - mw - np.nan_to_num(1 - fleet.efficiency) * charge, has_one)
    charging = builder.variables(0, fleet.could_waste * 1.0, integer=True)
    builder.at_most(charge, -fleet.min_mw * charging, fleet.could_waste)
    builder.at_most(mw + charge, Linear.constant(fleet.cap) - fleet.cap * charging, fleet.could_waste)
    return charging


def _commitment(builder: Builder, fleet: Fleet) -> tuple[Linear, Linear, Linear]:
    must, may = fleet.must_be_on, fleet.may_be_on
    must_before, may_before = shifted(must, 1, fleet.initial_on), shifted(may, 1, fleet.initial_on)
    can_start = fleet.startup_mw >= fleet.least - NOISE_MW
    can_stop = shifted(fleet.shutdown_mw >= fleet.least - NOISE_MW, 1, True)
    on = builder.variables(must, may * 1.0, integer=True)
    start = builder.variables(must & ~may_before, (may & ~must_before & can_start) * 1.0)
    stop = builder.variables(must_before & ~may, (may_before & ~must & can_stop) * 1.0)
    before = on.earlier() + Linear.constant(shifted(np.zeros(fleet.shape), 1, fleet.initial_on))
    builder.equal(on - before, start - stop, (must != may) | (must_before != may_before))
    return on, start, stop


def _within(events: Linear, nearest: Array | int, farthest: Array, periods: int) -> Linear:
    """The sum of the events from `nearest` periods back to just short of `farthest`."""
    lags = range(int(np.min(nearest, initial=periods)), min(int(farthest.max(initial=0)), periods))
    return sum((((nearest <= lag) & (lag < farthest)) * events.earlier(lag) for lag in lags), Linear())


def _minimum_times(builder: Builder, fleet: Fleet, on: Linear, start: Linear, stop: Linear, offline: Linear) -> None:
    """Rajan and Takriti's inequalities. Offline reserve needs the same room as a start."""
    periods, reserve = fleet.shape[1], fleet.offline_reserve
    matters = np.broadcast_to(fleet.has_choice[:, None] | reserve.any(axis=1, keepdims=True), fleet.shape)
    builder.at_most(_within(start, 0, fleet.min_up * matters[:, :1], periods), on, matters)
    unavailable = on + _within(stop, 0, fleet.min_down * matters[:, :1], periods)
    held = np.divide(1, reserve, out=np.zeros(fleet.shape), where=reserve > 0) * offline
    builder.at_most(unavailable + held, Linear.constant(np.ones(fleet.shape)), matters)


def _startup_cost(builder: Builder, fleet: Fleet, start: Linear, stop: Linear) -> Linear:
    """Every start pays the coldest cost, and gets some back if it is matched with a stop not long before."""
    periods, cold = fleet.shape[1], fleet.startup_cost[:, -1]
    may_start = fleet.may_be_on & ~shifted(fleet.must_be_on, 1, fleet.initial_on)
    may_stop = ~fleet.must_be_on & shifted(fleet.may_be_on, 1, fleet.initial_on)
    first_saving = cold - fleet.cost_of_start(fleet.initial_periods + np.arange(periods))
    is_first = may_start & ~fleet.initial_on & ~shifted(np.maximum.accumulate(fleet.must_be_on, axis=1), 1, False)
    first = builder.variables(0, (is_first & (first_saving > 0)) * 1.0)
    cost: Linear = cold * start - first_saving * first
    by_start, by_stop, rests = first, Linear(), may_start
    for offline in range(1, min(periods, int(fleet.startup_lag.max(initial=0)))):
        rests = rests & ~shifted(fleet.must_be_on, offline, True)
        saving = cold - fleet.cost_of_start(np.array(offline))
        possible = rests & shifted(may_stop, offline, False) & (offline >= fleet.min_down) & (saving > 0)
        if possible.any():
            match = builder.variables(0, possible * 1.0)
            cost, by_start, by_stop = cost - saving * match, by_start + match, by_stop + match.earlier(-offline)
    has_saving = (fleet.startup_cost[:, 0] < cold).any(axis=1, keepdims=True)
    builder.at_most(by_start, start, may_start & has_saving)
    builder.at_most(by_stop, stop, may_stop & has_saving)
    is_last = np.arange(periods) == periods - 1
    once = Linear.constant(np.ones(fleet.shape))
    builder.at_most(
        _within(first, 0, np.asarray(periods * has_saving), periods), once, is_last & has_saving & ~fleet.initial_on
    )
    return cost


@dataclass(frozen=True)
class _Bounds:
    """The limits on output that starts, stops and ramps set."""

    builder: Builder
    fleet: Fleet
    on: Linear
    start: Linear
    stop: Linear

    def while_on(self, amount: Linear, below: Array, size: Array, where: Array, less: Linear | None = None) -> None:
        """A slice of output, `size` wide and `below` over the minimum, is 0 while off and cut by a start or stop."""
        fleet = self.fleet
        at_start = size - np.clip(fleet.startup_mw - fleet.min_mw - below, 0, size)
        at_stop = size - np.clip(fleet.shutdown_mw - fleet.min_mw - below, 0, size)
        # A unit that may run for one period starts and stops in the same one, so the two cuts overlap.
        overlap = np.minimum(at_start, at_stop) * (fleet.min_up == 1)
        whole, stop = size * self.on - (less or Linear()), self.stop.earlier(-1)
        self.builder.at_most(amount, whole - at_start * self.start - (at_stop - overlap) * stop, where)
        if overlap.any():
            self.builder.at_most(
                amount, whole - (at_start - overlap) * self.start - at_stop * stop, where & (overlap > 0)
            )

    def output(self, above: Linear, upward: Linear, room: Array, where: Array) -> None:
        """For some periods after a start, and before a stop, the ramp keeps a unit under its maximum."""
        fleet, periods = self.fleet, self.fleet.shape[1]

        def cuts(limit: Array, ramp: Array) -> list[Array]:
            """By periods from the event. Within the minimum up time there can be only one event."""
            limit, ramp = limit.max(axis=1, keepdims=True), ramp.max(axis=1, keepdims=True)
            first = room - np.clip(limit - fleet.min_mw, 0, room)
            hours = range(1, min(periods, int(fleet.min_up.max(initial=1))))
            later = (np.maximum(first - hour * ramp, 0) for hour in hours)
            return [first, *(cut for cut in later if cut.any())]

        rising, falling = cuts(fleet.startup_mw, fleet.ramp_up), cuts(fleet.shutdown_mw, fleet.ramp_down)
        rising = [cut * (hour <= fleet.min_up - 2) for hour, cut in enumerate(rising)]
        after_start = sum((cut * self.start.earlier(hour) for hour, cut in enumerate(rising) if hour), Linear())
        is_slow = sum(rising[1:], 0 * room) > 0
        self.while_on(upward, 0 * fleet.min_mw, room, (where | is_slow) & (room > 0), after_start)

        falling = [cut * (hour <= fleet.min_up - 1) for hour, cut in enumerate(falling)]
        reach = sum((cut > 0) * 1 for cut in falling)
        before_stop = sum((cut * self.stop.earlier(-1 - hour) for hour, cut in enumerate(falling)), Linear())
        for hour, cut in enumerate(rising):
            before_stop += (cut * (hour + reach < fleet.min_up)) * self.start.earlier(hour)
        self.builder.at_most(above, room * self.on - before_stop, np.asarray(reach > 1) & fleet.has_choice[:, None])

    def ramps(self, above: Linear, upward: Linear, room: Array) -> None:
        """The two-period inequalities of Damci-Kurt and others. The first period's ramps are in `floor` and `cap`."""
        fleet, room_before = self.fleet, shifted(room, 1)
        both = fleet.may_be_on & shifted(fleet.may_be_on, 1, False)
        lift = fleet.min_mw - shifted(fleet.min_mw, 1)
        rise, fall = np.minimum(fleet.ramp_up - lift, room), np.minimum(fleet.ramp_down + lift, room_before)
        at_start = np.clip(fleet.startup_mw - fleet.min_mw, 0, room)
        at_stop = np.clip(shifted(fleet.shutdown_mw - fleet.min_mw, 1), 0, room_before)
        most_rise = rise * self.on + (at_start - rise) * self.start
        most_fall = fall * self.on.earlier() + (at_stop - fall) * self.stop
        self.builder.at_most(upward - above.earlier(), most_rise, both & (rise < room))
        self.builder.at_most(above.earlier() - above, most_fall, both & (fall < room_before))
