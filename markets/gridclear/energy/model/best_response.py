"""Each unit's best schedule at given prices, under its own limits. It serves uplift, hull prices and the bound.

A dynamic program over starts and stops, for all units at once, is exact but for ramps and reservoirs. Only a unit
whose best schedule then breaks one of those gets a small program of its own.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import vstack

from gridclear.energy.model.fleet import NOISE_MW, Fleet, Schedules
from gridclear.energy.model.formulation import formulate
from gridclear.optimize.arrays import Array, shifted
from gridclear.optimize.effort import Effort, relative_gap
from gridclear.optimize.program import ONE, Builder, Program
from gridclear.optimize.quadratic import Chords, Tangents
from gridclear.optimize.solver import Solver
from gridclear_schemas.energy.fields import PRODUCTS

_NEVER = -1e18


def revenue(schedules: Schedules, lmp: Array, reserve_price: Array) -> tuple[Array, Array]:
    """Each unit's, from energy and from reserve."""
    return (schedules.mw * lmp).sum(axis=1), (schedules.reserve * reserve_price).sum(axis=(1, 2))


def profit(fleet: Fleet, schedules: Schedules, lmp: Array, reserve_price: Array) -> Array:
    energy, reserve = revenue(schedules, lmp, reserve_price)
    return np.asarray(energy + reserve - fleet.cost(schedules))


def without_ramps(fleet: Fleet, lmp: Array, reserve_price: Array) -> Schedules:
    """The best schedules if output could move freely from one period on to the next, and energy had no limit."""
    caps = [np.minimum(fleet.cap, limit) for limit in (fleet.startup_mw, fleet.shutdown_mw)]
    hours = [_best_hour(fleet, cap, lmp, reserve_price) for cap in (fleet.cap, *caps, np.minimum(*caps))]
    offline = fleet.offline_reserve * reserve_price[fleet.offline_product]
    on, rested = best_commitment(fleet, [hour[0] for hour in hours], offline)
    which = fleet.starts(on) + 2 * shifted(fleet.stops(on), -1, False)
    mw, synchronized, slower = (np.choose(which, [hour[part] for hour in hours]) * on for part in (1, 2, 3))
    reserve = np.stack([synchronized, 0 * slower, slower], axis=1)
    reserve[np.arange(len(on)), fleet.offline_product] += fleet.offline_reserve * rested
    return Schedules(on, mw, reserve * (reserve_price > 0))


def _best_hour(fleet: Fleet, cap: Array, lmp: Array, reserve_price: Array) -> tuple[Array, Array, Array, Array]:
    """The profit of an hour on, and its output, synchronized reserve and slower reserve."""

    def output_at(price: Array) -> Array:
        mw, below = fleet.min_mw + 0 * price, fleet.min_mw
        for width, cost in fleet.segments:
            wanted = np.where(price > cost, np.inf, -np.inf)
            np.divide(price - cost, fleet.slope, out=wanted, where=fleet.slope > 0)
            mw, below = mw + np.clip(wanted - below, 0, width), below + width
        return np.asarray(mw)

    mw = output_at(lmp)
    if reserve_price.any():
        # Output displaces nothing at first, then slower reserve, then synchronized reserve.
        with_slower = np.minimum(output_at(lmp - reserve_price[2]), cap - fleet.reserve_10)
        mw = np.maximum.reduce([np.minimum(mw, cap - fleet.reserve_30), with_slower, output_at(lmp - reserve_price[0])])
    mw = np.maximum(np.minimum(mw, cap), fleet.least)
    room = np.maximum(cap - mw, 0)
    synchronized = np.minimum(fleet.reserve_10, room)
    slower = np.minimum(fleet.reserve_30, room) - synchronized
    gain = lmp * mw + reserve_price[0] * synchronized + reserve_price[2] * slower - fleet.hourly_cost(mw)
    return np.where(fleet.may_be_on & (fleet.least <= cap + NOISE_MW), gain, _NEVER), mw, synchronized, slower


def best_commitment(fleet: Fleet, gains: list[Array], offline: Array) -> tuple[Array, Array]:
    """When each unit is on, and when it is off and free to start.

    `gains` are those of an hour on: plain, with a start, before a stop, and both. Index i stands for period i − 1, and
    index 0 for the run or the rest in which the horizon opens.
    """
    (units, periods), each = fleet.shape, np.arange(fleet.shape[0])
    plain, first, last, only = gains

    def running_sum(values: Array) -> Array:
        return np.concatenate([np.zeros((units, 1)), values.cumsum(axis=1)], axis=1)

    earned, barred = running_sum(np.where(fleet.may_be_on, plain, 0)), running_sum(~fleet.may_be_on)
    resting, obliged = running_sum(offline), running_sum(fleet.must_be_on)
    before_start, before_stop = np.full((2, units, periods + 2), _NEVER)
    before_start[:, :1], before_stop[:, :1] = (
        np.where(fleet.initial_on, 0, _NEVER),
        np.where(fleet.initial_on, _NEVER, 0),
    )
    began, ended = np.zeros((2, units, periods + 2), int)
    period = np.arange(-1, periods).clip(0)
    is_opening = np.arange(periods + 1) == 0
    rested_from = np.where(is_opening, 0, np.minimum(period + fleet.min_down, periods))
    rested_sum = np.take_along_axis(resting, rested_from, axis=1)
    opening = np.c_[np.zeros(units), first - np.where(fleet.may_be_on, plain, 0)] - earned[:, period]
    first_start_cost = fleet.cost_of_start(fleet.initial_periods + np.arange(periods))

    for now in range(periods + 1):
        # Runs that end before `now`, and rests that end before it. At the horizon both simply go on.
        past, is_end = slice(0, now + 1), now == periods
        length = now - period[past]
        run = before_start[:, past] + opening[:, past] + earned[:, now, None]
        if now and not is_end:
            run += (last[:, now - 1] - np.where(fleet.may_be_on, plain, 0)[:, now - 1])[:, None]
            run[:, now] = before_start[:, now] + only[:, now - 1]
        is_long = is_end | is_opening[past] | (length >= fleet.min_up)
        run[~is_long | (barred[:, period[past]] < barred[:, now, None])] = _NEVER

        rest = before_stop[:, past] + np.maximum(resting[:, now, None] - rested_sum[:, past], 0)
        if not is_end:
            rest -= np.c_[first_start_cost[:, now], fleet.cost_of_start(length[1:], slice(now, now + 1))]
        is_long = is_end | is_opening[past] | (length >= fleet.min_down)
        rest[~is_long | (obliged[:, period[past]] < obliged[:, now, None])] = _NEVER

        began[:, now + 1], ended[:, now + 1] = run.argmax(axis=1), rest.argmax(axis=1)
        before_stop[:, now + 1], before_start[:, now + 1] = run[each, began[:, now + 1]], rest[each, ended[:, now + 1]]

    on, rested, hour = np.zeros(fleet.shape, bool), np.zeros(fleet.shape, bool), np.arange(periods)
    is_running, until = before_stop[:, -1] > before_start[:, -1], np.full(units, periods + 1)
    while until.any():
        since = np.where(is_running, began[each, until], ended[each, until])
        within = (period[since, None] <= hour) & (hour < until[:, None] - 1)
        on |= within & is_running[:, None]
        rested |= within & ~is_running[:, None] & (rested_from[each, since, None] <= hour)
        is_running, until = ~is_running, since
    return on, rested


def _breaks_coupling(fleet: Fleet, schedules: Schedules) -> Array:
    on, step = schedules.on, schedules.mw - shifted(schedules.mw, 1)
    is_steep = (step + schedules.reserve.sum(axis=1) > fleet.ramp_up + NOISE_MW) | (-step > fleet.ramp_down + NOISE_MW)
    stored = fleet.stored(schedules.mw)
    overflows = (stored < fleet.least_stored - NOISE_MW) | (stored > fleet.most_stored + NOISE_MW)
    return np.asarray(((is_steep & on & shifted(on, 1, False)) | overflows).any(axis=1))


class BestResponse:
    """Keeps the programs of the units with ramps or reservoirs, since each solves far faster from its last basis."""

    def __init__(self, fleet: Fleet, effort: Effort) -> None:
        self._fleet, self._effort = fleet, effort
        self._limited = np.flatnonzero(fleet.is_coupled)
        self._own: dict[int, _OwnProgram] = {}
        builder = Builder()
        self._units = formulate(builder, fleet.take(self._limited))
        self._program = builder.program(self._units.cost)
        self._sold = vstack(self._units.readout[1:], format="csr").T

    def at(self, lmp: Array, reserve_price: Array) -> Schedules:
        best = without_ramps(self._fleet, lmp, reserve_price)
        broken = np.flatnonzero(_breaks_coupling(self._fleet, best)[self._limited])
        if len(broken):
            limited = lmp[self._limited]
            prices = [limited, *(reserve_price[product] + 0 * limited for product in range(len(PRODUCTS)))]
            cost, solution = self._program.cost - self._sold @ np.ravel(prices), np.zeros(len(self._program.cost))
            solution[ONE] = 1
            for unit in broken.tolist():
                if unit not in self._own:
                    self._own[unit] = _OwnProgram(*self._program.part(unit), self._effort)
                own = self._own[unit]
                solution[own.columns] = own.solve(cost[own.columns])
            best.put(self._limited[broken], self._units.schedules(solution).take(broken))
        return best


class _OwnProgram:
    def __init__(self, program: Program, columns: Array, effort: Effort) -> None:
        self.columns, self._program, self._relaxed = columns, program, Solver(program, effort)
        self._relaxed.set(presolve="off")
        self._chords = Chords(self._relaxed, program)

    def solve(self, cost: Array) -> Array:
        """The formulation is so tight that its relaxation mostly has a whole commitment."""
        program, relaxed, own = self._program, self._relaxed, np.arange(len(cost))
        if not len(cost):
            return cost
        binary = np.flatnonzero(program.is_integer)
        relaxed.change_costs(own, cost)
        relaxed.change_bounds(binary, program.lower[binary], program.upper[binary])
        self._chords.solve()
        if (abs(relaxed.values[binary] - relaxed.values[binary].round()) < 1e-9).all():
            return relaxed.values[own]
        search = Solver(replace(program, cost=cost), relaxed.effort, integer=True)
        search.set(mip_rel_gap=0.0)
        search.prefer(mip_heuristic_run_feasibility_jump=False)
        tangents, least, best, tried = Tangents(search, program), np.inf, relaxed.values[own], set[bytes]()
        while True:
            search.run()
            on = search.values[binary].round() + 0.0
            if on.tobytes() in tried:
                return best
            tried.add(on.tobytes())
            relaxed.change_bounds(binary, on, on)
            if (value := self._chords.solve()) < least:
                least, best = value, relaxed.values[own]
            if relative_gap(least, search.bound) < 1e-9 or not len(tangents.columns):
                return best
            tangents.add(relaxed.values[tangents.columns])
