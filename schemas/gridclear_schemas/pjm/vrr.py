"""The points of the Variable Resource Requirement curve (PJM, Manual 18). The importer draws them too."""

from decimal import Decimal
from fractions import Fraction

from gridclear_schemas.pjm.bra_book import Planning
from gridclear_schemas.pjm.vintages import VrrShape, vrr_shape


def vrr_points(
    delivery_year: str, planning: Planning, irm_pct: Decimal | float | None, fpr: Decimal | float | None
) -> list[tuple[Fraction, Fraction]]:
    """The MW and the price of points a, b and c, unrounded."""
    shape = vrr_shape(delivery_year)
    assert shape, "a case refuses planning parameters for a year of unknown shape"
    shares = [Fraction(percent) / 100 for percent in shape.percents]
    if shape.from_reserve_margin:
        with_margin = 1 + Fraction(irm_pct or 0) / 100
        shares = [(with_margin + share) / with_margin for share in shares]
    shift = Fraction(planning.ee_addback_mw) - Fraction(planning.prd_mw) * Fraction(fpr or 0)
    mws = (Fraction(planning.reliability_requirement_mw) * share + shift for share in shares)
    return list(zip(mws, (*_prices(shape, planning), Fraction(0)), strict=True))


def _prices(shape: VrrShape, planning: Planning) -> tuple[Fraction, Fraction]:
    gross, net = Fraction(planning.gross_cone), Fraction(planning.net_cone)
    if shape.net_cone_multiple:
        return max(gross, shape.net_cone_multiple * net), Fraction("0.75") * net
    eas = gross - net if planning.eas_value is None else Fraction(planning.eas_value)
    top = max(Fraction("1.15") * gross - Fraction("0.75") * eas, Fraction("0.2") * gross)
    return top, top / 2
