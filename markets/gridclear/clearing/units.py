"""Inside the rules, MW are whole tenths and prices and money whole cents."""

from fractions import Fraction

from gridclear.rounding import half_up

TENTHS = 10
CENTS = 100


def dollars(cents: Fraction | int) -> float:
    """A price or an amount for a result."""
    return half_up(cents) / CENTS


def unrounded(cents: Fraction) -> float:
    return float(cents / CENTS)


def usd(cents: Fraction | int) -> str:
    """A price for a sentence. One that is not whole cents shows two more places, since they can decide."""
    return f"${int(cents) / CENTS:,.2f}" if cents.denominator == 1 else f"${unrounded(Fraction(cents)):,.4f}"


def megawatts(tenths: int) -> str:
    return f"{tenths / TENTHS:,.1f} MW"
