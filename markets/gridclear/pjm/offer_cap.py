"""The competitive offer under Capacity Performance (Monitoring Analytics, 2018).

A resource with no commitment earns a bonus on all its output in an assessment interval. To take a
commitment it must be paid what it gives up, and that is the default offer cap.
"""

from decimal import Decimal
from fractions import Fraction
from math import ceil

from gridclear.rounding import rounded
from gridclear_schemas.pjm.offer_cap import (
    HISTORY_YEARS,
    LEAST_EXPECTED_INTERVALS,
    CapResource,
    CapZone,
    CompetitiveOffer,
    HistoryYear,
    OfferCapCase,
    OfferCapResult,
    PastInterval,
    ZoneCap,
    lacks_stop_loss_price,
)
from gridclear_schemas.pjm.vintages import STOP_LOSS_MULTIPLE, days_in, stop_loss_is_on_price

INTERVALS_AN_HOUR = 12


def expected_intervals(case: OfferCapCase) -> Fraction:
    """H: the mean count of the last three years, but at least five hours."""
    if case.expected_intervals is not None:
        return Fraction(case.expected_intervals)
    total = sum(case.past_intervals) + sum(each.assessed for each in case.history)
    return max(Fraction(total) / HISTORY_YEARS, Fraction(LEAST_EXPECTED_INTERVALS))


def counted_intervals(year: list[PastInterval], expected: Fraction) -> list[PastInterval]:
    """A year's assessments, filled up to H from its highest loads outside them. Equal loads go by name."""
    assessed = [each for each in year if each.assessed]
    peaks = sorted((each for each in year if not each.assessed), key=lambda each: (-(each.load_mw or 0), each.interval))
    return assessed + peaks[: max(0, ceil(expected) - len(assessed))]


def charge_rate(zone: CapZone, delivery_year: str, intervals: Fraction | Decimal) -> Fraction:
    """$ for each MW short in one interval: to miss all the intervals costs a year of Net CONE."""
    return Fraction(zone.net_cone) * days_in(delivery_year) / Fraction(intervals)


def stop_loss(zone: CapZone, delivery_year: str) -> Fraction:
    """The most that one committed MW is charged in a year, $."""
    basis = zone.clearing_price if stop_loss_is_on_price(delivery_year) else zone.net_cone
    assert basis is not None, "callers see to the clearing price"
    return STOP_LOSS_MULTIPLE * Fraction(basis) * days_in(delivery_year)


def competitive_offer(resource: CapResource, bonus_value: Fraction, ratio: Fraction) -> CompetitiveOffer:
    """`bonus_value` is V: what a MW earns a day by performing in every expected interval."""
    cost, availability = Fraction(resource.net_acr), Fraction(resource.availability)
    is_low = cost <= bonus_value * availability
    offer = bonus_value * ratio if is_low else cost - bonus_value * (availability - ratio)
    bonus = f"the ${rounded(bonus_value * availability, 2):,.2f} of bonus that it would earn with no commitment"
    if is_low:
        reason = f"is covered by {bonus}, so it offers the bonus that it gives up"
    else:
        reason = f"is over {bonus}, so it offers that cost less the net bonus that it expects with one"
    return CompetitiveOffer(
        zone=resource.zone,
        acr_class="low-acr" if is_low else "high-acr",
        competitive_offer=rounded(offer, 2),
        reason=f"Its net ACR of ${rounded(cost, 2):,.2f} {reason}, ${rounded(offer, 2):,.2f}/MW-day.",
    )


def offer_cap(case: OfferCapCase) -> OfferCapResult:
    expected, year = expected_intervals(case), case.delivery_year
    history = {
        name: counted_intervals([each for each in case.history if each.delivery_year == name], expected)
        for name in sorted({each.delivery_year for each in case.history})
    }
    pooled = [each for counted in history.values() for each in counted]
    ratio = _mean_ratio(pooled) if case.balancing_ratio is None else Fraction(case.balancing_ratio)
    divisor = Fraction(case.charge_rate_intervals or expected)
    zones = sorted(case.zones, key=lambda zone: zone.name)
    rates = {zone.name: charge_rate(zone, year, divisor) for zone in zones}
    bonus_values = {name: rate * expected / days_in(year) for name, rate in rates.items()}
    unpriced = [zone.name for zone in zones if lacks_stop_loss_price(year, zone)]
    return OfferCapResult(
        delivery_year=year,
        days=days_in(year),
        expected_intervals=rounded(expected, 4),
        charge_rate_intervals=rounded(divisor, 4),
        balancing_ratio=rounded(ratio, 6),
        years={
            name: HistoryYear(
                assessed_intervals=sum(each.assessed for each in counted),
                filled_intervals=sum(not each.assessed for each in counted),
                balancing_ratio=rounded(_mean_ratio(counted), 6),
            )
            for name, counted in history.items()
        },
        zones={
            zone.name: ZoneCap(
                charge_rate_per_interval=rounded(rates[zone.name], 2),
                charge_rate_per_mwh=rounded(rates[zone.name] * INTERVALS_AN_HOUR, 2),
                offer_cap=rounded(bonus_values[zone.name] * ratio, 2),
                stop_loss_per_mw=None if zone.name in unpriced else rounded(stop_loss(zone, year), 2),
            )
            for zone in zones
        },
        resources={
            each.name: competitive_offer(each, bonus_values[each.zone], ratio)
            for each in sorted(case.resources, key=lambda each: each.name)
        },
        warnings=tuple(
            f"{name} has no stop-loss: in {year} it rests on the zone's clearing_price." for name in unpriced
        ),
    )


def _mean_ratio(intervals: list[PastInterval]) -> Fraction:
    return Fraction(sum(min(each.balancing_ratio, Decimal(1)) for each in intervals)) / len(intervals)
