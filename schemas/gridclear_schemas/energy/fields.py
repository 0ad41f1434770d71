"""The kinds of value in an energy case. A period is one hour, so MW and MWh are the same number."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from gridclear_schemas.fields import Exact

MOST_PERIODS = 336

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
Hours = Annotated[Decimal, Exact("h", places=0, most=1e6)]

Profile = Annotated[tuple[Power, ...], Field(min_length=1, max_length=MOST_PERIODS)]
SignedProfile = Annotated[tuple[SignedPower, ...], Field(min_length=1, max_length=MOST_PERIODS)]
