"""The cost-impact study as a kind."""

from gridclear.energy.cost_impact.study import carry_into_capacity, price_day
from gridclear.kind import Kind, Step
from gridclear.verify.energy.cost_impact import check_cost_impact
from gridclear_schemas.energy.cost_impact import CostImpactCase, CostImpactResult

COST_IMPACT = Kind(
    CostImpactCase,
    CostImpactResult,
    steps=(Step("days", price_day, parts=lambda case: len(case.days)), Step("capacity", carry_into_capacity)),
    check=check_cost_impact,
    is_long=True,
    rules_version=2,
    solver="highspy",
)
