"""The spot auction on the shared kernel, where MW are whole tenths and prices whole cents."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

import numpy as np

from gridclear.clearing.curve import Curve, Point
from gridclear.clearing.kernel import Clearing, Segments, clear
from gridclear.clearing.tree import Tree
from gridclear.clearing.units import CENTS, TENTHS
from gridclear_schemas.nyiso.ptid import standing
from gridclear_schemas.nyiso.spot import Locality, SpotCase

KW_A_TENTH = 100


def demand_curve(zone: Locality) -> Curve:
    """From the maximum price, down through the reference price at the requirement, to the zero crossing."""
    if zone.curve is None:
        return Curve(tuple(Point(Fraction(each.mw), Fraction(each.price)) for each in zone.demand_curve or ()))
    required = Fraction(zone.curve.requirement_mw)
    crossing = required * Fraction(zone.curve.zero_crossing_pct) / 100
    at_no_mw = Fraction(zone.curve.reference_price) * crossing / (crossing - required)
    line = Curve((Point(Fraction(0), at_no_mw), Point(crossing, Fraction(0))))
    return line.collared(Fraction(zone.curve.max_price), None)


def zone_tree(case: SpotCase) -> Tree:
    """MW that were sold ahead count on the curve of their zone and of all above it, as the kernel's imports do."""
    parents = {zone.name: zone.parent for zone in case.zones}
    ahead = dict.fromkeys(parents, Fraction(0))
    for name, facts in case.facts.items():
        zone = facts.zone if facts.sold_ahead_mw else None
        while zone:
            ahead[zone] += TENTHS * Fraction(standing(case, name).counted_ahead)
            zone = parents[zone]
    return Tree.build(parents, {zone.name: demand_curve(zone).scaled(TENTHS, CENTS) for zone in case.zones}, ahead)


def clear_points(case: SpotCase, tree: Tree, points: Iterable[tuple[str, Decimal, Decimal]]) -> Clearing:
    """Clear offers of a resource, MW and a price."""
    rows = [
        (tree.index[case.facts[name].zone or ""], int(mw * TENTHS), int(price * CENTS)) for name, mw, price in points
    ]
    zone, mw, price = np.array(rows, np.int64).reshape(-1, 3).T
    return clear(tree, Segments(zone, mw, price, np.zeros_like(mw)))


def clear_spot(case: SpotCase) -> Clearing:
    return clear_points(case, zone_tree(case), ((each.resource, each.mw, each.price) for each in case.points))
