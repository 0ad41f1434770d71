"""The Variable Resource Requirement curve, and the tree of zones that carries it."""

from fractions import Fraction

from gridclear.clearing.curve import Curve, Point
from gridclear.clearing.tree import Tree
from gridclear.clearing.units import CENTS, TENTHS
from gridclear_schemas.pjm.bra import BraCase, BraZone
from gridclear_schemas.pjm.vrr import vrr_points


def demand_curve(case: BraCase, zone: BraZone) -> Curve:
    """A zone's curve in MW and $/MW-day, inside the price collar."""
    if zone.planning:
        points = tuple(Point(*each) for each in vrr_points(case.delivery_year, zone.planning, case.irm_pct, case.fpr))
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
