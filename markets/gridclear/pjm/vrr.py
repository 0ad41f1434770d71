"""The Variable Resource Requirement curve, and the tree of zones that carries it."""

from fractions import Fraction

from gridclear.clearing.curve import Curve, Point
from gridclear.clearing.tree import Tree
from gridclear.clearing.units import CENTS, TENTHS
from gridclear_schemas.pjm.bra import BraCase, BraZone, Planning
from gridclear_schemas.pjm.vintages import POINT_B_SHARE_OF_NET_CONE, vrr_shape


def vrr_points(case: BraCase, planning: Planning) -> tuple[Point, ...]:
    """Points a, b and c, unrounded (PJM, Manual 18, on the VRR curve)."""
    shape = vrr_shape(case.delivery_year)
    assert shape, "the case refuses planning parameters for a year of unknown shape"
    shares = [Fraction(percent) / 100 for percent in shape.percents]
    if shape.from_reserve_margin:
        with_margin = 1 + Fraction(case.irm_pct or 0) / 100
        shares = [(with_margin + share) / with_margin for share in shares]
    shift = Fraction(planning.ee_addback_mw) - Fraction(planning.prd_mw) * Fraction(case.fpr or 0)
    net_cone = Fraction(planning.net_cone)
    top = max(Fraction(planning.gross_cone), shape.net_cone_multiple * net_cone)
    prices = (top, POINT_B_SHARE_OF_NET_CONE * net_cone, Fraction(0))
    requirement = Fraction(planning.reliability_requirement_mw)
    return tuple(Point(requirement * share + shift, price) for share, price in zip(shares, prices, strict=True))


def demand_curve(case: BraCase, zone: BraZone) -> Curve:
    """A zone's curve in MW and $/MW-day, inside the price collar."""
    if zone.planning:
        points = vrr_points(case, zone.planning)
    else:
        points = tuple(Point(Fraction(point.mw), Fraction(point.price)) for point in zone.demand_curve or ())
    cap, floor = (None if price is None else Fraction(price) for price in (case.price_cap, case.price_floor))
    return Curve(points).collared(cap, floor)


def zone_tree(case: BraCase) -> Tree:
    return Tree.build(
        parents={zone.name: zone.parent for zone in case.zones},
        curves={zone.name: demand_curve(case, zone).scaled(TENTHS, CENTS) for zone in case.zones},
        imports={zone.name: Fraction(zone.cetl_mw or 0) * TENTHS for zone in case.zones},
    )
