"""The checkers of the impact factor and the offer cap: the same sources, worked again in floats."""

import math
from collections.abc import Iterator
from statistics import fmean

from gridclear.verify.conditions import HALF_CENT, NOISE, equal, same, same_names
from gridclear.verify.crossing import TENTH, Area
from gridclear.verify.pjm.claims import days_of
from gridclear_schemas.pjm.offer_cap import CapZone, OfferCapCase, OfferCapResult
from gridclear_schemas.pjm.studies import ImpactFactorCase, ImpactFactorResult


def check_impact_factor(case: ImpactFactorCase, result: ImpactFactorResult) -> Iterator[str]:
    subsidized, mean = float(case.subsidized_mw), fmean(map(float, case.past_cleared_mw))
    yield from equal("impact", "subsidized_mw", result.subsidized_mw, subsidized)
    yield from equal("impact", "mean_cleared_mw", result.mean_cleared_mw, mean, TENTH / 2 + NOISE)
    yield from equal("impact", "impact_factor_pct", result.impact_factor_pct, 100 * subsidized / mean, HALF_CENT)
    points = [(float(point.mw), float(point.price)) for point in case.demand_curve or ()]
    curve = Area("", None, float(case.outside_mw or 0), points or [(0, 0)])
    if not result.sensitivity and curve.price_for(1) > 0:
        yield "sensitivity: there is a curve, but no point of it is shown"
    for point in result.sensitivity:
        price, where = point.competitive_price, f"at {point.cleared_mw:,.1f} MW"
        less, more = max(point.cleared_mw - TENTH, NOISE), point.cleared_mw + TENTH
        for name, found, low, high, rounding in (
            ("competitive price", price, curve.price_for(more), curve.price_for(less), HALF_CENT),
            ("factor", point.impact_factor_pct, 100 * subsidized / more, 100 * subsidized / less, HALF_CENT),
            (
                "subsidized price",
                point.subsidized_price,
                price * less / (less + subsidized),
                price * more / (more + subsidized),
                2 * HALF_CENT,
            ),
        ):
            if not low - rounding <= found <= high + rounding:
                yield f"sensitivity: the {name} {where} is {found:,.2f}, outside {low:,.2f} to {high:,.2f}"


def stop_loss_per_mw(zone: CapZone, delivery_year: str) -> float | None:
    basis = zone.clearing_price if delivery_year >= "2025" else zone.net_cone
    return None if basis is None else 1.5 * float(basis) * days_of(delivery_year)


def check_offer_cap(case: OfferCapCase, result: OfferCapResult) -> Iterator[str]:
    years = sorted({each.delivery_year for each in case.history})
    if faults := [
        *same_names("zones", result.zones, [zone.name for zone in case.zones]),
        *same_names("resources", result.resources, [each.name for each in case.resources]),
        *same_names("years", result.years, years),
    ]:
        yield from faults
        return
    assessed = float(sum(case.past_intervals)) + len([each for each in case.history if each.assessed])
    expected = float(case.expected_intervals or max(60, assessed / 3))
    ratios: list[float] = []
    for year in years:
        ranked = sorted(
            (each for each in case.history if each.delivery_year == year),
            key=lambda each: (not each.assessed, -(each.load_mw or 0), each.interval),
        )
        actual = sum(each.assessed for each in ranked)
        counted = [min(1, float(each.balancing_ratio)) for each in ranked[: max(actual, math.ceil(expected))]]
        ratios += counted
        shown = result.years[year]
        yield from same(
            "history",
            f"the intervals of {year}",
            (shown.assessed_intervals, shown.filled_intervals),
            (actual, len(counted) - actual),
        )
        yield from equal("history", f"the ratio of {year}", shown.balancing_ratio, fmean(counted))
    ratio = fmean(ratios) if case.balancing_ratio is None else float(case.balancing_ratio)
    divisor, days = float(case.charge_rate_intervals or expected), days_of(case.delivery_year)
    yield from equal("history", "expected_intervals", result.expected_intervals, expected, 1e-4)
    yield from equal("history", "charge_rate_intervals", result.charge_rate_intervals, divisor, 1e-4)
    yield from equal("history", "balancing_ratio", result.balancing_ratio, ratio)
    yield from same("history", "days", result.days, days)

    value = {zone.name: float(zone.net_cone) * expected / divisor for zone in case.zones}
    for zone in case.zones:
        rate = float(zone.net_cone) * days / divisor
        for name, figure in (
            ("charge_rate_per_interval", rate),
            ("charge_rate_per_mwh", 12 * rate),
            ("offer_cap", value[zone.name] * ratio),
            ("stop_loss_per_mw", stop_loss_per_mw(zone, case.delivery_year)),
        ):
            yield from equal(
                "cap", f"the {name} of {zone.name}", getattr(result.zones[zone.name], name), figure, HALF_CENT
            )
    for each in case.resources:
        uncovered, offer = (
            float(each.net_acr) - value[each.zone] * float(each.availability),
            result.resources[each.name],
        )
        competitive = value[each.zone] * ratio + max(uncovered, 0)
        yield from equal(
            "offer", f"the competitive offer of {each.name}", offer.competitive_offer, competitive, HALF_CENT
        )
        if abs(uncovered) > NOISE:
            yield from same(
                "offer",
                f"the class of {each.name}",
                offer.acr_class,
                "high-acr" if uncovered > 0 else "low-acr",
            )
