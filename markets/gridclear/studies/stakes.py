"""Who has money at stake in a result."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from gridclear_schemas.base import Report
from gridclear_schemas.energy.real_time_result import RealTimeResult
from gridclear_schemas.energy.result import EnergyResult, EnergyStatement
from gridclear_schemas.isone.fca_result import FcaResult, FcaStatement
from gridclear_schemas.nyiso.spot_result import SpotResult, SpotStatement
from gridclear_schemas.pjm.bra_result import BraResult, BraStatement
from gridclear_schemas.pjm.performance import PerformanceResult

LOAD = None
"""The party that is no participant."""


def stakes(report: Report, rules: Sequence[str]) -> dict[str | None, Decimal]:
    """What each party gets, less what it pays. An energy result is read under the first of these pricing rules."""
    money: dict[str | None, Decimal] = defaultdict(Decimal)
    for party, amount in _payments(report, rules):
        money[party] += Decimal(repr(amount))
    return dict(money)


def _payments(report: Report, rules: Sequence[str]) -> Iterator[tuple[str | None, float]]:
    if isinstance(report, BraResult | BraStatement):
        for name, total in report.participants.items():
            yield from ((name, total.revenue), (name, total.make_whole))
    if isinstance(report, BraResult):
        yield from ((LOAD, -report.cost_to_load), (LOAD, -report.make_whole))
    if isinstance(report, FcaResult | FcaStatement | SpotResult | SpotStatement):
        yield from ((award.participant, award.revenue) for award in report.awards.values())
    if isinstance(report, FcaResult):
        yield LOAD, -report.cost_to_load
    if isinstance(report, SpotResult | SpotStatement):
        yield from ((name, -penalty.amount) for name, penalty in report.penalties.items())
        yield from ((shortfall.participant, -shortfall.amount) for shortfall in report.shortfalls.values())
    if isinstance(report, SpotResult):
        yield LOAD, -report.revenue
    if isinstance(report, PerformanceResult):
        yield from ((name, each.net) for name, each in report.participants.items())
    if isinstance(report, EnergyResult | EnergyStatement | RealTimeResult):
        (pricing,) = (each for name, each in report.pricing.items() if name == rules[0])
        yield from ((report.dispatch[name].participant, each.net_revenue) for name, each in pricing.settlement.items())
        yield from ((LOAD, -paid) for paid in getattr(pricing, "load_payments", {}).values())
