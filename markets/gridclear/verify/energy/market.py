"""The conditions that make an energy result right."""

from collections.abc import Iterator

from gridclear.verify.energy.money import Money
from gridclear.verify.energy.physics import Physics, form
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.result import EnergyResult


def check_energy(case: EnergyCase, result: EnergyResult) -> Iterator[str]:
    if malformed := list(form(case, result)):
        yield from malformed
        return
    physics = Physics(case, result)
    yield from physics.conditions()
    for rule, pricing in result.pricing.items():
        yield from Money(physics, rule, pricing).conditions()
