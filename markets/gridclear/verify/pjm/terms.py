"""The terms that a case sets: curves, floors, caps and UCAP. They are read from its fields, with no shared formula."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from itertools import pairwise

from gridclear.verify.crossing import Area
from gridclear_schemas.pjm.bra import BraCase, BraZone, Offer, Planning, ResourceFacts

Corner = tuple[Fraction, Fraction]


def days_of(delivery_year: str) -> int:
    return (date(int(delivery_year[5:]), 6, 1) - date(int(delivery_year[:4]), 6, 1)).days


def _vrr(case: BraCase, plan: Planning) -> list[Corner]:
    year, gross, net = int(case.delivery_year[:4]), Fraction(plan.gross_cone), Fraction(plan.net_cone)
    if year <= 2024:
        margin = 1000 + 10 * Fraction(case.irm_pct or 0)
        shares = [1 + mils / margin for mils in ((-2, 29, 88) if year <= 2021 else (-12, 19, 78))]
    else:
        mils = {2025: (989, 1016, 1068), 2028: (990, 1015, 1060)}.get(year, (990, 1015, 1045))
        shares = [Fraction(each, 1000) for each in mils]
    if year <= 2027:
        a, b = max(gross, net * (6 if year <= 2025 else 7) / 4), net * 3 / 4
    else:
        earned = gross - net if plan.eas_value is None else Fraction(plan.eas_value)
        a = max(23 * gross - 15 * earned, 4 * gross) / 20
        b = a / 2
    moved = Fraction(plan.ee_addback_mw) - Fraction(plan.prd_mw) * Fraction(case.fpr or 0)
    mws = (Fraction(plan.reliability_requirement_mw) * share + moved for share in shares)
    return list(zip(mws, (a, b, Fraction(0)), strict=True))


def area_of(case: BraCase, zone: BraZone) -> Area:
    """Its points are the corners of the curve, once the cap and the floor have clipped it."""
    stated = [(Fraction(point.mw), Fraction(point.price)) for point in zone.demand_curve or ()]
    points = _vrr(case, zone.planning) if zone.planning else stated
    limits = [Fraction(each) for each in (case.price_cap, case.price_floor) if each is not None]
    if case.price_floor is not None:
        points.append((points[-1][0], Fraction(0)))
    corners = points[:1]
    for (left_mw, left), (right_mw, right) in pairwise(points):
        met = (limit for limit in limits if right < limit < left)
        corners += [
            *((right_mw - (right_mw - left_mw) * (p - right) / (left - right), p) for p in met),
            (right_mw, right),
        ]
    top = points[0][1] + Fraction(case.price_floor or 0) if case.price_cap is None else Fraction(case.price_cap)
    clipped = dict.fromkeys((mw, min(max(price, Fraction(case.price_floor or 0)), top)) for mw, price in corners)
    floor = None if case.price_floor is None else float(case.price_floor)
    return Area(zone.name, zone.parent, float(zone.cetl_mw or 0), [(float(x), float(y)) for x, y in clipped], floor)


def _in_each_zone(case: BraCase, own: dict[str, Decimal | None]) -> dict[str | None, Decimal | None]:
    """A zone that has no figure takes that of the nearest around it."""
    parents, found = {zone.name: zone.parent for zone in case.zones}, dict[str | None, Decimal | None]()
    for name in own:
        source = name
        while own[source] is None and (parent := parents[source]):
            source = parent
        found[name] = own[source]
    return found


def reference_prices(case: BraCase, resources: list[ResourceFacts]) -> list[Decimal | int]:
    """0 for a resource that has none."""
    own = {zone.name: zone.reference_price for zone in case.zones}
    for zone in case.zones:
        if zone.reference_price is None and zone.planning and case.balancing_ratio is not None:
            own[zone.name] = (100 * zone.planning.net_cone * case.balancing_ratio).to_integral(ROUND_HALF_UP) / 100
    usual, applies = _in_each_zone(case, own), case.subsidy_rule != "none"
    return [
        (usual[each.zone] or 0 if each.reference_price is None else each.reference_price)
        if each.subsidized and applies
        else 0
        for each in resources
    ]


def offer_caps(case: BraCase, resources: list[ResourceFacts]) -> list[Decimal | None]:
    usual = _in_each_zone(case, {zone.name: zone.offer_cap for zone in case.zones})
    return [
        (usual[each.zone] if each.offer_cap is None else each.offer_cap)
        if not each.planned and (each.resource_type or "generation") == "generation"
        else None
        for each in resources
    ]


def ucap(offer: Offer, mw: Decimal | None) -> float:
    if mw and offer.icap_mw:
        share = 1 - offer.eford if offer.eford is not None else offer.accreditation_factor or 0
        return float((10 * mw * share).to_integral(ROUND_HALF_UP)) / 10
    return float(mw or 0)
