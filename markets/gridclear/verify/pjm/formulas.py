"""The checkers of the impact factor and the offer cap: the same sources, worked again in floats."""

import math
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from gridclear.verify.conditions import HALF_CENT, NOISE, equal, quotes_prices, same, same_names
from gridclear.verify.crossing import TENTH
from gridclear.verify.pjm.terms import days_of
from gridclear_schemas.pjm.offer_cap import CapZone, OfferCapCase, OfferCapResult
from gridclear_schemas.pjm.studies import ImpactFactorCase, ImpactFactorResult


def check_impact_factor(case: ImpactFactorCase, result: ImpactFactorResult) -> Iterator[str]:
    subsidized, mean = float(case.subsidized_mw), fmean(map(float, case.past_cleared_mw))
    yield from equal("impact", "subsidized_mw", result.subsidized_mw, subsidized)
    yield from equal("impact", "mean_cleared_mw", result.mean_cleared_mw, mean, TENTH / 2 + NOISE)
    yield from equal("impact", "impact_factor_pct", result.impact_factor_pct, 100 * subsidized / mean, HALF_CENT)
    corners = np.array([(point.mw, point.price) for point in case.demand_curve or ()], float).reshape(-1, 2)
    # Each corner, and the quarters of the stretches between them.
    places = np.arange(4 * len(corners) - 3) / 4
    mws, prices = (np.interp(places, range(len(corners)), each) if len(corners) else each for each in corners.T)
    points = [
        (mw, price)
        for mw, price in zip(mws - float(case.outside_mw or 0), prices, strict=True)
        if mw > 1e-9 and price > 0
    ]
    yield from same("sensitivity", "the count of points", len(result.sensitivity), len(points))
    for found, (mw, price) in zip(result.sensitivity, points, strict=False):
        for name, expected, within in (
            ("cleared_mw", mw, TENTH / 2 + NOISE),
            ("competitive_price", price, HALF_CENT),
            ("impact_factor_pct", 100 * subsidized / mw, HALF_CENT + 1e-6 * subsidized / mw),
            ("subsidized_price", price * mw / (mw + subsidized), HALF_CENT),
        ):
            yield from equal("sensitivity", f"the {name} at {mw:,.1f} MW", getattr(found, name), expected, within)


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
    yield from same("form", "delivery_year", result.delivery_year, case.delivery_year)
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
        yield from same("offer", f"the zone of {each.name}", offer.zone, each.zone)
        yield from quotes_prices("offer", f"the reason of {each.name}", offer.reason, competitive)
        if abs(uncovered) > NOISE:
            yield from same(
                "offer",
                f"the class of {each.name}",
                offer.acr_class,
                "high-acr" if uncovered > 0 else "low-acr",
            )
