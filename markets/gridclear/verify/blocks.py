"""The condition on blocks: each zone, children first, accepted the set with the greatest surplus, to within its gap.

Awards do not show which zone accepted a block. So the checker makes each choice again, and holds the awards to it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridclear.verify.block_search import IN, MW_NOISE, OPEN, OUT, Crossing, Demand, Found, Stage
from gridclear.verify.conditions import Array, wherever
from gridclear.verify.crossing import TENTH, Offers

_SURPLUS_NOISE = 1e-4
_NAMED = 5
_MOST_RANKED = 18
"""Among more blocks than this, a search that is cut short may end on another set of equal surplus, and state no gap."""


class _Cleared(NamedTuple):
    demand: Demand
    offered: Array
    crossing: Crossing


class _Turn(NamedTuple):
    """One choice of a zone, among `blocks`."""

    stage: Stage
    blocks: Array
    found: Found
    displacing: Array
    """Which would displace what a child bought. They are accepted first, and the zone then chooses again."""

    @property
    def accepting(self) -> Array:
        taken = self.found.best.taken
        return np.asarray(self.blocks[taken & self.displacing if (taken & self.displacing).any() else taken])


class Walk:
    """The nested clearing of a book, as its blocks are accepted."""

    def __init__(self, offers: Offers, price: Array, by_name: Array) -> None:
        """`by_name` lists the segments in the order in which equal sets prefer them."""
        self.offers, self._blocks = offers, by_name[offers.min_mw[by_name] > 0]
        self._levels, level = np.unique(np.append(price, 0), return_inverse=True)
        self._level, self.accepted = level[:-1], offers.min_mw == 0

    def turns(self, area: int) -> Iterator[_Turn]:
        """The caller accepts blocks between turns."""
        offers = self.offers
        while len(blocks := self._blocks[(offers.holds[area][offers.area] & ~self.accepted)[self._blocks]]):
            below = self.clear(area)
            own, level = below.pop(area), self._level[blocks]
            displacing = np.zeros(len(blocks), bool)
            for inner, (demand, offered, _) in below.items():
                supply = offered.cumsum()
                is_bought = (supply <= demand.room + MW_NOISE) | (supply - offered < demand.room - MW_NOISE)
                displacing |= offers.holds[inner][offers.area[blocks]] & is_bought[level]
            stage = Stage(own.demand, own.offered, level, offers.mw[blocks], offers.min_mw[blocks])
            yield (turn := _Turn(stage, blocks, stage.search(), displacing))
            if not (turn.found.best.taken & displacing).any():
                return

    def clear(self, top: int) -> dict[int, _Cleared]:
        """Each area in and below one takes what its own curve buys, and passes the rest up."""
        offers, done = self.offers, dict[int, _Cleared]()
        for area in (each for each in offers.inner_first if offers.holds[top, each]):
            own = self.accepted & (offers.area == area)
            offered, held = np.bincount(self._level[own], offers.mw[own], len(self._levels)).astype(float), 0.0
            for child in (each for index, each in done.items() if offers.parents[index] == area):
                offered += child.offered - child.crossing.cleared
                held += child.demand.held + child.crossing.cleared.sum()
            demand = Demand(offers.areas[area], self._levels, held)
            done[area] = _Cleared(demand, offered, demand.cross(offered))
        return done

    def outcome(self) -> tuple[Array, Array]:
        """Each area's price, and each segment's MW before rounding."""
        offers, left = self.offers, np.ones(len(self._level))
        prices = np.zeros(len(offers.areas))
        for area, (_, offered, crossing) in self.clear(offers.inner_first[-1]).items():
            prices[offers.holds[area]] = np.maximum(prices[offers.holds[area]], crossing.price)
            left *= (
                1 - (crossing.cleared / np.maximum(offered, MW_NOISE))[self._level] * offers.holds[area][offers.area]
            )
        return prices, offers.mw * self.accepted * (1 - left)

    def run(self) -> tuple[Array, Array] | None:
        """The outcome of the best choices, unless a search reaches its limit."""
        for area in self.offers.inner_first:
            for turn in self.turns(area):
                if not turn.found.is_complete:
                    return None
                self.accepted[turn.accepting] = True
        return self.outcome()


def check_blocks(
    offers: Offers, price: Array, by_name: Array, cleared: Array, prices: Array, gaps: Array
) -> Iterator[str]:
    walk, awarded = Walk(offers, price, by_name), (offers.min_mw > 0) & (cleared > 0)
    # A block that is not under its zone's price may have been accepted, and yet clear nothing.
    possible = awarded | (price >= prices[offers.area])
    gaps = np.maximum(gaps, _SURPLUS_NOISE * (offers.nested(offers.min_mw > 0) > _MOST_RANKED))
    is_known, turns = np.ones(len(offers.areas), bool), list[tuple[int, _Turn]]()
    for area in offers.inner_first:
        is_known[area] = is_known[offers.holds[area]].all()
        for turn in walk.turns(area) if is_known[area] else ():
            turns.append((area, turn))
            if not (turn.found.is_complete and possible[turn.accepting].all()):
                yield from _falls_short(offers, area, turn, possible, gaps[area])
                is_known[area] = False
                break
            walk.accepted[turn.accepting] = True
    if not is_known.all():
        yield from _root_could_do_better(Walk(offers, price, by_name), price, awarded, possible, gaps)
        return
    unchosen = awarded & ~walk.accepted
    if gaps.any():
        for number, block in enumerate(np.flatnonzero(unchosen).tolist()):
            unchosen[block] = number < _NAMED and not any(_may_hold(turn, block, gaps[area]) for area, turn in turns)
    else:
        unshared = (offers.min_mw > 0) & ~awarded & (walk.outcome()[1] > 2 * TENTH)
        yield from wherever("blocks", unshared, lambda at: f"{offers.names[at]} should share the margin")
    yield from wherever("blocks", unchosen, lambda at: f"{offers.names[at]} is in no zone's best set")


def _falls_short(offers: Offers, area: int, turn: _Turn, possible: Array, gap: float) -> Iterator[str]:
    """The zone's set lay among the possible blocks. So the best set of those must be within its gap of any other."""
    allowed, best = possible[turn.blocks], turn.found.best
    if allowed.all():
        return
    # After a displacing block the zone chose again, and may have dropped some of this turn's set.
    missed = (
        0 if (allowed & turn.displacing).any() else best.surplus - turn.stage.search(np.where(allowed, OPEN, OUT)).bound
    )
    if missed > gap + _SURPLUS_NOISE or (turn.found.is_complete and not gap):
        yield _better(offers, area, turn.blocks[best.taken & ~allowed], missed, gap)


def _may_hold(turn: _Turn, block: int, gap: float) -> bool:
    if not gap or block not in turn.blocks:
        return False
    found = turn.stage.search(np.where(turn.blocks == block, IN, OPEN))
    return found.bound >= turn.found.best.surplus - gap - _SURPLUS_NOISE


def _root_could_do_better(walk: Walk, price: Array, awarded: Array, possible: Array, gaps: Array) -> Iterator[str]:
    """With the inner zones' blocks as they were awarded. Only the other set bears the make-whole of those."""
    offers, root = walk.offers, walk.offers.inner_first[-1]
    inner = awarded & (offers.area != root)
    walk.accepted |= inner
    if turn := next(walk.turns(root), None):
        best, claimed = turn.found.best, awarded[turn.blocks]
        sets = (claimed, claimed | (best.taken & possible[turn.blocks]))
        missed = best.surplus - max(turn.stage.outcome(each).surplus for each in sets)
        missed -= best.price * offers.min_mw[inner & (price == best.price)].sum()
        if missed > gaps[root] + _SURPLUS_NOISE:
            yield _better(offers, root, turn.blocks[best.taken != claimed], missed, gaps[root])


def _better(offers: Offers, area: int, blocks: Array, missed: float, gap: float) -> str:
    names = ", ".join(offers.names[each] for each in blocks[:_NAMED]) + ", ..." * (len(blocks) > _NAMED)
    gain = (
        f"adds ${missed:,.2f} a day of surplus"
        if missed > _SURPLUS_NOISE
        else "is better, or as good and first by name"
    )
    over = f", over its block_gap of ${gap:,.2f}" if gap > _SURPLUS_NOISE else ""
    return f"blocks: in {offers.areas[area].name} another choice of {names} {gain}{over}"
