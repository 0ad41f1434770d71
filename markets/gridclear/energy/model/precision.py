"""How finely the market tells MW and prices apart."""

import numpy as np

from gridclear.optimize.arrays import Array

PLACES = 6
"""Prices and MW are published to this many decimals, and money is worked out from what is published."""


def published(values: Array) -> Array:
    rounded: Array = np.round(values, PLACES) + 0.0
    return rounded
