"""The offer floor test (NYISO, Buyer-side Mitigation Examination of New Special Case Resources, 2015)."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import partial

from gridclear.rounding import half_up, round_shares, rounded
from gridclear_schemas.nyiso.floor import TESTED_ZONES, Benefit, Determination, Enrollment, FloorCase, FloorResult, Line
from gridclear_schemas.nyiso.programs import read_program

_SEASON_MONTHS = 6
_BENEFIT_FIGURES = ("rate", "performance_factor_pct", "share_pct", "months")

Term = tuple[str, str, Fraction]
"""An item, its arithmetic, and $/kW-year."""


def determine_floors(case: FloorCase) -> FloorResult:
    enrollments = sorted(case.enrollments, key=lambda each: each.resource)
    found = {each.resource: determine(case, each) for each in enrollments}
    bound = [each for each in enrollments if found[each.resource].status == "not-exempt"]
    warnings = [f"{e.resource} states no mw, so the total that is not exempt leaves it out." for e in bound if not e.mw]
    warnings += [f"{each.resource}: {doubt}" for each in enrollments for doubt in doubts(case, each)]
    return FloorResult(
        determinations=found, not_exempt_mw=float(sum(each.mw or 0 for each in bound)), warnings=tuple(warnings)
    )


def doubts(case: FloorCase, scr: Enrollment) -> Iterator[str]:
    """A program that counts, though its name is near that of one that does not."""
    excluded = sorted({name for zone, name in case.exclusions if zone in (scr.zone, None)})
    for benefit in scr.benefits if scr.zone in TESTED_ZONES else ():
        paid = read_program(benefit.program)
        near = [name for name in excluded if paid.is_near(read_program(name))]
        if near and case.counts(benefit, scr.zone):
            yield f"{benefit.program!r} counts toward the floor. If it is the excluded {' or '.join(near)}, name it so."


def determine(case: FloorCase, scr: Enrollment) -> Determination:
    found = partial(Determination, participant=scr.participant, zone=scr.zone, mw=float(scr.mw or 0) or None)
    if scr.zone not in TESTED_ZONES:
        reason = f"Zone {scr.zone} is no mitigated capacity zone; only zones G to J are tested."
        return found(status="not-tested", reason=reason)
    if missing := list(missing_data(case, scr)):
        return found(status="ineligible", reason=f"It is ineligible for lack of {'; '.join(missing)}.", missing=missing)
    payment, benefits = rip_payment(scr), [benefit_value(case, scr, each) for each in scr.benefits]
    other = sum((amount for _, _, amount in benefits), Fraction(0))
    floor, months = payment[2] + other, case.tested_months(scr)
    if case.price_forecast is None:
        prices = [Fraction(case.forecast_for(scr.zone, month) or 0) for month in months]
    else:
        prices = [Fraction(case.price_forecast) / 12] * 12
    forecast = sum(prices, Fraction(0))
    binds = floor > forecast
    total = ("Offer floor", f"{_usd(payment[2])} + {_usd(other)}", floor)
    reason = f"Its floor of {_usd(floor)}/kW-year is {'' if binds else 'not '}over the forecast of {_usd(forecast)}."
    return found(
        status="not-exempt" if binds else "exempt",
        reason=" ".join((reason, *doubts(case, scr))),
        rip_payment=rounded(payment[2], 2),
        other_benefits=rounded(other, 2),
        offer_floor=rounded(floor, 2),
        price_forecast=rounded(forecast, 2),
        lines=[
            Line(item=item, arithmetic=arithmetic, amount=rounded(amount, 2))
            for item, arithmetic, amount in (payment, *benefits, total)
        ],
        months=months,
        monthly_floors=monthly_floors(floor, prices) if binds else [],
    )


def missing_data(case: FloorCase, scr: Enrollment) -> Iterator[str]:
    if scr.revenue_share_pct is None and not (scr.guaranteed_summer or scr.guaranteed_winter):
        if scr.guaranteed_summer is None and scr.guaranteed_winter is None:
            yield "contract terms: revenue_share_pct, or guaranteed_summer and guaranteed_winter"
        elif scr.projected_revenue:
            yield "revenue_share_pct, which projected_revenue needs"
    for benefit in scr.benefits:
        if case.counts(benefit, scr.zone):
            yield from (f"{name} of {benefit.program}" for name in _BENEFIT_FIGURES if getattr(benefit, name) is None)
    due = scr.due_at or case.due_at
    if scr.requested and not scr.response:
        yield f"a response to the request for {scr.requested}" + (f", due at {due.isoformat()}" if due else "")
    if due and scr.received_at and scr.received_at > due:
        yield f"timely data: they came late, at {scr.received_at.isoformat()}, and were due at {due.isoformat()}"


def rip_payment(scr: Enrollment) -> Term:
    """Guaranteed minimums; else the resource's share of projected revenue; else nothing."""
    summer, winter = Fraction(scr.guaranteed_summer or 0), Fraction(scr.guaranteed_winter or 0)
    if summer or winter:
        told = f"{_usd(summer)} × {_SEASON_MONTHS} summer months + {_usd(winter)} × {_SEASON_MONTHS} winter months"
        return "Guaranteed minimum", told, _SEASON_MONTHS * (summer + winter)
    share, revenue = scr.revenue_share_pct or Decimal(0), Fraction(scr.projected_revenue or 0)
    told = f"{_plain(share)}% × {_usd(revenue)}" + ("" if revenue else ": no minimum, and no projected revenue")
    return "Share of revenue", told, Fraction(share) / 100 * revenue


def benefit_value(case: FloorCase, scr: Enrollment, benefit: Benefit) -> Term:
    if not case.counts(benefit, scr.zone):
        return benefit.program, f"does not count in zone {scr.zone}", Fraction(0)
    rate, factor, share, months = (getattr(benefit, name) for name in _BENEFIT_FIGURES)
    monthly = Fraction(rate) * Fraction(factor) / 100 * Fraction(share) / 100
    told = f"{_usd(rate)} × {_plain(factor)}% × {_plain(share)}% = {_usd(monthly)}, × {_plain(months)} months"
    return benefit.program, told, monthly * Fraction(months)


def monthly_floors(floor: Fraction, prices: list[Fraction]) -> list[float]:
    """The yearly floor in the shape of the forecast. A forecast of nothing has no shape."""
    weights = prices if any(prices) else [Fraction(1)] * len(prices)
    cents = half_up(100 * floor)
    return [share / 100 for share in round_shares([cents * weight / sum(weights) for weight in weights])]


def _usd(amount: Fraction | Decimal) -> str:
    """With more than cents where there are more, since they can decide."""
    whole, _, places = f"{rounded(amount, 6):,.6f}".partition(".")
    return f"${whole}.{places[:2]}{places[2:].rstrip('0')}"


def _plain(number: Decimal) -> str:
    return f"{number.normalize():f}"
