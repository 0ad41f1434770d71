"""The conditions on the determinations of offer floors."""

from collections.abc import Iterator
from fractions import Fraction
from math import prod

from gridclear.verify.conditions import HALF_CENT, NOISE, equal, same, same_names
from gridclear_schemas.nyiso.floor import Determination, Enrollment, FloorCase, FloorResult


def check_floors(case: FloorCase, result: FloorResult) -> Iterator[str]:
    if broken := same_names("determinations", result.determinations, [each.resource for each in case.enrollments]):
        yield from broken
        return
    for scr in case.enrollments:
        yield from _check(case, scr, result.determinations[scr.resource])
    bound = sum(each.mw or 0 for each in result.determinations.values() if each.status == "not-exempt")
    yield from equal("totals", "not_exempt_mw", result.not_exempt_mw, bound, 1e-4)


def _check(case: FloorCase, scr: Enrollment, found: Determination) -> Iterator[str]:
    name = scr.resource
    stated = (scr.participant, scr.zone, scr.mw and float(scr.mw))
    yield from same("facts", f"the owner, zone and MW of {name}", (found.participant, found.zone, found.mw), stated)
    is_tested, amounts = "G" <= scr.zone <= "J", _amounts(case, scr)
    if not is_tested or amounts is None:
        yield from same("status", f"the status of {name}", found.status, "ineligible" if is_tested else "not-tested")
        told = (found.offer_floor, found.monthly_floors, bool(found.missing))
        yield from same("status", f"whether {name} has a floor or lacks data", told, (None, [], is_tested))
        return
    months = case.tested_months(scr)
    shape = [Fraction(case.forecast_for(scr.zone, month) or 0) for month in months]
    floor, forecast = sum(amounts, Fraction(0)), Fraction(case.price_forecast or 0) + sum(shape)
    yield from same("status", f"the status of {name}", found.status, "not-exempt" if floor > forecast else "exempt")
    yield from same("floor", f"the months of {name}", found.months, months)
    figures = {"rip_payment": amounts[0], "other_benefits": floor - amounts[0], "offer_floor": floor}
    for figure, value in (figures | {"price_forecast": forecast}).items():
        yield from equal("floor", f"{figure} of {name}", getattr(found, figure), float(value), HALF_CENT)
    yield from same("floor", f"the count of {name}'s lines", len(found.lines), len(amounts) + 1)
    for line, value in zip(found.lines, [*amounts, floor], strict=False):
        yield from equal("floor", f"the line {line.item} of {name}", line.amount, float(value), HALF_CENT)
    yield from same("shape", f"the months of {name}'s floor", len(found.monthly_floors), 12 * (floor > forecast))
    if found.monthly_floors and found.offer_floor is not None:
        yield from equal("shape", f"the sum of {name}'s monthly floors", sum(found.monthly_floors), found.offer_floor)
        shares = [float(each / sum(shape)) for each in shape] if any(shape) else [1 / 12] * 12
        for number, (monthly, share) in enumerate(zip(found.monthly_floors, shares, strict=False), 1):
            yield from equal("shape", f"month {number} of {name}", monthly, share * found.offer_floor, 0.01 + NOISE)


def _amounts(case: FloorCase, scr: Enrollment) -> list[Fraction] | None:
    """The aggregator's payment, then each benefit. None if data are missing or late."""
    due = scr.due_at or case.due_at
    if (scr.requested and not scr.response) or (due and scr.received_at and scr.received_at > due):
        return None
    minimums = [Fraction(each) for each in (scr.guaranteed_summer, scr.guaranteed_winter) if each is not None]
    if any(minimums):
        amounts = [6 * sum(minimums, Fraction(0))]
    elif scr.revenue_share_pct is not None or (minimums and not scr.projected_revenue):
        amounts = [Fraction(scr.revenue_share_pct or 0) * Fraction(scr.projected_revenue or 0) / 100]
    else:
        return None
    for each in scr.benefits:
        figures, counts = (
            (each.rate, each.performance_factor_pct, each.share_pct, each.months),
            case.counts(each, scr.zone),
        )
        if counts and None in figures:
            return None
        amounts.append(prod((Fraction(x or 0) for x in figures), start=Fraction(counts, 10_000)))
    return amounts
