"""The conditions that make an energy result right."""

from collections.abc import Iterator

from gridclear.verify.conditions import equal, same_names
from gridclear.verify.energy.form import form, form_of_run
from gridclear.verify.energy.money import Money
from gridclear.verify.energy.physics import Physics
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.result import EnergyResult


def check_energy(case: EnergyCase, result: EnergyResult) -> Iterator[str]:
    settled = [each for pricing in result.pricing.values() for each in pricing.settlement.items()]
    whole = [(name, each.best_schedule) for name, each in settled if each.best_schedule]
    if (hull := result.pricing.get("convex-hull")) and hull.pricing_run:
        whole += [(name, share) for name, mix in hull.pricing_run.schedules.items() for share in mix]
    malformed = list(form(case, result, whole))
    for rule, pricing in result.pricing.items():
        malformed += same_names(f"{rule} uplift", pricing.uplift, pricing.settlement)
        malformed += form_of_run(case, rule, pricing.pricing_run) if pricing.pricing_run else ()
    if malformed:
        yield from malformed
        return
    physics = Physics(case, result)
    yield from physics.conditions()
    yield from _gap(case, result, physics.cost_noise + physics.shortage_noise)
    for rule in result.pricing:
        yield from Money(physics, result, rule).conditions()


def _gap(case: EnergyCase, result: EnergyResult, noise: float) -> Iterator[str]:
    objective, scale = result.total_cost + result.shortage_cost - result.demand_value, max(abs(result.objective), 1)
    yield from equal("cost", "objective", result.objective, objective, 1e-3)
    gap = (result.objective - result.bound) / scale
    yield from equal("gap", "gap", result.gap, gap, 1e-9)
    if gap < 0 or ((gap - float(case.gap) - 1e-7) * scale > noise and not result.hit_time_limit):
        yield f"gap: {gap:.6%} is negative or over the case's, and the search did not hit its time limit"
