"""The checker's own search for one zone's best set of blocks: branch and bound, where the rules use a dynamic program.

Surplus is in $ a day, and counts from that of the book with every block flexible, so that small differences keep
their digits.
"""

import heapq
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridclear.verify.conditions import Array
from gridclear.verify.crossing import Area

MW_NOISE = 1e-7
SEARCH_WORK = 3_000_000
"""Steps × prices and blocks, for one search."""
_FEWEST_STEPS, _MOST_STEPS = 20, 1500
OUT, OPEN, IN = -1, 0, 1


class Crossing(NamedTuple):
    cleared: Array
    """At each price level."""
    price: float


@dataclass(frozen=True)
class Demand:
    """What an area's curve buys at each price level, beyond the MW that its children hold."""

    area: Area
    levels: Array
    held: float

    @cached_property
    def room(self) -> Array:
        return self.area.wants_at(self.levels) - self.held

    def cross(self, offered: Array) -> Crossing:
        supply = offered.cumsum()
        is_over = supply > self.room + MW_NOISE
        cleared, ceiling = offered.copy(), math.inf
        if is_over.any():
            level = int(is_over.argmax())
            room = self.room[level] - (supply[level] - offered[level])
            cleared[level:], ceiling = 0, self.levels[level]
            if room > MW_NOISE:
                cleared[level] = room
                return Crossing(cleared, ceiling)
        return Crossing(cleared, min(ceiling, self.area.price_for(self.held + cleared.sum() - MW_NOISE)))


class Choice(NamedTuple):
    taken: Array
    surplus: float
    price: float

    @property
    def names(self) -> bytes:
        """Of equal sets the greater is preferred: that with the earlier block."""
        return np.packbits(self.taken).tobytes()


class Found(NamedTuple):
    best: Choice
    bound: float
    """No set that the search was allowed has more surplus."""
    is_complete: bool


@dataclass(frozen=True)
class Stage:
    """`flexible` has MW for each price level. The other arrays have an entry for each block, in order of name."""

    demand: Demand
    flexible: Array
    level: Array
    mw: Array
    minimum: Array

    @cached_property
    def price(self) -> Array:
        return np.asarray(self.demand.levels[self.level])

    @cached_property
    def _start(self) -> tuple[Array, float, float]:
        cleared = self.demand.cross(self._offered(self.mw)).cleared
        mw = self.demand.held + cleared.sum()
        return cleared, mw, self.demand.area.worth(mw)

    def _offered(self, mw: Array) -> Array:
        return np.asarray(self.flexible + np.bincount(self.level, mw, len(self.flexible)))

    def _surplus(self, cleared: Array) -> float:
        first, mw, worth = self._start
        more = cleared - first
        return float(self.demand.area.worth(mw + more.sum()) - worth - (more * self.demand.levels).sum())

    def outcome(self, accepted: Array) -> Choice:
        """The blocks that then clear, and the surplus less their make-whole."""
        offered = self._offered(self.mw * accepted)
        cleared, price = self.demand.cross(offered)
        mw = self.mw * accepted * cleared[self.level] / np.maximum(offered[self.level], MW_NOISE)
        short = self.minimum - mw
        make_whole = (self.price * short)[(mw > 0) & (short > MW_NOISE)].sum()
        return Choice(mw > 0, self._surplus(cleared) - make_whole, price)

    def _relaxed(self, state: Array) -> tuple[float, float]:
        """A bound and its price. An open block is flexible, and one that is in has its minimum paid for already."""
        prepaid = self.minimum * (state == IN)
        offered = self._offered(self.mw * (state != OUT) - prepaid)
        offered[0] += prepaid.sum()
        cleared, price = self.demand.cross(offered)
        return self._surplus(cleared) - float((prepaid * self.price).sum()), price

    def search(self, given: Array | None = None) -> Found:
        """`given` says of each block whether it is IN, OUT or OPEN."""
        first = np.zeros(len(self.mw), np.int8) if given is None else given.astype(np.int8)
        tie = 1e-7 + 2e-15 * self._start[2]
        best, waiting = Choice(first == IN, -math.inf, 0), [(-math.inf, 0, first)]
        for step in range(min(max(SEARCH_WORK // (len(self.flexible) + len(self.mw)), _FEWEST_STEPS), _MOST_STEPS)):
            if not waiting:
                break
            *_, state = heapq.heappop(waiting)
            bound, price = self._relaxed(state)
            likely = Choice((state == IN) | ((state == OPEN) & (self.price <= price)), bound, price)
            if not _beats(likely, best, tie):
                continue
            tried = self.outcome(likely.taken)
            if tried.taken[first == IN].all() and _beats(tried, best, tie):
                best = tried
            # What it costs, at least, to treat each open block the other way.
            regret = np.where(self.price < price, (price - self.price) * self.mw, (self.price - price) * self.minimum)
            block = int(np.where(state == OPEN, regret, math.inf).argmin())
            if state[block] == OPEN and bound - regret[block] >= best.surplus - tie and _beats(likely, best, tie):
                for fate in (IN, OUT):
                    branch = state.copy()
                    branch[block] = fate
                    # The highest bound goes first, and of equal ones the latest.
                    heapq.heappush(waiting, (-round(bound, 6), fate - 3 * step, branch))
        return Found(best, max([best.surplus, *(-each[0] for each in waiting)]), not waiting)


def _beats(one: Choice, other: Choice, tie: float) -> bool:
    return one.surplus > other.surplus + tie or (one.surplus >= other.surplus - tie and one.names > other.names)
