"""The DC network: flows from injections, and the factors of the limits that bind."""

import math
import weakref
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array

from gridclear.optimize.arrays import Array
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.network import Line
from gridclear_schemas.errors import InputError, Problem

INTACT = -1
_OUTAGES_AT_ONCE = 256
_LIMITS_AT_ONCE, _LIMITS_A_PERIOD = 100, 5
"""Each limit is a dense row, and mending the worst overloads mends most of the others (Xavier and others, 2019)."""
_KEPT_PAIRS = 20_000_000
_SINGULAR = "the reactances cancel each other, so the flows are not defined"


class Limit(NamedTuple):
    """One line's limit in one period, with the network intact or after an outage."""

    line: int
    outage: int
    period: int


class _Pairs(NamedTuple):
    line: Array
    outage: Array
    factor: Array


def _angle_flows(line: Line, base_mva: float) -> list[float]:
    if line.min_angle_deg is None and line.max_angle_deg is None:
        return [-math.inf, math.inf] if line.reactance > 0 else [math.inf, -math.inf]
    angles = (
        -math.inf if line.min_angle_deg is None else line.min_angle_deg,
        math.inf if line.max_angle_deg is None else line.max_angle_deg,
    )
    return [
        math.radians(float(angle) - float(line.phase_shift_deg)) * base_mva / float(line.reactance) for angle in angles
    ]


class Grid:
    """Buses and lines stand in order of name. Each island's reference bus takes up its losses."""

    def __init__(self, case: EnergyCase) -> None:
        buses, lines = sorted(case.buses, key=lambda bus: bus.name), sorted(case.lines, key=lambda line: line.name)
        self.buses, self.lines = [bus.name for bus in buses], [line.name for line in lines]
        self.index = {name: at for at, name in enumerate(self.buses)}
        self.delivered = np.array([1 - float(bus.loss_factor) for bus in buses])
        self.island = np.array([case.topology.island[name] for name in self.buses])
        self.references = np.array([self.index[name] for name in case.reference_buses])
        self.rating = np.array([float(line.limit_mw or np.inf) for line in lines])
        self.angle_flows = np.array([_angle_flows(line, float(case.base_mva)) for line in lines]).reshape(-1, 2).T
        """The flows at each line's least and greatest angle."""
        self._lower = np.maximum(-self.rating, self.angle_flows.min(axis=0))
        self._upper = np.minimum(self.rating, self.angle_flows.max(axis=0))
        for line in np.flatnonzero(self._lower > self._upper).tolist():
            fault = "with its phase shift, no flow within limit_mw meets its angle limits"
            raise InputError(Problem(fault, table="lines", resource=self.lines[line]))
        self.emergency_rating = np.array([float(line.emergency_limit_mw or line.limit_mw or np.inf) for line in lines])
        self.outages = (
            np.searchsorted(np.array(self.lines, str), case.outage_lines) if case.outage_lines else np.zeros(0, int)
        )
        self._others = np.setdiff1d(np.arange(len(buses)), self.references)
        self._shift_flow = np.zeros((0, 1))
        if not lines:
            return
        from scipy.sparse.linalg import splu

        ends = [self.index[line.from_bus] for line in lines] + [self.index[line.to_bus] for line in lines]
        signs, rows = np.repeat([1.0, -1.0], len(lines)), np.tile(np.arange(len(lines)), 2)
        susceptance = np.array([1 / float(line.reactance) for line in lines])
        self._incidence = coo_array((signs, (rows, ends)), shape=(len(lines), len(buses))).tocsr()
        self._flow_of_angles = (diags_array(susceptance) @ self._incidence).tocsc()[:, self._others].tocsr()
        try:
            self._factors = splu((self._incidence.T @ self._flow_of_angles).tocsr()[self._others].tocsc())
        except RuntimeError:
            raise InputError(Problem(_SINGULAR, table="lines")) from None
        pushed = -susceptance * np.radians([float(line.phase_shift_deg) for line in lines]) * float(case.base_mva)
        self._shift_flow = pushed[:, None] - self._transfer(self._incidence.T @ pushed[:, None])

    def flows(self, injection: Array) -> Array:
        """By line and period."""
        return self._transfer(injection) + self._shift_flow if self.lines else np.zeros((0, injection.shape[1]))

    def _transfer(self, injection: Array) -> Array:
        return np.asarray(self._flow_of_angles @ self._factors.solve(injection[self._others]))

    def _outage_factors(self, outages: Array) -> Array:
        """By line and outage: the share of the lost line's flow that the line takes on."""
        across = self._transfer(self._incidence[outages].T.toarray())
        own = (outages, np.arange(len(outages)))
        if (abs(1 - across[own]) < 1e-9).any():
            lost = self.lines[outages[abs(1 - across[own]).argmin()]]
            raise InputError(Problem(f"after its outage {_SINGULAR}", table="lines", resource=lost))
        factors: Array = across / (1 - across[own])
        factors[own] = -1
        return factors

    def _each_batch(self) -> Iterator[_Pairs]:
        """Each line and outage whose limit the limits of the intact network do not already secure."""
        most = np.maximum(-self._lower, self._upper).clip(max=1e30)
        spare = self.emergency_rating - most + 1e-9
        for first in range(0, len(self.outages), _OUTAGES_AT_ONCE):
            outages = self.outages[first : first + _OUTAGES_AT_ONCE]
            factors = self._outage_factors(outages)
            line, at = np.nonzero((abs(factors) - 1e-11).clip(0) * most[outages] > spare[:, None])
            yield _Pairs(line.astype(np.int32), outages[at].astype(np.int32), factors[line, at])

    @cached_property
    def _batches(self) -> list[_Pairs] | None:
        """Kept between rounds, where they fit in 320 MB."""
        kept, count = [], 0
        for pairs in self._each_batch():
            kept.append(pairs)
            if (count := count + len(pairs.line)) > _KEPT_PAIRS:
                return None
        return kept

    def _excesses(self, flows: Array, margin: float) -> Iterator[tuple[Array, ...]]:
        """The line, outage, period and excess of each limit that the flows pass by more than `margin`."""
        beyond = np.maximum(flows - self._upper[:, None], self._lower[:, None] - flows)
        line, period = np.nonzero(beyond > margin)
        yield line, np.full(len(line), INTACT), period, beyond[line, period]
        peak = abs(flows).max(axis=1)
        spare = self.emergency_rating + margin - peak
        for lines, outages, factors in self._batches or self._each_batch():
            near = np.flatnonzero(abs(factors) * peak[outages] > spare[lines])
            line, outage = lines[near], outages[near]
            beyond = abs(flows[line] + factors[near, None] * flows[outage]) - self.emergency_rating[line, None]
            at, period = np.nonzero(beyond > margin)
            yield line[at], outage[at], period, beyond[at, period]

    def overloads(self, injection: Array, margin: float, known: set[Limit]) -> list[Limit]:
        """The worst new limits that the flows pass by more than `margin`, and at most one for a line in a period."""
        periods, sizes = injection.shape[1], (len(self.lines), len(self.lines) + 1, injection.shape[1])
        line, outage, period = np.array(list(known), int).reshape(-1, 3).T
        watched = np.ravel_multi_index((line, outage + 1, period), sizes)
        line, outage, period, excess = map(
            np.concatenate, zip(*self._excesses(self.flows(injection), margin), strict=True)
        )
        new = np.flatnonzero(~np.isin(np.ravel_multi_index((line, outage + 1, period), sizes), watched))
        new = new[np.argsort(-excess[new].round(6), kind="stable")]
        new = new[np.sort(np.unique((line * periods + period)[new], return_index=True)[1])]
        most = max(_LIMITS_A_PERIOD, _LIMITS_AT_ONCE // periods)
        worst = np.concatenate([new[period[new] == each][:most] for each in range(periods)])
        return sorted(map(Limit, line[worst].tolist(), outage[worst].tolist(), period[worst].tolist()))

    def flow_range(self, limits: Sequence[Limit]) -> tuple[Array, Array]:
        line, outage, _ = np.array(limits, int).reshape(-1, 3).T
        emergency = self.emergency_rating[line]
        return np.where(outage == INTACT, self._lower[line], -emergency), np.where(
            outage == INTACT, self._upper[line], emergency
        )

    def factors(self, limits: Sequence[Limit]) -> tuple[Array, Array]:
        """For each limit: the flow for a MW at each bus, and the flow from phase shifts alone."""
        if not limits:
            return np.zeros((0, len(self.buses))), np.zeros(0)
        pairs, pair = np.unique(np.array(limits)[:, :2], axis=0, return_inverse=True)
        line, outage = pairs.T
        after = np.flatnonzero(outage != INTACT)
        share = np.zeros(len(pairs))
        if len(after):
            lost, which = np.unique(outage[after], return_inverse=True)
            share[after] = self._outage_factors(lost)[line[after], which]
        mix = coo_array(
            (np.r_[np.ones(len(pairs)), share], (np.tile(np.arange(len(pairs)), 2), np.r_[line, outage.clip(0)])),
            shape=(len(pairs), len(self.lines)),
        ).tocsr()
        factors = np.zeros((len(pairs), len(self.buses)))
        factors[:, self._others] = self._factors.solve((mix @ self._flow_of_angles).T.toarray()).T
        factors[abs(factors) < 1e-11] = 0
        return factors[pair], (mix @ self._shift_flow)[pair, 0]


_latest: list[tuple[weakref.ref[EnergyCase], Grid]] = []


def grid_of(case: EnergyCase) -> Grid:
    """The steps of a case follow each other, so the last one's factors are kept for as long as that case lives."""
    grid = next((grid for owner, grid in _latest[:] if owner() is case), None) or Grid(case)
    _latest[:] = [(weakref.ref(case, lambda _: _latest.clear()), grid)]
    return grid
