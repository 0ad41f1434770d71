"""The steps of an energy case, in order."""

from gridclear.energy.commitment.dispatch import Dispatched, dispatch_units
from gridclear.energy.commitment.search import Commitment, search_commitment
from gridclear.energy.model.system import System
from gridclear.energy.pricing.rules import ByRule, price_by
from gridclear.energy.settlement.results import settle_all
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.result import EnergyResult


def commit(case: EnergyCase) -> Commitment:
    return search_commitment(System(case))


def dispatch(case: EnergyCase, commitment: Commitment) -> Dispatched:
    return dispatch_units(System(case), commitment)


def price(case: EnergyCase, commitment: Commitment, dispatched: Dispatched) -> ByRule:
    return price_by(case.pricing, System(case), dispatched, commitment.relaxation)


def settle(case: EnergyCase, commitment: Commitment, dispatched: Dispatched, prices: ByRule) -> EnergyResult:
    return settle_all(System(case), commitment, dispatched, prices)
