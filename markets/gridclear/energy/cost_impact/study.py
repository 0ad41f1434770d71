"""The cost-impact study (PJM, Proposed Enhancements to Energy Price Formation, 2017, appendix D and table 8)."""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import cast

from gridclear.engine import run
from gridclear.rounding import rounded
from gridclear_schemas.energy.cost_impact import CostImpactCase, CostImpactResult, Day, Line
from gridclear_schemas.energy.result import EnergyResult, Pricing
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.pjm.bra import BraCase
from gridclear_schemas.pjm.bra_result import BraResult
from gridclear_schemas.pjm.vintages import days_in
from gridclear_schemas.validation import validate

_YEARS_IN_MEAN = 3


def _by_name(case: CostImpactCase) -> list[Day]:
    return sorted(case.days, key=lambda day: day.name)


def price_day(case: CostImpactCase, part: int) -> EnergyResult:
    day = _by_name(case)[part]
    try:
        return cast(EnergyResult, run(case.priced_both_ways(day)))
    except InputError as error:
        raise InputError(Problem(str(each), table="days", resource=day.name) for each in error.problems) from None


def carry_into_capacity(case: CostImpactCase, results: list[EnergyResult]) -> CostImpactResult:
    days = list(zip(_by_name(case), results, strict=True))

    def yearly(figure: Callable[[EnergyResult, Pricing], float]) -> list[float]:
        return [
            math.fsum(float(day.occurrences) * figure(result, result.pricing[rule]) for day, result in days)
            for rule in (case.status_quo, case.proposal)
        ]

    def paid_to_supply(field: str) -> list[float]:
        return yearly(lambda result, pricing: sum(getattr(pricing.settlement[name], field) for name in _supply(result)))

    fleet_gain = _gain(case, days, None)
    net_cone_cut = rounded(_gain(case, days, case.reference_unit) * case.years_in_mean / _YEARS_IN_MEAN, 2)
    offer_cut = rounded(fleet_gain * case.offer_share_pct / 100, 2)
    before = cast(BraResult, run(case.capacity))
    after = cast(BraResult, run(_lowered(case.capacity, Decimal(str(net_cone_cut)), Decimal(str(offer_cut)))))

    lines = {
        "energy_payments": _line(*paid_to_supply("energy_revenue")),
        "reserve_payments": _line(*paid_to_supply("reserve_revenue")),
        "uplift": _line(*yearly(lambda _, pricing: sum(each.make_whole for each in pricing.settlement.values()))),
        "following_dispatch": _line(
            *yearly(lambda _, pricing: sum(each.lost_opportunity for each in pricing.settlement.values()))
        ),
        "capacity_cost": _line(*(each.cost_to_load + each.make_whole for each in (before, after))),
    }
    mwh = yearly(
        lambda result, _: result.period_hours * sum(sum(result.dispatch[name].mw) for name in _supply(result))
    )[0]
    if mwh <= 0:
        raise InputError(Problem("no energy is produced, so there is no price to compare", table="days"))
    return CostImpactResult(
        warnings=tuple(_warnings(case, days, before, after)),
        status_quo=case.status_quo,
        proposal=case.proposal,
        generation_weighted_lmp=_line(*(paid / mwh for paid in paid_to_supply("energy_revenue"))),
        **lines,
        net_impact=_line(
            sum(line.status_quo for line in lines.values()), sum(line.proposal for line in lines.values())
        ),
        fleet_gain=rounded(fleet_gain, 2),
        net_cone_reduction=net_cone_cut,
        offer_reduction=offer_cut,
        days={day.name: result for day, result in days},
        capacity_before=before,
        capacity_after=after,
    )


def _supply(result: EnergyResult) -> list[str]:
    return [name for name, each in result.dispatch.items() if each.type in ("unit", "storage", "increment")]


def _line(status_quo: float, proposal: float) -> Line:
    before, after = rounded(Decimal(status_quo), 2), rounded(Decimal(proposal), 2)
    return Line(status_quo=before, proposal=after, net_change=round(after - before, 2))


def _gain(case: CostImpactCase, days: list[tuple[Day, EnergyResult]], only: str | None) -> Decimal:
    """The change in net revenue of one unit or of all, in $/MW-day of UCAP."""
    gain = Decimal(0)
    for day, result in days:
        units = [unit for unit in day.case.units if unit.terms.max_mw > 0 and only in (None, unit.name)]
        before, after = (
            sum(Decimal(str(result.pricing[rule].settlement[unit.name].net_revenue)) for unit in units)
            for rule in (case.status_quo, case.proposal)
        )
        gain += day.occurrences * (after - before) / sum(unit.terms.max_mw for unit in units)
    return gain / case.accreditation_factor / days_in(case.capacity.delivery_year)


def _lowered(auction: BraCase, net_cone_cut: Decimal, offer_cut: Decimal) -> BraCase:
    """Demand response and energy efficiency earn no energy revenue, so their offers stay."""
    document = auction.to_dict()
    for zone, row in zip(auction.zones, document["zones"], strict=True):
        assert zone.planning
        row["planning"]["net_cone"] = max(zone.planning.net_cone - net_cone_cut, 0)
    for offer, row in zip(auction.offers, document["offers"], strict=True):
        if auction.facts[offer.resource].resource_type in (None, "generation"):
            row["price"] = max(offer.price - offer_cut, 0)
    return validate(BraCase, document)


def _warnings(
    case: CostImpactCase, days: list[tuple[Day, EnergyResult]], before: BraResult, after: BraResult
) -> Iterator[str]:
    hours, year = (
        sum((day.occurrences * day.case.periods * day.case.period_minutes / 60 for day in case.days), Decimal(0)),
        24 * before.days,
    )
    if abs(hours - year) > 24:
        yield f"The days stand for {hours:,f} hours, but the capacity cost is that of {year:,}."
    yield from (f"{day.name}: {warning}" for day, result in days for warning in result.warnings)
    yield from (f"capacity: {warning}" for warning in dict.fromkeys([*before.warnings, *after.warnings]))
