"""The conditions on the determinations of offer floors."""

from collections.abc import Iterator
from fractions import Fraction
from math import prod

from gridclear.verify.conditions import HALF_CENT, NOISE, equal, quotes, same, same_names
from gridclear_schemas.nyiso.floor import Benefit, Determination, Enrollment, FloorCase, FloorResult
from gridclear_schemas.nyiso.programs import read_program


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
    yield from same("status", f"whether {name} lacks data", bool(found.missing), is_tested and amounts is None)
    if found.missing and found.reason.partition(" lack of ")[2] != f"{'; '.join(found.missing)}.":
        yield f"status: what {name} lacks is not what its reason says"
    if not is_tested or amounts is None:
        yield from same("status", f"the status of {name}", found.status, "ineligible" if is_tested else "not-tested")
        figures = (found.rip_payment, found.other_benefits, found.offer_floor, found.price_forecast)
        if figures != (None,) * 4 or found.lines or found.months or found.monthly_floors:
            yield f"status: {name} was not tested, but has a floor's figures"
        yield from quotes("status", f"the reason of {name}", found.reason, "lack" if is_tested else f"Zone {scr.zone}")
        return
    months = _months(case, scr)
    posted = {row.month: row.price for zone in (None, scr.zone) for row in case.monthly_forecast if row.zone == zone}
    shape = [Fraction(posted.get(month, 0)) for month in months]
    floor, forecast = sum(amounts, Fraction(0)), Fraction(case.price_forecast or 0) + sum(shape)
    yield from same("status", f"the status of {name}", found.status, "not-exempt" if floor > forecast else "exempt")
    yield from same("floor", f"the months of {name}", found.months, months)
    verdict = "is over" if floor > forecast else "is not over"
    yield from quotes("status", f"the reason of {name}", found.reason, verdict, _dollars(floor), _dollars(forecast))
    guaranteed = scr.guaranteed_summer or scr.guaranteed_winter
    items = ["Guaranteed minimum" if guaranteed else "Share of revenue", *(each.program for each in scr.benefits)]
    yield from same("floor", f"the lines of {name}", [line.item for line in found.lines], [*items, "Offer floor"])
    sums = {"rip_payment": amounts[0], "other_benefits": floor - amounts[0], "offer_floor": floor}
    for figure, value in (sums | {"price_forecast": forecast}).items():
        yield from equal("floor", f"{figure} of {name}", getattr(found, figure), float(value), HALF_CENT)
    first = _dollars(Fraction(scr.guaranteed_summer or 0) if guaranteed else Fraction(scr.projected_revenue or 0))
    rates = [_dollars(Fraction(b.rate or 0)) if _counts(case, b, scr.zone) else "not count" for b in scr.benefits]
    for line, value, quoted in zip(found.lines, [*amounts, floor], [first, *rates, _dollars(amounts[0])], strict=False):
        yield from quotes("floor", f"the line {line.item} of {name}", line.arithmetic, quoted)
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
            _counts(case, each, scr.zone),
        )
        if counts and None in figures:
            return None
        amounts.append(prod((Fraction(x or 0) for x in figures), start=Fraction(counts, 10_000)))
    return amounts


def _counts(case: FloorCase, benefit: Benefit, zone: str) -> bool:
    """Only the spelling of names is shared with the rules."""
    if case.excluded_programs is None:
        names = ["CSRP", "DLRP", "NYSERDA"] if zone in "GHI" else []
    else:
        names = [row.program for row in case.excluded_programs if row.zone in (None, zone)]
    paid = read_program(benefit.program)
    barred = [each.names for each in map(read_program, names) if each.tier is None or each.tier == paid.tier]
    return bool(paid.names.difference(*barred))


def _months(case: FloorCase, scr: Enrollment) -> list[str]:
    if scr.enrolled_on is None:
        return sorted({row.month for row in case.monthly_forecast})
    year, month = map(int, scr.enrolled_on.split("-")[:2])
    return [f"{year + (month + later) // 12}-{(month + later) % 12 + 1:02}" for later in range(12)]


def _dollars(amount: Fraction) -> str:
    """Down to the cent, as a figure with up to six places begins."""
    cents = int(100 * amount + Fraction(1, 20_000))
    return f"${cents // 100:,}.{cents % 100:02}"
