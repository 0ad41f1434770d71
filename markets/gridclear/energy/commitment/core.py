"""The relaxation as the search solves it again and again: with cuts, and in only the unit-periods near the margin.

Each unit's dynamic program says what all the rest could gain at the duals. That gives a bound on the whole problem, and
tells which unit-periods must join.
"""

import numpy as np

from gridclear.energy.commitment.cuts import Cuts
from gridclear.energy.model.best_response import best_commitment
from gridclear.energy.model.market import Market
from gridclear.optimize.arrays import Array, shifted
from gridclear.optimize.effort import Infeasible
from gridclear.optimize.program import ONE
from gridclear.optimize.working_set import WorkingSet

WHOLE = 1e-6
_NEAR = 0.01
"""A segment is near the margin if its price is within this share of what it is paid."""
_UNITS_AT_ONCE, _STEPS_AT_ONCE = 12, 100


class Core:
    def __init__(self, market: Market) -> None:
        """`market` is solved."""
        self.market, self.lp, self._cuts = market, WorkingSet(market.solver, market.joint_rows), Cuts(market)
        program, units, fleet, lp = market.program, market.units, market.units.fleet, self.lp
        self.binary = np.flatnonzero(program.is_integer)
        self.owner = program.owner[self.binary]
        self.size = fleet.cap.max(axis=1).clip(1)[self.owner]
        self.widest = program.lower[self.binary].astype(np.int8), program.upper[self.binary].astype(np.int8)
        self._cell = np.where(program.owner < 0, -1, program.owner * fleet.shape[1] + program.period)
        self._steps = np.flatnonzero(program.owner < 0)[1:]
        self.cost = lp.objective
        self._is_whole = np.zeros(len(fleet.bus), bool)
        # The dynamic program knows no reservoir and no square, so those units are in from the start.
        share, worth = units.share_on(lp.values), lp.worth()
        lp.bring_in(np.arange(len(program.cost), len(lp.cost)))
        self._take(fleet.has_reservoir | fleet.slope.any(axis=1) | (abs(share - 0.5) < 0.5 - WHOLE).any(axis=1))
        is_near = abs(worth - lp.cost) <= _NEAR * abs(worth)
        on = share > 0.5
        events = fleet.starts(on) | fleet.stops(on)
        near = events | shifted(events, 1, False) | shifted(events, -1, False)
        for segment in units.segments:
            near |= on & (units.read(segment, is_near) > 0) & (segment.column(fleet.shape) != ONE)
        self._open(near)
        lp.bring_in(self._steps[(is_near | (lp.values > 0))[self._steps]])

    def _open(self, cells: Array) -> bool:
        return self.lp.bring_in(np.flatnonzero(np.r_[cells.ravel(), False][self._cell]))

    def _take(self, units: Array) -> bool:
        """Bring in all periods of these units. Returns whether any was not yet known to be in whole."""
        if (is_new := units & ~self._is_whole).any():
            self._open(np.broadcast_to(is_new[:, None], self.market.units.fleet.shape))
            self._is_whole |= is_new
        return bool(is_new.any())

    def split(self) -> Array:
        """Which of the binary columns are not whole."""
        return np.flatnonzero(abs(self.lp.values[self.binary] - 0.5) < 0.5 - WHOLE)

    def cost_within(self, lower: Array, upper: Array, *, takes_units: bool = False) -> float:
        """The least cost with these bounds on the binary columns.

        Only with `takes_units` does an infinite cost prove that no schedule keeps to them.
        """
        changed = np.flatnonzero((lower != self.lp.lower[self.binary]) | (upper != self.lp.upper[self.binary]))
        if takes_units:
            is_held = (lower != self.widest[0]) | (upper != self.widest[1])
            self._take(np.bincount(self.owner[is_held], minlength=len(self._is_whole)) > 0)
        self.lp.change_bounds(self.binary[changed], lower[changed], upper[changed])
        try:
            self._solve()
        except Infeasible:
            self.cost = np.inf
        return self.cost

    def _solve(self) -> None:
        """The least cost in the unit-periods that are in, within every line limit."""
        market, lp = self.market, self.lp
        while True:
            lp.run()
            known = len(market.joint_rows)
            if not market.add_broken_rows(solution=lp.values):
                self.cost = lp.objective
                return
            lp.add_rows(*market.in_columns(market.system.line_rows(market.limits[known - len(market.joint_rows) :])))

    def cut(self) -> bool:
        """Add cuts that the solution breaks, and solve again. Returns whether any was found."""
        lp = self.lp
        matrix, least = self._cuts.broken_by(lp)
        if len(least):
            lp.drop_slack_cuts()
            lp.add_rows(matrix, least, least + np.inf, are_cuts=True)
            self._solve()
        return len(least) > 0

    def bound(self, goal: float, within: float) -> float:
        """A bound on the whole problem under the present restrictions, once solved.

        Unit-periods join until it reaches `goal` or is `within` so much of the core's cost.
        """
        while True:
            of_units, wanted, of_steps = self._gains()
            bound = self.lp.objective - of_units.sum() - of_steps.sum()
            if bound >= goal or self.lp.objective - bound <= within:
                return float(bound)
            is_chosen = np.zeros(len(of_units), bool)
            size = self.market.units.fleet.cap.max(axis=1).clip(1)
            is_chosen[np.argsort(-of_units / size, kind="stable")[:_UNITS_AT_ONCE]] = True
            is_chosen &= of_units > within / len(of_units) / 2
            is_out = np.zeros(wanted.size + 1, bool)
            is_out[self._cell[self.lp.could_join[: len(self._cell)]]] = True
            wanted &= is_chosen[:, None] & is_out[:-1].reshape(wanted.shape)
            steps = np.argsort(-of_steps / self.lp.upper[self._steps], kind="stable")[:_STEPS_AT_ONCE]
            # Where a unit's gain is all in periods that are in, a ramp must be what forbids it.
            has_grown = self._take(is_chosen & ~wanted.any(axis=1)), self._open(wanted)
            if not (self.lp.bring_in(self._steps[steps[of_steps[steps] > 0]]) or any(has_grown)):
                return float(bound)
            self._solve()

    def _gains(self) -> tuple[Array, Array, Array]:
        """At the duals: the most that each unit could gain, the periods that it would change, and each step's gain."""
        lp, units, fleet, worth = self.lp, self.market.units, self.market.units.fleet, self.lp.worth()
        worth[ONE], shape = 0, fleet.shape
        margin, size = worth - lp.cost, lp.upper.copy()
        margin[ONE] = size[ONE] = 0
        segments = np.array([each.column(shape) for each in units.segments])
        held = np.array([each.column(shape) for each in units.held])
        gains, reserve_price = margin[segments], margin[held].max(axis=0).clip(0)
        apart = (gains.clip(0) * size[segments]).sum(axis=0) + (margin[held].clip(0) * size[held]).sum(axis=0)
        sharing = ((gains - reserve_price).clip(0) * size[segments]).sum(axis=0)
        sharing += reserve_price * (fleet.cap - fleet.min_mw).clip(0)
        running = worth[units.on.column(shape)] - fleet.cost_at_min + np.minimum(apart, sharing)
        offline = np.array([each.column(shape) for each in units.offline])
        resting = (margin[offline].clip(0) * size[offline]).sum(axis=0)
        on, rested = best_commitment(fleet, [running] * 4, resting)
        best = (running * on + resting * rested - fleet.startup_costs(on)).sum(axis=1)

        owner = self.market.program.owner + 1
        paid = np.bincount(owner, (worth * lp.values)[: len(owner)], len(best) + 1)[1:]
        of_units = (best - paid + units.read(units.cost, lp.values).sum(axis=1)).clip(0) * ~self._is_whole
        turns = abs(on - units.share_on(lp.values)) > WHOLE
        forgone = (gains.clip(0) * size[segments] - gains * lp.values[segments]).sum(axis=0)
        wanted = turns | shifted(turns, 1, False) | (on & (forgone > WHOLE))
        steps = self._steps
        of_steps = (margin.clip(0)[steps] * size[steps] - (margin * lp.values)[steps]) * ~lp.is_in[steps]
        return of_units, wanted, of_steps
