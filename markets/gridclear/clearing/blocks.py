"""One zone's choice among block offers: the set with the greatest surplus.

With every block flexible, the book clears at some price λ with the greatest surplus that any set can have.
Each real choice loses against that, by a sum of terms that are never negative:

- a block under λ that is passed over loses (λ − its price) × its MW;
- MW that clear over λ lose (their price − λ);
- MW that the curve goes without lose the area between the curve and λ;
- make-whole is lost.

So once any choice is known, only blocks near the margin can matter. Among those, two partial choices that
take the same MW have the same future, and only the better is kept: a knapsack's dynamic program.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridclear.clearing.arrays import Flags, Floats, Ints
from gridclear.clearing.curve import Curve

SEARCH_LIMIT = 20_000_000
"""Partial choices × blocks near the margin, for one zone. Past it the least promising choices are dropped."""
_MW_NOISE = 1e-7
_EQUAL_SURPLUS = 1e-4


def choose_blocks(
    curve: Curve, fixed: Fraction, flexible: tuple[Ints, Floats], blocks: tuple[Ints, Ints, Ints]
) -> tuple[Flags, float]:
    """Which blocks are accepted, and the most surplus that a limited search may have missed.

    `fixed` MW count on the curve already. `flexible` is price and MW; `blocks` is price, MW and minimum.
    """
    price, mw, minimum = blocks
    levels, level_of = np.unique(np.concatenate([flexible[0], price]), return_inverse=True)
    flexible_at = np.bincount(level_of[: len(flexible[0])], flexible[1], len(levels)).astype(np.float64)
    offered_at = flexible_at + np.bincount(level_of[len(flexible[0]) :], mw, len(levels))
    supply = offered_at.cumsum()

    def room(level: int) -> float:
        return float(curve.mw_at(int(levels[level])) - fixed - supply[level] + offered_at[level])

    level = bisect_left(range(len(levels)), True, key=lambda each: offered_at[each] > room(each) + _MW_NOISE)
    if level == len(levels):
        return np.ones(len(price), np.bool_), 0
    marginal = int(levels[level])
    if room(level) <= _MW_NOISE:
        return price < marginal, 0
    under_minimum = (price == marginal) & (mw * room(level) / offered_at[level] < minimum - _MW_NOISE)
    if marginal == 0 or not under_minimum.any():
        return price <= marginal, 0

    margin = _Margin(curve, marginal, room(level), levels[level:], flexible_at[level:])
    loss, chosen = _first_fit(margin, price, mw)
    deviation = np.where(price < marginal, (marginal - price) * mw, (price - marginal) * minimum)
    # The first pass leaves the cheaper blocks alone. Its answer tells how few of them the second must try.
    for open_to_choice in (price >= marginal, True):
        near = np.flatnonzero(open_to_choice & (deviation <= loss + _EQUAL_SURPLUS))
        search = _Search(margin, price[near], mw[near], minimum[near], loss, chosen[near])
        loss, chosen[near] = search.run()
    gap = loss - search.least_dropped
    return chosen, gap if gap > _EQUAL_SURPLUS else 0


class _Margin:
    """The flexible optimum, and what lies beyond it. `short` is always MW short of the optimum's quantity."""

    def __init__(self, curve: Curve, price: int, short: float, levels: Ints, flexible_at: Floats) -> None:
        self.price, self.short, self._levels, self._flexible_at = price, short, levels, flexible_at
        self._curve, self._quantity = curve, Fraction(curve.mw_at(price))
        left = [point for point in reversed(curve.points) if point.mw < self._quantity]
        self._shorts = np.array([0, *(float(self._quantity - point.mw) for point in left)])
        heights = [curve.price_at(self._quantity), *(point.price for point in left)]
        self._heights = np.array([float(height - price) for height in heights])
        widths = np.diff(self._shorts)
        self._slopes = np.append(np.diff(self._heights) / np.where(widths > 0, widths, np.inf), 0)
        self._areas = np.append(0, (widths * (self._heights[1:] + self._heights[:-1]) / 2).cumsum())

    def unserved(self, short: Any) -> Any:
        """The area between the curve and λ over the last `short` MW."""
        short = np.maximum(short, 0)
        piece = self._shorts.searchsorted(short, "right") - 1
        into = short - self._shorts[piece]
        return self._areas[piece] + into * (self._heights[piece] + self._slopes[piece] * into / 2)

    def levels(self, block_price: Ints) -> Iterator[tuple[int, float, float, Ints]]:
        """Each price from λ up: its flexible MW, the MW that the curve gives up at it, and its blocks."""
        order = np.argsort(block_price, kind="stable")
        in_order = block_price[order]
        for price, flexible in zip(self._levels, self._flexible_at, strict=True):
            blocks = order[in_order.searchsorted(price, "left") : in_order.searchsorted(price, "right")]
            if flexible or len(blocks):
                yield (
                    int(price),
                    float(flexible),
                    float(self._quantity - self._curve.mw_at(int(price))),
                    blocks,
                )


def _first_fit(margin: _Margin, price: Ints, mw: Ints) -> tuple[float, Flags]:
    """A first choice: in merit order, every block that fits whole."""
    chosen, loss, short = price < margin.price, 0.0, margin.short
    for level, flexible, given_up, blocks in margin.levels(price):
        if short <= given_up:
            break
        bought = min(flexible, short - given_up)
        for block in blocks:
            if bought + mw[block] <= short - given_up:
                chosen[block] = True
                bought += mw[block]
        loss += (level - margin.price) * bought
        short -= bought
    return loss + float(margin.unserved(short)), chosen


@dataclass(frozen=True)
class _Choices:
    """Partial choices. `names` has a bit for each accepted block, the first name highest: greater is preferred."""

    taken: Ints
    loss: Floats
    names: NDArray[np.object_]

    def __len__(self) -> int:
        return len(self.taken)

    def __getitem__(self, rows: Any) -> "_Choices":
        return _Choices(self.taken[rows], self.loss[rows], self.names[rows])

    def merged(self, other: "_Choices") -> "_Choices":
        """The choices of both, with only the better where two take the same MW."""
        both = _Choices(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True)))
        return both[_best_of_each(both.taken, both.loss, both.names)]


def _best_of_each(key: Ints, loss: Floats, names: NDArray[np.object_]) -> Ints:
    """The rows to keep, where a key stands at most twice."""
    order = np.argsort(key, kind="stable")
    twins = np.flatnonzero(key[order[1:]] == key[order[:-1]])
    first, second = order[twins], order[twins + 1]
    second_wins = loss[second] < loss[first]
    equal = np.abs(loss[second] - loss[first]) <= _EQUAL_SURPLUS
    second_wins[equal] = names[second[equal]] > names[first[equal]]
    return np.delete(order, np.where(second_wins, twins, twins + 1))


class _Search:
    def __init__(self, margin: _Margin, price: Ints, mw: Ints, minimum: Ints, loss: float, chosen: Flags) -> None:
        self._margin, self._price, self._mw, self._minimum = margin, price, mw, minimum
        self._loss, self._names = loss, self._bits(chosen)
        self._width = max(16, min(SEARCH_LIMIT // max(len(price), 1), 500_000))
        self.least_dropped = math.inf
        """No choice that was dropped for lack of room could have lost less than this."""

    def run(self) -> tuple[float, Flags]:
        marginal, short = self._margin.price, self._margin.short
        cheaper = self._price < marginal
        choices = _Choices(np.zeros(1, np.int64), np.zeros(1), np.array([self._bits(cheaper)], object))
        for block in np.flatnonzero(cheaper).tolist():
            choices = choices.merged(self._with(choices, block, -1))
            choices = self._promising(choices, choices.loss)
        for price, flexible, given_up, blocks in self._margin.levels(self._price):
            full = short - choices.taken <= given_up + _MW_NOISE
            self._consider(choices.loss[full] + self._margin.unserved(short - choices.taken[full]), choices.names[full])
            choices = choices[~full]
            if len(choices):
                choices = self._through_level(choices, price, flexible, short - given_up, given_up, blocks)
            if not len(choices):
                break
            short -= flexible
        self._consider(choices.loss + self._margin.unserved(short - choices.taken), choices.names)
        bits = np.unpackbits(np.frombuffer(self._names.to_bytes(-(-len(self._price) // 8)), np.uint8))
        return self._loss, bits[: len(self._price)].astype(np.bool_)

    def _through_level(
        self, choices: _Choices, price: int, flexible: float, room: float, given_up: float, blocks: Ints
    ) -> _Choices:
        """Close the choices for which this price is the margin, and return those that clear all of it."""
        premium, unserved = price - self._margin.price, self._margin.unserved(given_up)

        def least_loss(each: _Choices, room: float) -> Floats:
            loss: Floats = each.loss + premium * (room - each.taken) + unserved
            return loss

        choices = self._promising(choices, least_loss(choices, room))
        if len(choices):
            ending = _Choices(choices.taken, least_loss(choices, room), choices.names)
            self._end_at(ending[np.argsort(ending.loss, kind="stable")], price, flexible, room, blocks)
        room -= flexible
        choices = _Choices(choices.taken, choices.loss + premium * flexible, choices.names)
        choices = choices[choices.taken <= room + _MW_NOISE]
        for block in blocks:
            choices = choices.merged(self._with(choices[choices.taken + self._mw[block] <= room + _MW_NOISE], block, 1))
            choices = self._promising(choices, least_loss(choices, room))
        return choices

    def _end_at(self, choices: _Choices, price: int, flexible: float, room: float, blocks: Ints) -> None:
        """Try each choice with each set of this price's blocks, which then share the room pro rata."""
        ratios, kind_of = np.unique(self._minimum[blocks] / self._mw[blocks], return_inverse=True)

        def make_whole(rooms: NDArray[Any], sets: Ints) -> tuple[Floats, Floats]:
            share = rooms[:, None] / np.maximum(flexible + sets.sum(axis=1), _MW_NOISE)
            return price * (np.maximum(ratios - share[..., None], 0) * sets).sum(axis=2), share

        # Make-whole depends only on a set's MW at each ratio of minimum to size.
        sets, names = np.zeros((1, len(ratios)), np.int64), np.array([0], object)
        fingerprint = np.random.default_rng(0).integers(1, 2**62, len(ratios)) | 1
        most_room, width = np.array([room - choices.taken.min()]), max(16, self._width // max(len(ratios), 1))
        for block, kind in zip(blocks, kind_of, strict=True):
            grown = sets.copy()
            grown[:, kind] += self._mw[block]
            viable = choices.loss[0] + make_whole(most_room, grown)[0][0] <= self._loss + _EQUAL_SURPLUS
            sets, names = np.vstack([sets, grown[viable]]), np.append(names, names[viable] + self._bit(block))
            keep = _best_of_each(sets @ fingerprint, np.zeros(len(sets)), names)
            if len(keep) > width:
                self.least_dropped = min(self.least_dropped, choices.loss[0])
                keep = keep[np.argsort(sets[keep].sum(axis=1), kind="stable")[:: -(len(keep) // width + 1)]]
            sets, names = sets[keep], names[keep]

        batch = max(1, 500_000 // max(sets.size, 1))
        for start in range(0, len(choices), batch):
            if choices.loss[start] > self._loss + _EQUAL_SURPLUS:
                break
            if start * sets.size > 5 * SEARCH_LIMIT:
                self.least_dropped = min(self.least_dropped, choices.loss[start])
                break
            some = choices[start : start + batch]
            paid, share = make_whole(room - some.taken, sets)
            loss = np.where(share < 1, some.loss[:, None] + paid, np.inf)
            rows, columns = np.nonzero(loss <= min(loss.min(), self._loss) + _EQUAL_SURPLUS)
            self._consider(loss[rows, columns], some.names[rows] + names[columns])

    def _with(self, choices: _Choices, block: int, sign: int) -> _Choices:
        """The same choices with a block accepted (1) or passed over (−1)."""
        mw = sign * int(self._mw[block])
        loss = choices.loss + mw * float(self._price[block] - self._margin.price)
        return _Choices(choices.taken + mw, loss, choices.names + sign * self._bit(block))

    def _promising(self, choices: _Choices, least_loss: Floats) -> _Choices:
        rows = np.flatnonzero(least_loss <= self._loss + _EQUAL_SURPLUS)
        if len(rows) > self._width:
            rows = rows[np.lexsort((-choices.taken[rows], least_loss[rows].round(3)))]
            self.least_dropped = min(self.least_dropped, least_loss[rows[self._width :]].min())
            rows = np.sort(rows[: self._width])
        return choices[rows]

    def _consider(self, losses: Floats, names: NDArray[np.object_]) -> None:
        if not len(losses) or (least := float(losses.min())) > self._loss + _EQUAL_SURPLUS:
            return
        preferred = names[losses <= least + _EQUAL_SURPLUS].max()
        is_better = least < self._loss - _EQUAL_SURPLUS
        self._loss, self._names = (
            min(least, self._loss),
            preferred if is_better else max(preferred, self._names),
        )

    def _bit(self, block: int) -> int:
        return 1 << (-(-len(self._price) // 8) * 8 - 1 - int(block))

    @staticmethod
    def _bits(chosen: Flags) -> int:
        return int.from_bytes(np.packbits(chosen).tobytes())
