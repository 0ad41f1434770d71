"""Branch and bound on the core.

Most of a relaxation's shortfall comes from a few large units that it commits in part, so a small tree on those closes
it. A line limit that a schedule breaks joins the tree as it stands.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from gridclear.energy.commitment.core import Core
from gridclear.energy.commitment.dives import BY_SIZE, THOROUGH, dive
from gridclear.energy.commitment.incumbent import Incumbent
from gridclear.optimize.arrays import Array

_VISITS_A_DIVE, _VISITS_A_CUT = 30, 3
_UNITS_TRIED, _RELIABLE_TRIALS = 4, 2


@dataclass(order=True)
class _Node:
    estimate: float
    bound: float
    lower: Array = field(compare=False)
    upper: Array = field(compare=False)


class Tree:
    def __init__(self, best: Incumbent, core: Core) -> None:
        self._best, self._core, self._solves, self._visits = best, core, 0, 0
        self._open = [_Node(best.effort.bound, best.effort.bound, *core.widest)]
        self._closed = np.inf
        """The least bound of the nodes that are done."""
        self._rises, self._trials = np.zeros((2, len(best.fleet.bus))), np.zeros(len(best.fleet.bus))
        """By unit: what branching each way has cost for each MW that it moved, and how often it was tried."""

    def grow(self, solves: int) -> None:
        """Until the gap is proven, or so many nodes have been solved in all."""
        best = self._best
        while self._open and not best.is_proven and self._solves < solves:
            self._visits += 1
            node, (dives, since) = heapq.heappop(self._open), divmod(self._visits, _VISITS_A_DIVE)
            if not since and node.estimate < best.goal:
                dive(best, self._core, node.lower, node.upper, BY_SIZE if dives % 2 else THOROUGH)
            for child in self._visit(node):
                heapq.heappush(self._open, child)
            least = min([self._closed, best.effort.value, *(each.bound for each in self._open)])
            best.effort.bound = max(best.effort.bound, least)

    def _cost(self, node: _Node) -> float:
        self._solves += 1
        return self._core.cost_within(node.lower, node.upper, takes_units=True)

    def _visit(self, node: _Node) -> list[_Node]:
        """Close the node, or give its children."""
        best, core = self._best, self._core
        if node.bound < best.goal:
            if np.isinf(self._cost(node)):
                return []
            if self._visits % _VISITS_A_CUT == 0 and core.cost < best.goal:
                core.cut()
            if core.cost >= best.goal or not len(core.split()):
                node.bound = max(node.bound, core.bound(best.goal, best.slack(core.cost) / 200))
            if len(core.split()) and node.bound < best.goal:
                return self._branch(node)
            if not len(core.split()) and core.cost < best.effort.value:
                best.consider_solution(core.market, core.lp.values)
        self._closed = min(self._closed, node.bound)
        return []

    def _branch(self, node: _Node) -> list[_Node]:
        """Try a few units that promise most to raise the cost both ways, and take the best."""
        core, split = self._core, self._core.split()
        cost, share, owner = core.cost, core.lp.values[core.binary[split]], core.owner[split]
        alike = ((owner[:, None] == owner) & (abs(share[:, None] - share) < 0.02)).sum(axis=1)
        moved = np.array([share, 1 - share]) * core.size[split] * np.sqrt(alike)
        usual = (self._rises.sum(axis=1, keepdims=True) + 3) / (self._trials.sum() + 1)
        expected = np.where(self._trials > 0, self._rises / self._trials.clip(1), usual)[:, owner] * moved
        promise, chosen, most, tried = expected.clip(1).prod(axis=0), list[_Node](), -1.0, set[int]()
        for at in np.argsort(-promise, kind="stable"):
            unit = owner[at]
            if unit in tried or (self._trials[unit] >= _RELIABLE_TRIALS and promise[at] < most):
                continue
            off, on = node.upper.copy(), node.lower.copy()
            off[split[at]], on[split[at]] = 0, 1
            children = [_Node(np.inf, node.bound, node.lower, off), _Node(np.inf, node.bound, on, node.upper)]
            # The likelier child comes last, so that the solver is there already.
            for way in np.argsort(-expected[:, at], kind="stable"):
                self._estimate(children[way], cost)
            rises = np.clip([each.estimate - cost for each in children], 0, abs(cost) / 50)
            self._rises[:, unit] += rises / moved[:, at]
            self._trials[unit] += 1
            if (score := rises.clip(1).prod()) > most:
                chosen, most = children, score
            tried.add(unit)
            if len(tried) == _UNITS_TRIED:
                break
        return [each for each in chosen if np.isfinite(each.estimate)]

    def _estimate(self, child: _Node, parents_cost: float) -> None:
        """A steep rise may only show that the units which would step in are not in the core."""
        best, core = self._best, self._core
        if np.isfinite(cost := self._cost(child)):
            within = max(best.slack(parents_cost) / 2, (min(cost, best.goal) - parents_cost) / 4)
            child.bound, child.estimate = max(child.bound, core.bound(best.goal, within)), core.cost
