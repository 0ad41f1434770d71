"""The cost-impact study: each day and both auctions by their own checkers, and the arithmetic between them."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from gridclear.verify.conditions import HALF_CENT, equal, same, same_names
from gridclear.verify.energy.market import check_energy
from gridclear.verify.pjm.bra import check_bra
from gridclear_schemas.energy.cost_impact import CostImpactCase, CostImpactResult
from gridclear_schemas.pjm.bra import BraCase


def check_cost_impact(case: CostImpactCase, result: CostImpactResult) -> Iterator[str]:
    broken = same_names("days", result.days, [day.name for day in case.days])
    broken += same("rules", "the pair", (result.status_quo, result.proposal), (case.status_quo, case.proposal))
    for day in () if broken else case.days:
        broken += [f"{day.name}: {each}" for each in check_energy(case.priced_both_ways(day), result.days[day.name])]
    yield from broken
    if not broken:
        yield from (f"capacity before: {each}" for each in check_bra(case.capacity, result.capacity_before))
        if wrong := list(_carried(case, result)):
            yield from wrong
        else:
            yield from (
                f"capacity after: {each}" for each in check_bra(_after(case.capacity, result), result.capacity_after)
            )
        yield from _lines(case, result)


def _after(auction: BraCase, result: CostImpactResult) -> BraCase:
    def less(price: Decimal, cut: float) -> Decimal:
        return max(Decimal(0), price - Decimal(f"{cut:.2f}"))

    zones = [
        zone.model_copy(
            update={"planning": plan.model_copy(update={"net_cone": less(plan.net_cone, result.net_cone_reduction)})}
        )
        for zone in auction.zones
        if (plan := zone.planning)
    ]
    offers = [
        offer
        if auction.facts[offer.resource].resource_type in ("demand-response", "energy-efficiency")
        else offer.model_copy(update={"price": less(offer.price, result.offer_reduction)})
        for offer in auction.offers
    ]
    return auction.model_copy(update={"zones": zones, "offers": offers})


def _carried(case: CostImpactCase, result: CostImpactResult) -> Iterator[str]:
    fleet = reference = 0.0
    for day in case.days:
        old, new = (result.days[day.name].pricing[rule].settlement for rule in (case.status_quo, case.proposal))
        mw = {unit.name: float(unit.terms.max_mw) for unit in day.case.units if unit.terms.max_mw > 0}
        change = {name: new[name].net_revenue - old[name].net_revenue for name in mw}
        mean = sum(change.values()) / sum(mw.values())
        weight = float(day.occurrences / case.accreditation_factor) / result.capacity_before.days
        fleet += weight * mean
        reference += weight * (change[case.reference_unit] / mw[case.reference_unit] if case.reference_unit else mean)
    expected = {
        "fleet_gain": fleet,
        "net_cone_reduction": reference * float(case.years_in_mean) / 3,
        "offer_reduction": fleet * float(case.offer_share_pct) / 100,
    }
    for field, value in expected.items():
        yield from equal("carry", field, getattr(result, field), value, HALF_CENT)


def _lines(case: CostImpactCase, result: CostImpactResult) -> Iterator[str]:
    names = ("energy_payments", "reserve_payments", "uplift", "following_dispatch")
    sides = (
        ("status_quo", case.status_quo, result.capacity_before),
        ("proposal", case.proposal, result.capacity_after),
    )
    for side, rule, auction in sides:
        sums = np.zeros(5)
        for day in case.days:
            for name, award in result.days[day.name].dispatch.items():
                money, sells = (
                    result.days[day.name].pricing[rule].settlement[name],
                    award.type in ("unit", "storage", "increment"),
                )
                row = [money.energy_revenue * sells, money.reserve_revenue, money.make_whole, money.lost_opportunity]
                sums += float(day.occurrences) * np.array([*row, sum(award.mw) * day.case.period_hours * sells])
        expected = dict(
            zip(names, sums.tolist(), strict=False), capacity_cost=auction.cost_to_load + auction.make_whole
        )
        expected["net_impact"] = sum(getattr(getattr(result, name), side) for name in expected)
        expected["generation_weighted_lmp"] = sums[0] / sums[4]
        for name, value in expected.items():
            line = getattr(result, name)
            yield from equal("table", f"{name} under the {side}", getattr(line, side), value, HALF_CENT)
            if side == "proposal":
                yield from equal(
                    "table", f"the change in {name}", line.net_change, line.proposal - line.status_quo, 1e-3
                )
