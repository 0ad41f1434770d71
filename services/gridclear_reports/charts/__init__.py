"""The charts of each kind of report.

A chart is made from the report alone. So one made from a participant's statement cannot show another's offer.
"""

from collections.abc import Callable, Iterable
from pkgutil import resolve_name

from gridclear_reports.chart import Chart
from gridclear_schemas.base import Report

# By name, so that one market's report does not load the schemas of all the others.
_MAKERS = {
    "BraResult": "pjm:auction",
    "BraStatement": "pjm:statement",
    "CompareResult": "pjm:comparison",
    "ImpactFactorResult": "pjm:impact_factor",
    "OfferCapResult": "pjm:offer_cap",
    "PerformanceResult": "pjm:performance",
    "FcaResult": "isone:auction",
    "FcaStatement": "isone:statement",
    "HistoryResult": "isone:history",
    "FloorResult": "nyiso:floors",
    "SpotResult": "nyiso:auction",
    "SpotStatement": "nyiso:statement",
    "EnergyResult": "energy:market",
    "EnergyStatement": "energy:market",
    "RealTimeResult": "energy:real_time",
    "OrdcResult": "energy:reserve_curve",
    "CostImpactResult": "energy:cost_impact",
    "SweepResult": "sweep:sweep",
}


def charts_of(report: Report) -> list[Chart]:
    """The most telling come first."""
    if (name := _MAKERS.get(type(report).__name__)) is None:
        return []
    make: Callable[[Report], Iterable[Chart]] = resolve_name(f"{__name__}.{name}")
    return list(make(report))
