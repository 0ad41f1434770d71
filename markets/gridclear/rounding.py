"""Rounding, done once: half-up for a figure, largest remainder for the shares of a total."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction


def half_up(value: Fraction | int) -> int:
    """The nearest whole number; a half goes away from zero."""
    nearest = (2 * abs(value.numerator) + value.denominator) // (2 * value.denominator)
    return nearest if value >= 0 else -nearest


def rounded(value: Fraction | Decimal | int, places: int) -> float:
    """A figure for a result."""
    scale: int = 10**places
    return half_up(Fraction(value) * scale) / scale


def round_shares(shares: Sequence[Fraction], total: int | None = None) -> list[int]:
    """Whole numbers, each next to its share, that add up to `total`: by default the rounded sum.

    Among equal remainders the earlier share gains.
    """
    whole = [math.floor(share) for share in shares]
    spare = (half_up(sum(shares)) if total is None else total) - sum(whole)
    for index in sorted(range(len(shares)), key=lambda each: whole[each] - shares[each])[:spare]:
        whole[index] += 1
    return whole
