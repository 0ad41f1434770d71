"""The kinds of value in an energy case."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from gridclear_schemas.fields import Exact

MOST_PERIODS = 336
MINUTES_A_DAY = 1440
_DIGITS = re.compile("[0-9]+")
_PERIOD_MINUTES = (5, 10, 15, 30, 60)
_ROUNDED_MINUTES = Decimal("0.03")
"""Five minutes written as 0.083 or 0.0834 hours are still five minutes."""

PricingRule = Literal["restricted", "integer-relaxation", "relaxed-minimum", "convex-hull"]
Product = Literal["synchronized", "primary", "30-minute"]
PRODUCTS: tuple[Product, ...] = ("synchronized", "primary", "30-minute")
"""Fastest first. Each counts toward the slower ones."""

Power = Annotated[Decimal, Exact("MW", most=1e7)]
SignedPower = Annotated[Decimal, Exact("MW", least=-1e7, most=1e7)]
EnergyPrice = Annotated[Decimal, Exact("$/MWh", least=-1e6, most=1e6)]
Penalty = Annotated[Decimal, Exact("$/MWh", most=1e6)]
HourlyCost = Annotated[Decimal, Exact("$/h", least=-1e10, most=1e10)]
StartCost = Annotated[Decimal, Exact("$", most=1e10)]
Hours = Annotated[Decimal, Exact("h", most=1e6)]
Energy = Annotated[Decimal, Exact("MWh", most=1e9)]

Profile = Annotated[tuple[Power, ...], Field(min_length=1, max_length=MOST_PERIODS)]
SignedProfile = Annotated[tuple[SignedPower, ...], Field(min_length=1, max_length=MOST_PERIODS)]
PriceProfile = Annotated[tuple[EnergyPrice, ...], Field(min_length=1, max_length=MOST_PERIODS)]


def _divides_the_hour(minutes: Decimal) -> Decimal:
    if minutes not in _PERIOD_MINUTES:
        raise ValueError(f"must be 5, 10, 15, 30 or 60, but is {minutes:f}")
    return minutes


PeriodMinutes = Annotated[Decimal, Exact("min", places=0, most=1e6), AfterValidator(_divides_the_hour)]


def periods_to_cover(hours: Decimal, minutes: Decimal) -> int:
    """A time that must pass, rounded up to whole periods."""
    return math.ceil((hours * 60 - _ROUNDED_MINUTES) / minutes)


def periods_within(hours: Decimal, minutes: Decimal) -> int:
    """A time that has passed, rounded down to whole periods."""
    return math.floor((hours * 60 + _ROUNDED_MINUTES) / minutes)


def in_number_order(names: Iterable[str]) -> list[str]:
    """Bus 2 comes before bus 10."""
    return sorted(names, key=lambda name: (_DIGITS.sub(lambda digits: digits[0].zfill(20), name), name))
