"""The search for the commitment of least cost.

A relaxation gives a bound and a fractional commitment. Cuts raise the bound, dives make the commitment whole, and a
small tree closes what is left. Each stage runs only while the gap is open, and the solver's own search comes last.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gridclear.energy.commitment.bounds import Relaxed, by_decomposition, by_relaxation
from gridclear.energy.commitment.branching import Tree
from gridclear.energy.commitment.core import Core
from gridclear.energy.commitment.dives import BY_SIZE, CAREFUL, HASTY, dive
from gridclear.energy.commitment.incumbent import EXACT, Incumbent
from gridclear.energy.commitment.infeasibility import explain
from gridclear.energy.commitment.strategies import NEIGHBOURHOODS, commit_most_wanted, round_up, serve_shed_load
from gridclear.energy.model.grid import Limit
from gridclear.energy.model.system import Duals, System
from gridclear.optimize.arrays import Array, Stored
from gridclear.optimize.effort import Infeasible, OutOfTime
from gridclear.progress import SolverError
from gridclear_schemas.errors import InputError, Problem

_FEW_CHOICES = 100
"""Up to this many unit-periods to decide, branch and bound is quicker than any heuristic."""
_WIDE_GAP = 0.005
"""From such a gap on, the relaxation's own bound mostly does, and only a good schedule is lacking."""
_SOLVES_A_TURN = 300
"""The tree takes turns with the solver's searches near the relaxation, which may find a better schedule."""


@dataclass(frozen=True)
class Commitment:
    on: Stored
    bound: float | None
    """No schedule costs less. None if there was nothing to decide."""
    hit_time_limit: bool
    limits: list[Limit]
    dispatch: Duals | None = None
    relaxation: Duals | None = None
    direction: Stored | None = None
    """Where storage is held to charging, −1, or to discharging, 1."""


def search_commitment(system: System, limits: Sequence[Limit] = ()) -> Commitment:
    """`limits` are those that a like system needed."""
    fleet, case = system.fleet, system.case
    if not (fleet.has_choice.any() or fleet.could_waste.any()):
        return Commitment(fleet.must_be_on, None, False, list(limits))
    best, relaxation = Incumbent(system, list(limits)), None
    try:
        relaxed = by_decomposition(best) if fleet.is_large else by_relaxation(best)
        best.prices = relaxation = relaxed.prices
        for _ in _stages(best, relaxed):
            if best.is_proven:
                break
        _try(best, serve_shed_load(best))
    except Infeasible:
        raise explain(system, best.limits) from None
    except OutOfTime:
        if best.on is None:
            fault = f"no schedule was found in {case.time_limit_s:f} seconds; allow more"
            raise InputError(Problem(fault, column="time_limit_s")) from None
    assert best.on is not None
    hit_time_limit = not best.is_proven and best.effort.seconds <= 0
    return Commitment(best.on, best.effort.bound, hit_time_limit, best.limits, best.prices, relaxation, best.direction)


def _stages(best: Incumbent, relaxed: Relaxed) -> Iterator[None]:
    """Cheapest first. It yields after each, and is not resumed once the gap is proven."""
    is_small = best.fleet.choices <= _FEW_CHOICES
    if not is_small or (abs(relaxed.share - relaxed.share.round()) < EXACT).all():
        _try(best, round_up(best, relaxed))
        yield
    if not is_small:
        # A large fleet's units are small beside any gap.
        for search in (commit_most_wanted, *NEIGHBOURHOODS[:3]) if best.gap >= _WIDE_GAP or not relaxed.market else ():
            _try(best, search(best, relaxed))
            yield
        relaxed = relaxed if relaxed.market else by_relaxation(best, relaxed.prices)
        # The core only saves time, so after numerical trouble the solver's own search takes over.
        with suppress(Infeasible, SolverError):
            yield from _stages_on_the_core(best, relaxed)
    _branch_and_bound(best)


def _stages_on_the_core(best: Incumbent, relaxed: Relaxed) -> Iterator[None]:
    assert relaxed.market
    market, program = relaxed.market, relaxed.market.program
    binary = np.flatnonzero(program.is_integer)
    market.solver.change_bounds(binary, program.lower[binary], program.upper[binary])
    market.solve()
    core = Core(market)
    for rounds, style in ((0, HASTY), (2, CAREFUL), (7, BY_SIZE)):
        _cut(best, core, rounds)
        yield
        dive(best, core, *core.widest, style)
        yield
    tree = Tree(best, core)
    for number, search in enumerate(NEIGHBOURHOODS, 1):
        tree.grow(_SOLVES_A_TURN * number)
        yield
        _try(best, search(best, relaxed))
        yield


def _try(best: Incumbent, on: Array | None) -> None:
    if on is not None:
        best.consider(on)


def _cut(best: Incumbent, core: Core, rounds: int) -> None:
    """Until two rounds in a row raise the cost by little."""
    costs = [core.cost_within(*core.widest)]
    little = best.slack(costs[0]) / 50
    while len(costs) <= rounds and costs[-1] < best.goal + little and core.cut():
        best.effort.bound = max(best.effort.bound, core.bound(best.goal, little))
        costs.append(core.cost)
        if best.is_proven or (len(costs) > 2 and costs[-1] - costs[-3] < max(little, (costs[-1] - costs[0]) / 50)):
            return


def _branch_and_bound(best: Incumbent) -> None:
    """Again for each line limit that a schedule breaks, and each time that tangents understate its cost."""
    market = best.integer_market(best.fleet)
    solver, seen, tolerance = market.solver, set[bytes](), 1e-7
    solver.proves_bound, binary = True, np.flatnonzero(market.program.is_integer)
    solver.set(mip_rel_gap=best.gap * (0.5 if best.fleet.slope.any() else 0.999), mip_abs_gap=EXACT)
    while not best.is_proven:
        solver.set(mip_feasibility_tolerance=tolerance)
        best.aim(market).solve_once()
        best.effort.bound = max(best.effort.bound, solver.bound)
        values, breaks_limits = solver.values, market.add_broken_rows()
        mw, choice = best.consider_solution(market, values), (values[binary] > 0.5).tobytes()
        if breaks_limits:
            continue
        if mw is None:
            # Within its tolerance the solver let a unit that is off make some output.
            if (tolerance := tolerance / 10) < 1e-10:
                raise SolverError("the commitment has no dispatch; its figures may span too many orders of magnitude")
        elif choice in seen or not (market.tangents and len(market.tangents.columns)):
            return
        else:
            seen.add(choice)
            market.tangents.add(mw[market.units.is_squared])
