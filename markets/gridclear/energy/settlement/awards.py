"""What each resource was awarded, and why."""

from functools import cached_property

import numpy as np

from gridclear.energy.commitment.dispatch import Dispatched
from gridclear.energy.model.fleet import NOISE_MW, Schedules
from gridclear.energy.model.precision import cents, published
from gridclear.energy.model.steps import BID, SHED
from gridclear.energy.model.system import System
from gridclear.optimize.arrays import Array
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.energy.result import Schedule, Status


class Awards:
    """The dispatch by resource: the units, then the bidders."""

    def __init__(self, system: System, dispatched: Dispatched) -> None:
        self.system, self.schedules, self.step_mw = system, dispatched.schedules, dispatched.step_mw
        case, steps, self.direction = system.case, system.steps, dispatched.direction
        self.resources = case.units_and_bidders
        self.names = [each.name for each in self.resources]
        self.hours, self.units = case.period_hours, len(case.units)
        kinds = ["storage" if unit.name in case.stores else "unit" for unit in case.units]
        self.types = np.array(kinds + [bidder.steps[0].type for bidder in case.bidders], str)
        self.is_buyer = np.isin(self.types, ["demand", "decrement"])
        self.mw = published(np.r_[self.schedules.mw, self.by_bidder(steps.sign[:, None] * self.step_mw)])
        hourly = np.r_[system.fleet.cost_by_period(self.schedules), self.by_bidder(steps.cost * self.step_mw)]
        self.cost_by_period = hourly * self.hours
        self.cost = self.cost_by_period.sum(axis=1)
        self.stated_cost = cents(self.cost)
        self.surplus = system.surplus(self.schedules, self.step_mw)
        self.shed_mw = np.zeros_like(system.load)
        self.shed_mw[steps.owner[steps.sort == SHED]] = self.step_mw[steps.sort == SHED]
        self._lmp = published(system.prices(dispatched.duals))

    @cached_property
    def is_priced(self) -> Array:
        """By bus. An island with no load, resource or DC line has no price."""
        grid = self.system.grid
        ends = [bus for line in self.system.dc_lines for bus in (line.from_bus, line.to_bus)]
        named = [grid.index[bus] for bus in (*ends, *(each.bus for each in self.resources))]
        used = np.r_[np.flatnonzero(self.system.load.any(axis=1)), named]
        return np.isin(grid.island, grid.island[used.astype(int)])

    def by_bidder(self, of_steps: Array) -> Array:
        steps = self.system.steps
        sums = np.zeros((len(self.system.case.bidders), *of_steps.shape[1:]))
        np.add.at(sums, steps.owner[steps.sort == BID], of_steps[steps.sort == BID])
        return sums

    def schedule(self, schedules: Schedules, row: int, unit: int | None = None) -> Schedule:
        """`unit` is whose that row is, if the rows are not the units."""
        unit = row if unit is None else unit
        reserve = {PRODUCTS[each]: published(schedules.reserve[row, each]).tolist() for each in self.system.traded}
        mw, stored = published(schedules.mw[row]), None
        if self.types[unit] == "storage":
            store = self.system.fleet.take(np.array([unit]))
            stored = published(store.stored(mw[None]).clip(0, store.most_stored)[0] * self.hours).tolist()
        return Schedule(mw.tolist(), schedules.on[row].astype(int).tolist(), reserve or None, stored_mwh=stored)

    def status(self, index: int) -> Status:
        if self.mw[index].any():
            return "dispatched"
        return "reserve-only" if index < self.units and self.schedules.reserve[index].any() else "not-dispatched"

    def reason(self, index: int) -> str:
        """In the resource's own figures and public prices alone."""
        lmp = self._lmp[self.system.grid.index[self.resources[index].bus]]
        if self.types[index] == "storage":
            return self._storage_reason(index, lmp)
        return self._unit_reason(index, lmp) if index < self.units else self._bid_reason(index, lmp)

    def _storage_reason(self, unit: int, lmp: Array) -> str:
        mwh = self.mw[unit] * self.hours
        sides = [
            f"{verb} {abs(mwh[when].sum()):,.1f} MWh at a restricted LMP of {_range(lmp[when])}"
            for verb, when in (("takes", mwh < 0), ("gives", mwh > 0))
            if when.any()
        ]
        idle = f"Idle: the least-cost schedule found has no use for it, at a restricted LMP of {_range(lmp)}."
        return f"It {', and '.join(sides)}." if sides else idle

    def _unit_reason(self, unit: int, lmp: Array) -> str:
        fleet, on, mw = self.system.fleet, self.schedules.on[unit], self.mw[unit]
        held = self.schedules.reserve[unit].sum() * self.hours
        reserve = f", and holds {held:,.1f} MWh of reserve" if held else ""
        if not fleet.may_be_on[unit].any():
            return f"Off throughout, since its availability or minimum down time allows no period on{reserve}."
        if not on.any() and (fleet.startup_mw[unit] < fleet.min_mw[unit] - NOISE_MW).all():
            limits = (
                f"startup_mw, {fleet.startup_mw[unit, 0]:,.10g}, is under its min_mw, {fleet.min_mw[unit].min():,.10g}"
            )
            return f"Off throughout: it can never start, as its {limits}."
        if not on.any():
            at = np.where(fleet.may_be_on[unit], fleet.cap[unit], -np.inf).argmax()
            hottest = fleet.startup_cost[unit, 0].min() * self.hours
            start = f" and ${hottest:,.2f} or more to start" if hottest else ""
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
        is_spent = fleet.has_reservoir[unit] and fleet.take(np.array([unit])).stored(mw[None]).min() < 1e-3
        return (
            f"On for {on.sum()} of {len(on)} {'hours' if self.hours == 1 else 'periods'} ({places}), it makes "
            f"{mw.sum() * self.hours:,.1f} MWh{', up to its daily limit,' * bool(is_spent)} at an offered cost of "
            f"${self.stated_cost[unit]:,.2f} and a restricted LMP of {_range(lmp[on])}{reserve}."
        )

    @cached_property
    def _full_cost(self) -> Array:
        return self.system.fleet.hourly_cost(self.system.fleet.cap)

    def _bid_reason(self, index: int, lmp: Array) -> str:
        steps = self.system.case.bidders[index - len(self.system.case.units)].steps
        verb, side = ("Buys", "over") if self.is_buyer[index] else ("Sells", "under")
        mwh, bid_mwh = abs(self.mw[index].sum()) * self.hours, float(sum(sum(step.mw) for step in steps)) * self.hours
        return (
            f"{verb} {mwh:,.1f} of {bid_mwh:,.1f} MWh: a step clears where its price, "
            f"{_range(np.array([step.prices for step in steps], float))}, is {side} the restricted LMP, {_range(lmp)}."
        )


def _range(prices: Array) -> str:
    low, high = (f"${price:z,.2f}".replace("$-", "−$") for price in (prices.min(), prices.max()))
    return f"{low}/MWh" if low == high else f"{low} to {high}/MWh"
