"""All that clears beside the units: bids, shed load, short reserve and the flow on DC lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridclear.energy.model.ordc import risk_steps
from gridclear.optimize.arrays import Array
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.energy.network import DcLine
from gridclear_schemas.energy.reserves import CONTINGENCY_PCT, STEP_1_PRICE, STEP_2_PRICE, STEP_2A_MW, Reserve

BID, SHED, SHORTAGE, DC_LINE = range(4)
"""The sorts of step."""


class Steps(NamedTuple):
    """Any MW from 0 to a width, at a price. Rows are steps and columns are periods."""

    sort: Array
    owner: Array
    """The number of the bidder, the bus, the product or the DC line."""
    place: Array
    """The bus; or for a product, the count of buses plus its number."""
    sign: Array
    """1 where it supplies, −1 where it buys. Shedding load supplies energy, and going short supplies reserve."""
    price: Array
    width: Array
    far_place: Array
    delivered: Array
    """A DC line buys at `place`, and supplies this share of that at `far_place`. It is 0 for the other sorts."""

    @property
    def cost(self) -> Array:
        cost: Array = self.sign[:, None] * self.price
        return cost

    def worth(self, prices: Array) -> Array:
        """What a MW of each is paid."""
        return np.asarray(self.sign[:, None] * prices[self.place] + self.delivered[:, None] * prices[self.far_place])


class _Step(NamedTuple):
    sort: int
    owner: int
    place: int
    sign: int
    price: object
    width: object
    far_place: int = 0
    delivered: float = 0
    contingency_share: float = 0


def steps_of(
    case: EnergyCase, bus_index: dict[str, int], load: Array, dc_lines: Sequence[DcLine]
) -> tuple[Steps, Array]:
    """The steps, and the share of the largest contingency that each adds to its width."""
    steps = [
        _Step(BID, number, bus_index[bidder.bus], 1 if bid.type == "increment" else -1, bid.price, bid.mw)
        for number, bidder in enumerate(case.bidders)
        for bid in bidder.steps
    ]
    for bus in np.flatnonzero((load > 0).any(axis=1)).tolist() if case.value_of_lost_load else ():
        steps.append(_Step(SHED, bus, bus, 1, case.value_of_lost_load, load[bus].clip(0)))
    for reserve in sorted(case.reserves, key=lambda reserve: reserve.product):
        steps += _demand_curve(reserve, len(bus_index))
    for number, line in enumerate(dc_lines):
        start, end, span = bus_index[line.from_bus], bus_index[line.to_bus], line.max_mw - line.min_mw
        steps.append(_Step(DC_LINE, number, start, -1, 0, span, end, float(1 - line.loss_factor)))

    def column(name: str, kind: type = int) -> Array:
        return np.array([getattr(step, name) for step in steps], kind)

    price, width = np.zeros((2, len(steps), case.periods))
    for at, step in enumerate(steps):
        price[at], width[at] = np.array(step.price, float), np.array(step.width, float)
    sort, owner, place, sign = map(column, Steps._fields[:4])
    made = Steps(sort, owner, place, sign, price, width, column("far_place"), column("delivered", float))
    return made, column("contingency_share", float)[:, None]


def _demand_curve(reserve: Reserve, bus_count: int) -> list[_Step]:
    product = PRODUCTS.index(reserve.product)

    def step(price: object, width: object, share: float = 0) -> _Step:
        return _Step(SHORTAGE, product, bus_count + product, 1, price, width, contingency_share=share)

    curve = [step(each.price, each.mw) for each in (risk_steps(reserve.ordc) if reserve.ordc else reserve.steps or ())]
    if reserve.follows_contingency:
        share = CONTINGENCY_PCT[reserve.product] if reserve.contingency_pct is None else reserve.contingency_pct
        step_2a = STEP_2A_MW if reserve.step_2a_mw is None else reserve.step_2a_mw
        curve = [step(STEP_1_PRICE, 0, float(share) / 100), step(STEP_2_PRICE, step_2a)]
    return [*curve, step(STEP_2_PRICE, reserve.step_2b_mw)] if reserve.step_2b_mw else curve
