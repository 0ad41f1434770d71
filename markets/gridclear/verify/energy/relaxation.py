"""The units' side of a pricing rule's linear program, written anew from the manual, one unit and period at a time."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import highspy
import numpy as np
from scipy.sparse import coo_array

from gridclear.progress import SolverError
from gridclear.verify.conditions import Array
from gridclear.verify.energy.units import UnitModel

Sum = list[tuple[float, int]]
"""Factors and columns."""

_PRINTED_MW = 1e-5


class Relaxation:
    """One program in which each unit makes the most of the prices by itself."""

    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, int]] = []
        self._entries: list[tuple[float, int, int]] = []
        self._limits: list[tuple[float, float]] = []
        self._claimed: list[tuple[int, float]] = []
        self.owners = 0

    def column(self, lower: float, upper: float, cost: float = 0) -> int:
        self._columns.append((lower, max(lower, upper), cost, self.owners))
        return len(self._columns) - 1

    def row(self, terms: Sum, most: float = 0, least: float = -math.inf) -> None:
        self._entries += [(factor, len(self._limits), column) for factor, column in terms if factor]
        self._limits.append((least, most))

    def sell(self, terms: Sum, price: float, claimed: float) -> int:
        """A column for what a unit sells, of which the result says that `claimed` is the best amount."""
        column = self.column(-math.inf, math.inf, -price)
        self.row([*terms, (-1, column)], 0, 0)
        self._claimed.append((column, claimed))
        return column

    def gains(self) -> Array | None:
        """What each unit could earn beyond its claimed amounts. None if those break some unit's limits."""
        if not self.owners:
            return np.zeros(0)
        lower, upper, cost, owner = np.array(self._columns).T
        (factors, rows, columns), (least, most) = np.array(self._entries).T, np.array(self._limits).T
        matrix = coo_array((factors, (rows.astype(int), columns.astype(int))), shape=(len(most), len(cost))).tocsr()
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.silent()
        highs.setOptionValue("threads", 1)
        highs.addCols(len(cost), cost, lower, upper, 0, [], [], [])
        highs.addRows(len(most), least, most, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        best, (sold, mw) = _solved(highs), np.array(self._claimed).T
        highs.changeColsBounds(len(sold), sold.astype(int), mw - _PRINTED_MW, mw + _PRINTED_MW)
        claimed = _solved(highs)
        return None if best is None or claimed is None else np.bincount(owner.astype(int), cost * (claimed - best))


def _solved(highs: Any) -> Array | None:
    """None if it is infeasible. It solves on a thread of its own, since HiGHS fixes its workers for each thread."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(highs.run).result()
    if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"in the checker, HiGHS ended with: {highs.modelStatusToString(status)}")
    return np.array(highs.getSolution().col_value)


class RelaxedUnit:
    """Adds one unit. Without `on` its commitment is a fraction. `direction` holds storage to one way, by period."""

    def __init__(
        self,
        program: Relaxation,
        model: UnitModel,
        on: Sequence[int] | None,
        direction: Sequence[int] | None,
        *,
        has_minimum: bool,
    ) -> None:
        self._program, self._model, self._periods = program, model, range(model.periods)
        self._is_rested = [model.terms.initial_on or model.time_before + at >= model.down for at in self._periods]
        way, (least, most) = np.array(direction or 0), model.range_of_output(has_minimum=has_minimum)
        self._offered_minimum = np.where(way > 0, 0, model.minimum)
        self._base = self._offered_minimum if has_minimum else np.minimum(self._offered_minimum, 0)
        self._least = np.maximum(least, self._base)
        must = np.array(model.must_run) | (
            model.terms.initial_on & (np.array(self._periods) < model.up - model.time_before)
        )
        must[0] |= model.mw_before > model.at_stop + 1e-7
        may = must | ((least <= most + 1e-7) & self._is_rested)
        self._must: Array = must if on is None else np.array(on, bool)
        self._may: Array = may if on is None else self._must
        self._room = np.maximum(np.where(way < 0, 0, most) - self._base, 0) * self._may
        self._commit()

    def _commit(self) -> None:
        program, model, was_on = self._program, self._model, self._model.terms.initial_on
        must, may = self._must, self._may
        must_before, may_before = np.r_[was_on, must[:-1]], np.r_[was_on, may[:-1]]
        may_start, may_stop = may & ~must_before, may_before & ~must
        can_start, can_stop = (
            model.at_start >= self._least - 1e-7,
            np.r_[True, model.at_stop >= self._least[:-1] - 1e-7],
        )
        self._on, self._start, self._stop = list[int](), list[int](), list[int]()
        for at, cost in enumerate(model.costs):
            running = float(cost.hourly(self._base[at])) - cost.slope * self._base[at] ** 2 / 2
            self._on.append(program.column(must[at], may[at], model.hours * running))
            self._start.append(
                program.column(must[at] > may_before[at], may_start[at] & can_start[at], cost.start(math.inf))
            )
            self._stop.append(program.column(must_before[at] > may[at], may_stop[at] & can_stop[at]))
            before = was_on * (not at)
            change = [(1, self._on[at]), *_at(-1, self._on, at - 1), (-1, self._start[at]), (1, self._stop[at])]
            program.row(change, before, before)
            program.row([*_last(self._start, at, model.up), (-1, self._on[at])])
        if (must != may).any():
            self._match_starts(may_start, may_stop)

    def _match_starts(self, may_start: Array, may_stop: Array) -> None:
        """A start pays the coldest cost, less a saving if it is matched with the stop that began its rest."""
        program, model = self._program, self._model
        by_stop: dict[int, Sum] = {}
        for at in np.flatnonzero(may_start).tolist():
            cost, rests = model.costs[at], list[tuple[int, float]]()
            for stop in range(at - 1, -2, -1):
                if stop < 0 and not model.terms.initial_on:
                    rests.append((stop, model.time_before + at))
                elif stop < 0 or self._must[stop]:
                    break
                elif may_stop[stop] and at - stop >= model.down:
                    rests.append((stop, at - stop))
            matches: Sum = []
            for stop, time in rests:
                if saving := cost.start(math.inf) - cost.start(time):
                    matches.append((1, program.column(0, 1, -saving)))
                    by_stop.setdefault(stop, []).append(matches[-1])
            program.row([*matches, (-1, self._start[at])])
        for stop, matches in by_stop.items():
            program.row([*matches, *_at(-1, self._stop, stop)], float(stop < 0))

    def offer(self, lmp: Array, reserve_price: Array, mw: Array, reserve: Array) -> None:
        """Its output and reserve, of which the result claims these amounts. A square counts by its slope there."""
        program, model = self._program, self._model
        segments = [self._segments(at) for at in self._periods]
        sold = []
        for at, cost in enumerate(model.costs):
            on, room, above = self._on[at], self._room[at], segments[at]
            program.row([(self._least[at] - self._base[at], on), *_times(-1, above)])
            sold.append(
                program.sell([(self._base[at], on), *above], model.hours * (lmp[at] - cost.slope * mw[at]), mw[at])
            )
            held: list[Sum] = [[], [], []]
            if model.spinning and room:
                held[0], held[2] = [(1, program.column(0, room))], [(1, program.column(0, room))]
                program.row([*held[0], (-min(model.synchronized, room), on)])
                program.row([*held[0], *held[2], (-min(model.spinning, room), on)])
            self._ramps(at, segments, [*above, *held[0], *held[2]])
            unavailable = [(1.0, on), *_last(self._stop, at, model.down)]
            if model.offline[at] and self._is_rested[at]:
                held[model.offline_product].append((1, offline := program.column(0, model.offline[at])))
                unavailable.append((1 / model.offline[at], offline))
            program.row(unavailable, 1)
            for product, terms in enumerate(held):
                if terms or reserve[product, at]:
                    program.sell(terms, model.hours * reserve_price[product, at], reserve[product, at])
        for first in range(0, model.periods, model.day) if model.daily < math.inf else ():
            program.row([(model.hours, column) for column in sold[first : first + model.day]], model.daily)
        if model.store:
            self._store(segments, sold)
        program.owners += 1

    def _segments(self, at: int) -> Sum:
        """Output over the minimum, a column for each piece of its cost."""
        model, base, cost = self._model, self._base[at], self._model.costs[at]
        least, top = self._offered_minimum[at], base + self._room[at]
        columns: Sum = []
        for left, right in (
            pairwise([base, *(mw for mw in cost.corners if least < mw < top), top]) if top > base else ()
        ):
            columns.append((1, self._program.column(0, right - left, model.hours * cost.rising_from(max(left, least)))))
            self._while_on(at, columns[-1:], left, right - left)
        return columns

    def _while_on(self, at: int, amount: Sum, left: float, size: float) -> None:
        """A slice of output from `left` up scales with the commitment, and a start or a stop cuts it."""
        model = self._model
        by_start, by_stop = (size - min(max(limit - left, 0), size) for limit in (model.at_start, model.at_stop))
        overlap = min(by_start, by_stop) * (model.up == 1)
        for start, stop in {(by_start, by_stop - overlap), (by_start - overlap, by_stop)}:
            self._program.row(
                [*amount, (-size, self._on[at]), (start, self._start[at]), *_at(stop, self._stop, at + 1)]
            )

    def _ramps(self, at: int, segments: list[Sum], upward: Sum) -> None:
        program, model, base, room, above = self._program, self._model, self._base, self._room, segments[at]

        def within(limit: float, period: int) -> float:
            return float(min(max(limit - base[period], 0), room[period]))

        def cuts(limit: float, ramp: float, count: int) -> list[float]:
            first = room[at] - within(limit, at)
            return [max(first - lag * ramp, 0) if lag else first for lag in range(min(count, model.periods))]

        rising, falling = cuts(model.at_start, model.rise, model.up - 1), cuts(model.at_stop, model.fall, model.up)
        after_start = [_at(cut, self._start, at - lag) for lag, cut in enumerate(rising)]
        self._while_on(at, sum(after_start[1:], upward), base[at], room[at])
        reach = sum(cut > 0 for cut in falling)
        before_stop = [_at(cut, self._stop, at + 1 + lag) for lag, cut in enumerate(falling)]
        program.row(sum([*before_stop, *after_start[: model.up - reach]], [*above, (-room[at], self._on[at])]))
        if at and self._may[at] and self._may[at - 1]:
            lift, before = base[at] - base[at - 1], segments[at - 1]
            if (rise := model.rise - lift) < room[at]:
                program.row(
                    [
                        *upward,
                        *_times(-1, before),
                        (-rise, self._on[at]),
                        (rise - within(model.at_start, at), self._start[at]),
                    ]
                )
            if (fall := model.fall + lift) < room[at - 1]:
                program.row(
                    [
                        *before,
                        *_times(-1, above),
                        (-fall, self._on[at - 1]),
                        (fall - within(model.at_stop, at - 1), self._stop[at]),
                    ]
                )

    def _store(self, segments: list[Sum], sold: list[int]) -> None:
        program, hours, store = self._program, self._model.hours, self._model.store
        assert store
        most, lost = float(store.energy_mwh), 1 - float(store.efficiency)
        stored = program.column(*[min(float(store.initial_mwh), most)] * 2)
        for at in self._periods:
            # Its first segment is what it could charge and does not.
            charge = program.column(0, -self._base[at])
            if self._base[at]:
                program.row([(1, charge), segments[at][0]], -self._base[at], -self._base[at])
            if lost and len(segments[at]) == 2:
                program.row(
                    [(1 / float(store.charge_mw), charge), (1 / float(store.discharge_mw), segments[at][1][1])], 1
                )
            least = min(float(store.least_final_mwh), most) * (at == self._periods[-1])
            before, stored = stored, program.column(least, most)
            program.row([(1, stored), (-1, before), (hours, sold[at]), (hours * lost, charge)], 0, 0)


def _at(factor: float, columns: list[int], period: int) -> Sum:
    return [(factor, columns[period])] if 0 <= period < len(columns) else []


def _last(columns: list[int], period: int, count: int) -> Sum:
    return [(1, column) for column in columns[max(period + 1 - count, 0) : period + 1]]


def _times(factor: float, terms: Sum) -> Sum:
    return [(factor * each, column) for each, column in terms]
