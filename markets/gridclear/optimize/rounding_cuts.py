"""Mixed-integer rounding cuts from a few dense rows (Marchand and Wolsey, Operations Research, 2001).

Every cut follows from a weighted sum of the rows, so its validity does not rest on how well the weights were chosen.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from gridclear.optimize.arrays import Array, Sparse

_MOST_CUTS = 5
_ALIKE = 0.98
_LEAST_DEPTH = 2e-3


def is_split(share: Array) -> Array:
    """Whether a binary variable is far enough from whole to be cut off safely."""
    return np.asarray(abs(share - 0.5) < 0.4999)


@dataclass(frozen=True)
class Knapsacks:
    """`of_switch` @ u + `of_amount` @ x ≥ `need`, with u binary and 0 ≤ x ≤ `size` × u[`switch`], at a point u, x.

    A `switch` of −1 stands for one that is always on.
    """

    of_switch: Array
    of_amount: Array
    need: Array
    is_equation: Array
    switch: Array
    size: Array
    u: Array
    x: Array
    gain: Array
    """Of one more of each x, at the duals of the rows."""
    duals: Array

    @cached_property
    def slack(self) -> Array:
        return np.asarray((self.of_switch @ self.u + self.of_amount @ self.x - self.need).clip(0) * ~self.is_equation)

    @cached_property
    def room(self) -> Array:
        return np.asarray((self.size * np.r_[self.u, 1][self.switch] - self.x).clip(0))

    @cached_property
    def split(self) -> Array:
        return np.flatnonzero(is_split(self.u))

    @cached_property
    def ease(self) -> Array:
        """From 1 for an amount that could move at no cost, down to 0 for one that is far from the margin."""
        usual = max(float(np.median(abs(self.gain[self.switch >= 0]))), 1e-3) if (self.switch >= 0).any() else 1
        return np.asarray(1 / (1 + (self.gain / usual) ** 2))

    @cached_property
    def sizes(self) -> Sparse:
        """By switch and amount. The last row is that of the switch that is always on."""
        places = (self.switch % (len(self.u) + 1), np.arange(len(self.x)))
        return coo_array((self.size, places), shape=(len(self.u) + 1, len(self.x))).tocsr()


def rounding_cuts(rows: Knapsacks) -> list[tuple[Array, float]]:
    """Some that the point breaks: the coefficients of u and then x, and the least that they add up to."""
    if not len(rows.split):
        return []
    weights = _weights(rows)
    depth, cuts, least = map(np.concatenate, zip(*_round(rows, np.r_[weights, -weights]), strict=True))
    scaled, chosen = cuts * np.r_[np.ones(len(rows.u)), rows.size * np.sqrt(rows.ease)], list[int]()
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True).clip(1e-12)
    for at in np.argsort(-depth, kind="stable").tolist():
        if depth[at] < _LEAST_DEPTH or len(chosen) == _MOST_CUTS:
            break
        if (scaled[chosen] @ scaled[at] < _ALIKE).all():
            chosen.append(at)
    return [(cuts[at], least[at]) for at in chosen]


def _weights(rows: Knapsacks) -> Array:
    """Each row, alone and with the equations; all by their duals; and some that single out each split switch."""
    alone = np.eye(len(rows.need))
    found = [alone, alone + rows.is_equation, rows.duals[None]]
    targets = (rows.of_switch + (rows.sizes @ rows.of_amount.T)[:-1].T)[:, rows.split]
    inside = np.minimum(rows.x, rows.room) ** 2
    # By least squares, cancel the amounts that are off their bounds, and then also the cheap or the split ones.
    for more in (0, rows.ease**4 / 1000, np.isin(rows.switch, rows.split) / 100):
        normal = (rows.of_amount * (inside + more * rows.size**2)) @ rows.of_amount.T + np.diag(rows.slack**2)
        found.append(np.linalg.solve(normal + alone * (1e-3 + 1e-10 * normal.trace()), targets).T)
    weights = np.concatenate(found)
    weights = weights / abs(weights).max(axis=1, keepdims=True).clip(1e-30)
    return np.unique(np.where(abs(weights) < 1e-5, 0, weights).round(9), axis=0)


def _round(rows: Knapsacks, weights: Array) -> Iterator[tuple[Array, Array, Array]]:
    """The deepest cuts of those sums that give any: the depths, the coefficients and the least values."""
    of_amount, of_slack = weights @ rows.of_amount, (-weights).clip(0) * ~rows.is_equation
    is_idle, is_full, whole = rows.x + rows.room < 1e-7, rows.room < rows.x, ~is_split(rows.u)
    for from_top in (np.where(is_idle, of_amount > 0, is_full), np.where(is_idle, rows.gain > 0, is_full)):
        # An amount is measured down from its top or up from 0, and dropped where that only helps the sum.
        kept = of_amount * ((of_amount > 0) != from_top)
        given = (abs(kept) * np.where(from_top, rows.room, rows.x)).sum(axis=1) + of_slack @ rows.slack
        tops, kept_tops = ((rows.sizes @ (each * from_top).T).T for each in (of_amount, kept))
        of_switch, need = weights @ rows.of_switch + tops[:, :-1], weights @ rows.need - tops[:, -1]
        for is_on in (rows.u > 0.5, (rows.u > 0.5) | ~whole, (rows.u > 0.5) & whole):
            # A switch that is on is counted down from 1.
            sign, moved = np.where(is_on, -1.0, 1.0), np.where(is_on, 1 - rows.u, rows.u)
            rounded, least = _best_rounding(of_switch * sign, need - of_switch @ is_on, moved, rows.split)
            broken = least - rounded @ moved - given
            at = np.flatnonzero(broken > 1e-3)
            rounded, slack = rounded[at], of_slack[at]
            reach = np.minimum(abs(kept[at]) * rows.size, abs(rounded).max(axis=1, keepdims=True))
            norm = np.sqrt(rounded**2 @ np.where(whole, 0.1, 1) + reach**2 @ rows.ease / 4 + 1e-9)
            yield (
                broken[at] / norm,
                np.c_[rounded * sign - kept_tops[at, :-1] + slack @ rows.of_switch, kept[at] + slack @ rows.of_amount],
                least[at] - rounded @ is_on + kept_tops[at, -1] + slack @ rows.need,
            )


def _best_rounding(of_switch: Array, need: Array, u: Array, split: Array) -> tuple[Array, Array]:
    """Round each sum by the divisor that leaves it most broken."""

    def rounded(coefficients: Array, need: Array, divisor: Array) -> tuple[Array, Array]:
        rest = np.mod(need, divisor)
        rest = rest * (rest > 1e-3 * divisor) * (rest < 0.9999 * divisor)
        whole = np.floor(coefficients / divisor)
        return whole * rest + np.minimum(coefficients - whole * divisor, rest), np.ceil(need / divisor) * rest

    own = abs(of_switch[:, split])
    widest = np.maximum(abs(of_switch).max(axis=1), abs(need))[:, None] * 1.01
    divisors = np.c_[own, own / 2, widest].clip(1e-2)
    coefficients, least = rounded(of_switch[:, None, split], need[:, None, None], divisors[:, :, None])
    best = (least[:, :, 0] - coefficients @ u[split]).argmax(axis=1)
    coefficients, least = rounded(of_switch, need[:, None], divisors[np.arange(len(best)), best, None])
    return coefficients, least[:, 0]
