"""How finely the market tells MW, prices and money apart."""

import numpy as np

from gridclear.optimize.arrays import Array

PLACES = 6
"""Prices and MW are published to this many decimals, and money is worked out from what is published."""


def published(values: Array) -> Array:
    rounded: Array = np.round(values, PLACES) + 0.0
    return rounded


def cents(amounts: Array) -> Array:
    """Whole cents by largest remainder, so that they add up to the rounded total."""
    exact = np.round(amounts * 100, 4)
    whole = np.floor(exact)
    spare = int(np.floor(exact.sum() + 0.5) - whole.sum())
    whole[np.argsort(whole - exact, kind="stable")[:spare]] += 1
    return np.asarray(whole / 100 + 0.0)


def dollars(amount: float) -> float:
    return float(cents(np.array([amount]))[0])
