"""The search for the commitment of least cost.

A relaxation gives a bound and a fractional commitment. Cheap ways to make that whole come first, since their
schedules are mostly within the gap of the bound already. Only then does the full branch and bound run.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gridclear.energy.arrays import Array, Stored, shifted
from gridclear.energy.decomposition import Decomposition, merit_order_prices
from gridclear.energy.grid import Limit
from gridclear.energy.infeasibility import explain
from gridclear.energy.market import Market
from gridclear.energy.solver import Effort, Infeasible, OutOfTime
from gridclear.energy.system import System
from gridclear.progress import SolverError
from gridclear_schemas.errors import InputError, Problem

_WHOLE = 1e-6
_EXACT = 1e-9
_FEW_CHOICES = 100
"""Up to this many unit-hours to decide, branch and bound is quicker than any heuristic."""
_DIVING_CHOICES = 10_000
"""Beyond this many, each step of a dive is slow, and rounding one unit costs little."""
_NEIGHBOURHOOD = {
    "mip_max_nodes": 100,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
}


@dataclass(frozen=True)
class Commitment:
    on: Stored
    bound: float | None
    """No schedule costs less. None if there was nothing to decide."""
    hit_time_limit: bool
    limits: list[Limit]


def search_commitment(system: System) -> Commitment:
    fleet, case = system.fleet, system.case
    if not fleet.has_choice.any():
        return Commitment(fleet.must_be_on, None, False, [])
    search = _Search(system)
    try:
        search.run()
    except Infeasible:
        raise explain(system, search.limits) from None
    except OutOfTime:
        if search.on is None:
            fault = f"no schedule was found in {case.time_limit_s:f} seconds; allow more"
            raise InputError(Problem(fault, column="time_limit_s")) from None
    assert search.on is not None
    return Commitment(search.on, search.effort.bound, not search.is_done and search.effort.seconds <= 0, search.limits)


class _Search:
    def __init__(self, system: System) -> None:
        self.system, self.fleet, self.gap = system, system.fleet, max(float(system.case.gap), _EXACT)
        self.effort = Effort("commitment", float(system.case.time_limit_s))
        self.limits: list[Limit] = []
        self.on: Array | None = None
        self._tried: dict[bytes, Array | None] = {}

    @property
    def is_done(self) -> bool:
        return self.effort.gap <= self.gap

    def run(self) -> None:
        share, relaxation = self._decompose() if self.fleet.is_large else self._relax()
        for on in self._guesses(share, relaxation) if self.fleet.choices > _FEW_CHOICES else ():
            if on is not None:
                self._try(on)
            if self.is_done:
                return
        self._branch_and_bound()

    def _relax(self) -> tuple[Array, Market | None]:
        market = Market(self.system, self.fleet, self.effort, exact=False)
        self.limits = market.limits
        self.effort.bound = market.solve()
        return market.units.share_on(market.solver.values), market

    def _decompose(self) -> tuple[Array, Market | None]:
        dual = Effort("bound on the commitment", self.effort.seconds)
        try:
            decomposition = Decomposition(self.system, merit_order_prices(self.system), 0.05, dual)
            self.limits = decomposition.master.limits
            decomposition.converge(max(self.gap / 5, 1e-6))
        finally:
            self.effort.seconds, self.effort.bound = dual.seconds, dual.bound
        return decomposition.share_on(), None

    def _guesses(self, share: Array, relaxation: Market | None) -> Iterator[Array | None]:
        is_split = (share > _WHOLE) & (share < 1 - _WHOLE)
        may_dive = relaxation if self.fleet.choices <= _DIVING_CHOICES else None

        def near_the_best(hours: int, *, with_starts_and_stops: bool = False) -> Array | None:
            """Search within so many hours of where the best schedule and the relaxation differ."""
            on = share > 0.5 if self.on is None else self.on
            is_open = (abs(on - share) > _WHOLE) | (
                (self.fleet.starts(on) | self.fleet.stops(on)) & with_starts_and_stops
            )
            return self._best_within(
                on, np.any([shifted(is_open, lag, False) for lag in range(-hours, hours + 1)], axis=0)
            )

        yield self._rounded_up(share)
        if may_dive:
            yield self._dive(may_dive, weighs_both=False)
        yield self._best_within(share > 0.5, is_split)
        yield near_the_best(0)
        yield near_the_best(2)
        if may_dive:
            yield self._dive(may_dive, weighs_both=True)
        yield near_the_best(6, with_starts_and_stops=True)

    def _rounded_up(self, share: Array) -> Array | None:
        """Commit all that the relaxation uses. That keeps minimum up times; a rest that is too short is left out."""
        fleet, on, hour = self.fleet, share > _WHOLE, np.arange(self.system.periods)
        last_on = np.maximum.accumulate(np.where(on, hour, np.where(fleet.initial_on, -1, -np.inf)), axis=1)
        next_on = np.minimum.accumulate(np.where(on, hour, np.inf)[:, ::-1], axis=1)[:, ::-1]
        on |= next_on - last_on - 1 < fleet.min_down
        return on if (fleet.may_be_on | ~on).all() else None

    def _dive(self, market: Market, *, weighs_both: bool) -> Array | None:
        """Commit the unit-hours that the relaxation wants most, one unit at a time, solving on from each basis.

        With `weighs_both`, a step that costs much is compared with leaving the unit off.
        """
        solver, program, binary = market.solver, market.program, np.flatnonzero(market.program.is_integer)
        market.watch(sorted(set(self.limits) - set(market.limits)))
        owner, self.limits = program.owner[binary], market.limits

        def cost_with(columns: Array, lower: Array | float, upper: Array | float) -> float:
            solver.change_bounds(columns, lower, upper)
            try:
                return market.solve()
            except Infeasible:
                return np.inf

        cost = cost_with(binary, program.lower[binary], program.upper[binary])
        much = abs(cost) * self.gap / 50 if weighs_both else np.finfo(float).max
        while len(split := np.flatnonzero(abs((share := solver.values[binary]) - share.round()) > _WHOLE)):
            most = split[share[split].argmax()]
            chosen = binary[split[(owner[split] == owner[most]) & (share[split] > share[most] - _WHOLE)]]
            before, cost = cost, cost_with(chosen, 1, 1)
            if cost - before > much:
                off = cost_with(chosen, 0, 0 if weighs_both else np.arange(len(chosen)) > 0)
                cost = off if off < cost else cost_with(chosen, 1, 1)
            if cost >= self.effort.value:
                return None
        return market.units.share_on(solver.values) > 0.5

    def _best_within(self, on: Array, is_open: Array) -> Array | None:
        """A short branch and bound over some unit-hours, with the rest as in `on`."""
        fleet = self.fleet.committed(
            np.where(is_open, self.fleet.must_be_on, on), np.where(is_open, self.fleet.may_be_on, on)
        )
        market = self._integer(Market(self.system, fleet, self.effort, self.limits, integer=True))
        market.solver.set(**_NEIGHBOURHOOD, mip_rel_gap=max(self.gap, min(self.effort.gap, 0.02)) / 4)
        with suppress(Infeasible, OutOfTime):
            market.solve()
            return market.units.share_on(market.solver.values) > 0.5
        if self.effort.seconds <= 0:
            raise OutOfTime
        return None

    def _integer(self, market: Market) -> Market:
        """Stop at any cost that the known bound already proves, and start from the best schedule so far."""
        bound, self.limits = self.effort.bound, market.limits
        if bound > 0 and self.gap < 1 and not self.fleet.slope.any():
            market.solver.set(objective_target=bound / (1 - self.gap * 0.999))
        if self.on is not None:
            readout = market.units.readout[0].tocoo()
            is_free = market.program.is_integer[readout.col]
            market.solver.start_from(readout.col[is_free], self.on.ravel()[readout.row[is_free]])
        return market

    def _try(self, on: Array) -> Array | None:
        """Dispatch a commitment exactly, and keep it if it is the best. Returns its MW, if it has a dispatch."""
        if on.tobytes() not in self._tried:
            # A schedule in hand is never lost to the time limit.
            market = Market(self.system, self.fleet.committed(on), Effort(self.effort.note()), self.limits)
            self.limits, self._tried[on.tobytes()] = market.limits, None
            with suppress(Infeasible):
                if (cost := market.solve()) < self.effort.value:
                    self.effort.value, self.on = cost, on
                self._tried[on.tobytes()] = market.units.schedules(market.solver.values).mw
        return self._tried[on.tobytes()]

    def _branch_and_bound(self) -> None:
        """Again for each line limit that a schedule breaks, and each time that tangents understate its cost."""
        market = Market(self.system, self.fleet, self.effort, self.limits, integer=True)
        solver, seen, tolerance = market.solver, set[bytes](), 1e-7
        solver.proves_bound = True
        solver.set(mip_rel_gap=self.gap * (0.5 if self.fleet.slope.any() else 0.999), mip_abs_gap=_EXACT)
        while not self.is_done:
            market.watch(sorted(set(self.limits) - set(market.limits)))
            solver.set(mip_feasibility_tolerance=tolerance)
            self._integer(market).solve_once()
            self.effort.bound = max(self.effort.bound, solver.bound)
            on, broken = market.units.share_on(solver.values) > 0.5, market.overloads()
            market.watch(broken)
            mw = self._try(on)
            if broken:
                continue
            if mw is None:
                # Within its tolerance the solver let a unit that is off make some output.
                if (tolerance := tolerance / 10) < 1e-10:
                    raise SolverError(
                        "the commitment has no dispatch; its figures may span too many orders of magnitude"
                    )
            elif on.tobytes() in seen or not (market.tangents and len(market.tangents.columns)):
                return
            else:
                seen.add(on.tobytes())
                market.tangents.add(mw[market.units.is_squared])
