"""The case of the energy market."""

from collections.abc import Iterator

from gridclear_schemas.energy.inputs import Bidder, EnergyInputs, Unit
from gridclear_schemas.energy.problems import problems
from gridclear_schemas.errors import Problem

__all__ = ["Bidder", "EnergyCase", "Unit"]


class EnergyCase(EnergyInputs):
    """Unit commitment, dispatch, prices and settlement on a DC network."""

    def _problems(self) -> Iterator[Problem]:
        return problems(self)
