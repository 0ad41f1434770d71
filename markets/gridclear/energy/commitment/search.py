"""The search for the commitment of least cost.

A relaxation gives a bound and a fractional commitment. Cheap ways to make that whole come first, since their
schedules are mostly within the gap of the bound already. Only then does the full branch and bound run.
"""

from dataclasses import dataclass

from gridclear.energy.commitment.bounds import Relaxed, by_decomposition, by_relaxation
from gridclear.energy.commitment.incumbent import EXACT, Incumbent
from gridclear.energy.commitment.infeasibility import explain
from gridclear.energy.commitment.strategies import STRATEGIES, round_up, serve_shed_load
from gridclear.energy.model.grid import Limit
from gridclear.energy.model.market import Solved
from gridclear.energy.model.system import System
from gridclear.optimize.arrays import Stored
from gridclear.optimize.effort import Infeasible, OutOfTime
from gridclear.progress import SolverError
from gridclear_schemas.errors import InputError, Problem

_FEW_CHOICES = 100
"""Up to this many unit-periods to decide, branch and bound is quicker than any heuristic."""


@dataclass(frozen=True)
class Commitment:
    on: Stored
    bound: float | None
    """No schedule costs less. None if there was nothing to decide."""
    hit_time_limit: bool
    limits: list[Limit]
    dispatch: Solved | None = None
    relaxation: Solved | None = None
    direction: Stored | None = None
    """Where storage is held to charging, −1, or to discharging, 1."""


def search_commitment(system: System, last: Commitment | None = None) -> Commitment:
    """`last` is that of the interval before, whose line limits and bases are a good start."""
    fleet, case = system.fleet, system.case
    if not (last or fleet.has_choice.any() or fleet.could_waste.any()):
        return Commitment(fleet.must_be_on, None, False, [])
    limits = [limit for limit in last.limits if limit.period < system.periods] if last else []
    best, relaxation = Incumbent(system, limits, last.dispatch if last else None), None
    try:
        relaxed = by_decomposition(best) if fleet.is_large else by_relaxation(best, last.relaxation if last else None)
        if relaxed.market and (last or {"integer-relaxation", "convex-hull"} & set(case.pricing)):
            relaxation = relaxed.market.solved()
        _improve(best, relaxed)
        if (on := serve_shed_load(best)) is not None:
            best.consider(on)
    except Infeasible:
        raise explain(system, best.limits) from None
    except OutOfTime:
        if best.on is None:
            fault = f"no schedule was found in {case.time_limit_s:f} seconds; allow more"
            raise InputError(Problem(fault, column="time_limit_s")) from None
    assert best.on is not None
    hit_time_limit = not best.is_proven and best.effort.seconds <= 0
    return Commitment(
        best.on, best.effort.bound, hit_time_limit, best.limits, best.dispatch, relaxation, best.direction
    )


def _improve(best: Incumbent, relaxed: Relaxed) -> None:
    is_whole = (abs(relaxed.share - relaxed.share.round()) < EXACT).all()
    for strategy in STRATEGIES if best.fleet.choices > _FEW_CHOICES else [round_up] if is_whole else []:
        if (on := strategy(best, relaxed)) is not None:
            best.consider(on)
        if best.is_proven:
            return
    _branch_and_bound(best)


def _branch_and_bound(best: Incumbent) -> None:
    """Again for each line limit that a schedule breaks, and each time that tangents understate its cost."""
    market = best.integer_market(best.fleet)
    solver, seen, tolerance = market.solver, set[bytes](), 1e-7
    solver.proves_bound = True
    solver.set(mip_rel_gap=best.gap * (0.5 if best.fleet.slope.any() else 0.999), mip_abs_gap=EXACT)
    while not best.is_proven:
        solver.set(mip_feasibility_tolerance=tolerance)
        best.aim(market).solve_once()
        best.effort.bound = max(best.effort.bound, solver.bound)
        on, breaks_limits = market.units.share_on(solver.values) > 0.5, market.add_broken_rows()
        charging = market.units.read(market.units.charging, solver.values) > 0.5
        mw, choice = best.consider(on, charging), on.tobytes() + charging.tobytes()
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
