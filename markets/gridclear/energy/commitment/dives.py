"""Make the core's solution whole, one unit at a time, solving on from each basis."""

from typing import NamedTuple

import numpy as np

from gridclear.energy.commitment.core import WHOLE, Core
from gridclear.energy.commitment.incumbent import Incumbent
from gridclear.optimize.arrays import Array


class Style(NamedTuple):
    much: float
    """A step that costs this share of the gap is compared with leaving the unit off."""
    widens: bool
    """Whether, after a steep step, units that would step in join the core."""
    largest_first: bool = False


HASTY, CAREFUL = Style(np.inf, widens=False), Style(0.02, widens=False)
THOROUGH, BY_SIZE = Style(0.02, widens=True), Style(0.1, widens=True, largest_first=True)
_STEEP = 0.001
"""Of the whole cost."""


def dive(best: Incumbent, core: Core, lower: Array, upper: Array, style: Style) -> None:
    """From these bounds on the binary columns, commit first the unit-periods that are wanted most, or the largest."""
    cost = core.cost_within(lower, upper)
    much, steep = style.much * best.slack(cost), _STEEP * abs(cost) if style.widens else np.inf

    def cost_within(lower: Array, upper: Array) -> float:
        if cost + steep < core.cost_within(lower, upper) < np.inf:
            core.bound(best.effort.value, steep)
        return core.cost

    while cost < best.effort.value and len(split := core.split()):
        share, owner = core.lp.values[core.binary[split]], core.owner[split]
        most = (core.size[split] * np.minimum(share, 1.2 - share) if style.largest_first else share).argmax()
        own = owner == owner[most]
        as_much, no_more = own & (share > share[most] - WHOLE), own & (share < share[most] + WHOLE)
        on, off = lower.copy(), upper.copy()
        on[split[as_much]], off[split[no_more if style.largest_first else as_much]] = 1, 0
        if (if_on := cost_within(on, upper)) - cost >= much:
            # Leaving a large unit off mostly moves the fraction to another, so it looks cheaper than it is.
            if (cost_within(lower, off) - cost) * (1 + style.largest_first) < if_on - cost:
                upper, cost = off, core.cost
                continue
            core.cost_within(on, upper)
        lower, cost = on, core.cost
    if cost < best.effort.value:
        best.consider_solution(core.market, core.lp.values)
