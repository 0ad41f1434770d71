"""What each resource was awarded, and why."""

from functools import cached_property

import numpy as np

from gridclear.energy.commitment.dispatch import Dispatched
from gridclear.energy.model.fleet import Schedules
from gridclear.energy.model.precision import published
from gridclear.energy.model.system import BID, SHED, System
from gridclear.optimize.arrays import Array
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.energy.result import Schedule, Status


class Awards:
    """The dispatch by resource: the units, then the bidders."""

    def __init__(self, system: System, dispatched: Dispatched) -> None:
        self.system, self.schedules, self.step_mw = system, dispatched.schedules, dispatched.step_mw
        case, steps = system.case, system.steps
        self.resources = case.units_and_bidders
        self.names = [each.name for each in self.resources]
        self.types = np.array(["unit"] * len(case.units) + [bidder.steps[0].type for bidder in case.bidders], str)
        self.is_buyer = np.isin(self.types, ["demand", "decrement"])
        self.mw = published(np.r_[self.schedules.mw, self.by_bidder(steps.sign[:, None] * self.step_mw)])
        self.cost = np.r_[system.fleet.cost(self.schedules), self.by_bidder((steps.cost * self.step_mw).sum(axis=1))]
        self.surplus = system.surplus(self.schedules, self.step_mw)
        self.shed_mw = np.zeros_like(system.grid.load)
        self.shed_mw[steps.owner[steps.sort == SHED]] = self.step_mw[steps.sort == SHED]
        self._lmp = system.prices(dispatched.duals)

    @cached_property
    def is_priced(self) -> Array:
        """By bus. An island with no load and no resource has no price."""
        grid = self.system.grid
        used = np.r_[np.flatnonzero(grid.load.any(axis=1)), [grid.index[each.bus] for each in self.resources]]
        return np.isin(grid.island, grid.island[used.astype(int)])

    def by_bidder(self, of_steps: Array) -> Array:
        steps = self.system.steps
        sums = np.zeros((len(self.system.case.bidders), *of_steps.shape[1:]))
        np.add.at(sums, steps.owner[steps.sort == BID], of_steps[steps.sort == BID])
        return sums

    def schedule(self, schedules: Schedules, unit: int) -> Schedule:
        reserve = {PRODUCTS[each]: published(schedules.reserve[unit, each]).tolist() for each in self.system.traded}
        return Schedule(
            published(schedules.mw[unit]).tolist(), schedules.on[unit].astype(int).tolist(), reserve or None
        )

    def status(self, index: int) -> Status:
        if self.mw[index].any():
            return "dispatched"
        return (
            "reserve-only" if self.types[index] == "unit" and self.schedules.reserve[index].any() else "not-dispatched"
        )

    def reason(self, index: int) -> str:
        """In the resource's own figures and public prices alone."""
        lmp = self._lmp[self.system.grid.index[self.resources[index].bus]]
        return self._unit_reason(index, lmp) if self.types[index] == "unit" else self._bid_reason(index, lmp)

    def _unit_reason(self, unit: int, lmp: Array) -> str:
        fleet, on, mw = self.system.fleet, self.schedules.on[unit], self.mw[unit]
        held = self.schedules.reserve[unit].sum()
        reserve = f", and holds {held:,.1f} MWh of reserve" if held else ""
        if not fleet.may_be_on[unit].any():
            return f"Off throughout, since its availability or minimum down time allows no hour on{reserve}."
        if not on.any():
            at = np.where(fleet.may_be_on[unit], fleet.cap[unit], -np.inf).argmax()
            start = f" and ${fleet.startup_cost[unit, 0]:,.2f} or more to start" if fleet.startup_cost[unit, 0] else ""
            return (
                f"Not committed: the least-cost schedule found does without its {fleet.cap[unit, at]:,.1f} MW at "
                f"${self._full_cost[unit, at]:,.2f} an hour{start}, at a restricted LMP of {_range(lmp)}{reserve}."
            )
        is_low, is_high = mw <= fleet.least[unit] + 1e-5, mw >= fleet.cap[unit] - 1e-5
        hours = {
            "fixed": is_low & is_high,
            "at its maximum": is_high & ~is_low,
            "at its minimum": is_low & ~is_high,
            "between its limits": ~is_low & ~is_high,
        }
        counts = {place: count for place, when in hours.items() if (count := int((when & on).sum()))}
        places = ", ".join(f"{count} " * (len(counts) > 1) + place for place, count in counts.items())
        return (
            f"On for {on.sum()} of {len(on)} hours ({places}), it makes {mw.sum():,.1f} MWh at an offered cost of "
            f"${self.cost[unit]:,.2f} and a restricted LMP of {_range(lmp[on])}{reserve}."
        )

    @cached_property
    def _full_cost(self) -> Array:
        return self.system.fleet.hourly_cost(self.system.fleet.cap)

    def _bid_reason(self, index: int, lmp: Array) -> str:
        steps = self.system.case.bidders[index - len(self.system.case.units)].steps
        verb, side = ("Buys", "over") if self.is_buyer[index] else ("Sells", "under")
        return (
            f"{verb} {abs(self.mw[index].sum()):,.1f} of {sum(sum(step.mw) for step in steps):,.1f} MWh: a step clears "
            f"where its price, {_range(np.array([float(step.price) for step in steps]))}, is {side} the "
            f"restricted LMP, {_range(lmp)}."
        )


def _range(prices: Array) -> str:
    low, high = (f"${price:z,.2f}".replace("$-", "−$") for price in (prices.min(), prices.max()))
    return f"{low}/MWh" if low == high else f"{low} to {high}/MWh"
