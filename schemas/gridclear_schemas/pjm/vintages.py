"""PJM's rules that change with the delivery year, as dated data (PJM, Manual 18: PJM Capacity Market)."""

import calendar
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class VrrShape:
    """Where points a, b and c of the VRR curve lie."""

    first_year: int
    last_year: int
    percents: tuple[str, str, str]
    """Points added to the installed reserve margin, or else percent of the reliability requirement."""
    from_reserve_margin: bool
    net_cone_multiple: Fraction | None
    """Point a's price is the greater of gross CONE and this many times Net CONE. None where it rests on E&AS."""
    is_second_hand: bool = False
    """Known only from summaries of PJM's filing."""


VRR_SHAPES = (
    VrrShape(2018, 2021, ("-0.2", "2.9", "8.8"), True, Fraction("1.5")),
    VrrShape(2022, 2024, ("-1.2", "1.9", "7.8"), True, Fraction("1.5")),
    VrrShape(2025, 2025, ("98.9", "101.6", "106.8"), False, Fraction("1.5")),
    VrrShape(2026, 2027, ("99", "101.5", "104.5"), False, Fraction("1.75")),
    VrrShape(2028, 2028, ("99", "101.5", "106"), False, None, is_second_hand=True),
)
STOP_LOSS_MULTIPLE = Fraction("1.5")
_FIRST_YEAR_OF_STOP_LOSS_ON_PRICE = 2025


def first_year(delivery_year: str) -> int:
    return int(delivery_year[:4])


def days_in(delivery_year: str) -> int:
    """A delivery year runs from June to May, so it takes the leap day of its second year."""
    return 366 if calendar.isleap(first_year(delivery_year) + 1) else 365


def vrr_shape(delivery_year: str) -> VrrShape | None:
    year = first_year(delivery_year)
    return next((shape for shape in VRR_SHAPES if shape.first_year <= year <= shape.last_year), None)


def stop_loss_is_on_price(delivery_year: str) -> bool:
    """Whether the clearing price has taken Net CONE's place in the stop-loss."""
    return first_year(delivery_year) >= _FIRST_YEAR_OF_STOP_LOSS_ON_PRICE
