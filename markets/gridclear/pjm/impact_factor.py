"""The Clearing Price Impact Factor (LS Power, 2017): what an owner needs to decide on the election."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from gridclear.clearing.curve import Point
from gridclear.pjm.vrr import demand_curve
from gridclear.rounding import rounded
from gridclear_schemas.pjm.bra import BraCase
from gridclear_schemas.pjm.studies import ImpactFactorCase, ImpactFactorResult, ImpactPoint

_POINTS_ON_EACH_STRETCH = 4


def impact_factor(case: ImpactFactorCase) -> ImpactFactorResult:
    curve = [Point(Fraction(point.mw), Fraction(point.price)) for point in case.demand_curve or ()]
    return _impact(case.subsidized_mw, case.past_cleared_mw, curve, case.outside_mw)


def posted_impact_factor(case: BraCase) -> dict[str, ImpactFactorResult]:
    """It rests on the operator's facts alone, so it gives no offer away."""
    if (posting := case.impact_factor) is None:
        return {}
    root = next(zone for zone in case.zones if zone.parent is None)
    subsidized = posting.subsidized_mw
    if subsidized is None:
        in_root = (each for each in case.facts.values() if each.subsidized and each.zone == root.name)
        subsidized = Decimal(sum(each.qualified_mw or 0 for each in in_root))
    curve = demand_curve(case, root).points
    return {"impact_factor": _impact(subsidized, posting.past_cleared_mw, curve, posting.outside_mw)}


def _impact(
    subsidized_mw: Decimal,
    past_cleared_mw: Sequence[Decimal],
    curve: Sequence[Point],
    outside_mw: Decimal | None,
) -> ImpactFactorResult:
    subsidized, mean = Fraction(subsidized_mw), Fraction(sum(past_cleared_mw)) / len(past_cleared_mw)
    sharing = [Point(mw - Fraction(outside_mw or 0), price) for mw, price in _along(curve)]
    return ImpactFactorResult(
        subsidized_mw=float(subsidized),
        mean_cleared_mw=rounded(mean, 1),
        impact_factor_pct=rounded(100 * subsidized / mean, 2),
        sensitivity=[
            ImpactPoint(
                competitive_price=rounded(price, 2),
                cleared_mw=rounded(mw, 1),
                impact_factor_pct=rounded(100 * subsidized / mw, 2),
                subsidized_price=rounded(price * mw / (mw + subsidized), 2),
            )
            for mw, price in sharing
            if mw > 0 and price > 0
        ],
    )


def _along(curve: Sequence[Point]) -> Iterator[Point]:
    for left, right in pairwise(curve):
        for step in range(_POINTS_ON_EACH_STRETCH):
            part = Fraction(step, _POINTS_ON_EACH_STRETCH)
            yield Point(left.mw + part * (right.mw - left.mw), left.price + part * (right.price - left.price))
    yield from curve[-1:]
