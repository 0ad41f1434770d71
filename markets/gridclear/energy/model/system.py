"""What units must meet together: load, reserve and line limits; and the prices of those.

A *commodity* is energy at one bus in one period, or one reserve product in one period. They stand in one vector, buses
first. Each joint constraint weighs the commodities, so its dual, spread by the same weights, gives their prices.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, vstack

from gridclear.energy.model.fleet import Fleet, Schedules, fleet_of
from gridclear.energy.model.grid import Grid, Limit
from gridclear.energy.model.ordc import risk_steps
from gridclear.optimize.arrays import Array, Sparse, Stored
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.energy.reserves import CONTINGENCY_PCT, STEP_1_PRICE, STEP_2_PRICE, STEP_2A_MW, Reserve

BID, SHED, SHORTAGE = range(3)
"""The sorts of step."""


class Steps(NamedTuple):
    """All but the units: any MW from 0 to a width, at a price. Rows are steps and columns are periods."""

    sort: Array
    owner: Array
    """The number of the bidder, the bus or the product."""
    place: Array
    """The bus; or for a product, the count of buses plus its number."""
    sign: Array
    """1 where it supplies, −1 where it buys. Shedding load supplies energy, and going short supplies reserve."""
    price: Array
    width: Array

    @property
    def cost(self) -> Array:
        cost: Array = (self.sign * self.price)[:, None]
        return cost


class Rows(NamedTuple):
    """Joint constraints: `lower` ≤ `weights` @ (supply − demand) ≤ `upper`."""

    weights: Sparse
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Duals:
    base: Stored
    """Of the balance of each island in each period, then of each reserve product that is bought."""
    limits: list[Limit]
    lines: Stored
    """Of `limits`. Negative where the flow is at its upper limit."""

    @property
    def all(self) -> Array:
        return np.concatenate([self.base, self.lines])


@dataclass(frozen=True)
class RulePrices:
    duals: Duals
    ceiling: float | None = None
    """For the hull: no prices have a higher dual value."""
    warning: str | None = None


class System:
    def __init__(self, case: EnergyCase) -> None:
        self.case, self.periods, self.grid = case, case.periods, Grid(case)
        self.fleet = fleet_of(case, self.grid.index)
        self.bus_count = len(self.grid.buses)
        self.products = sorted(PRODUCTS.index(reserve.product) for reserve in case.reserves)
        self.traded = range(max(self.products, default=-1) + 1)
        """The products that count toward any that is bought."""
        self.demand = np.vstack([self.grid.load, np.zeros((len(PRODUCTS), self.periods))])
        steps: list[tuple[int, int, int, int, float, Array]] = []
        for number, bidder in enumerate(case.bidders):
            for bid in bidder.steps:
                sign, mw = 1 if bid.type == "increment" else -1, np.array(bid.mw, float)
                steps.append((BID, number, self.grid.index[bidder.bus], sign, float(bid.price), mw))
        for bus in np.flatnonzero((self.grid.load > 0).any(axis=1)).tolist() if case.value_of_lost_load else ():
            steps.append((SHED, bus, bus, 1, float(case.value_of_lost_load or 0), self.grid.load[bus].clip(0)))
        for reserve in sorted(case.reserves, key=lambda reserve: reserve.product):
            product, curve = PRODUCTS.index(reserve.product), self._demand_curve(reserve)
            steps += [(SHORTAGE, product, self.bus_count + product, 1, price, mw) for price, mw in curve]
            self.demand[self.bus_count + product] = np.array(reserve.minimum_mw or 0, float) + sum(
                mw for _, mw in curve
            )
        sort, owner, place, signs = (np.array([step[at] for step in steps], int) for at in range(4))
        widths = np.array([step[5] for step in steps]).reshape(-1, self.periods)
        self.steps = Steps(sort, owner, place, signs, np.array([step[4] for step in steps]), widths)

    def _demand_curve(self, reserve: Reserve) -> list[tuple[float, Array]]:
        """Each step's price, and its width in each period."""
        flat = np.ones(self.periods)
        steps = risk_steps(reserve.ordc) if reserve.ordc else reserve.steps or ()
        curve = [(float(step.price), float(step.mw) * flat) for step in steps]
        if reserve.follows_contingency:
            largest = (self.fleet.cap * self.fleet.may_be_on).max(axis=0, initial=0)
            if self.case.largest_contingency_mw is not None:
                largest = float(self.case.largest_contingency_mw) * flat
            share = CONTINGENCY_PCT[reserve.product] if reserve.contingency_pct is None else reserve.contingency_pct
            step_2a = STEP_2A_MW if reserve.step_2a_mw is None else reserve.step_2a_mw
            curve = [(STEP_1_PRICE, float(share) / 100 * largest), (STEP_2_PRICE, float(step_2a) * flat)]
        return [*curve, (STEP_2_PRICE, np.array(reserve.step_2b_mw, float))] if reserve.step_2b_mw else curve

    def commodity(self, place: Array) -> Array:
        """By place and period, the position in the vector of commodities."""
        position: Array = place[:, None] * self.periods + np.arange(self.periods)
        return position

    @cached_property
    def base_rows(self) -> Rows:
        grid, islands = self.grid, len(self.grid.references)
        places = np.r_[np.arange(self.bus_count), self.bus_count + np.array(self.products, int)]
        rows = self.commodity(np.r_[grid.island, islands + np.arange(len(self.products))])
        weight = np.repeat(np.r_[grid.delivered, np.ones(len(self.products))], self.periods)
        shape = ((islands + len(self.products)) * self.periods, self.demand.size)
        weights = coo_array((weight, (rows.ravel(), self.commodity(places).ravel())), shape=shape).tocsr()
        return Rows(weights, np.zeros(shape[0]), np.where(np.arange(shape[0]) < islands * self.periods, 0, np.inf))

    def line_rows(self, limits: Sequence[Limit]) -> Rows:
        factors, shift_flow, rating = self.grid.factors(limits)
        row, bus = np.nonzero(factors)
        column = bus * self.periods + np.array([limit.period for limit in limits], int)[row]
        weights = coo_array((factors[row, bus], (row, column)), shape=(len(limits), self.demand.size)).tocsr()
        return Rows(weights, -rating - shift_flow, rating - shift_flow)

    def rows(self, limits: Sequence[Limit]) -> Rows:
        return stacked(self.base_rows, self.line_rows(limits))

    def prices(self, duals: Duals) -> Array:
        """By place and period. A product's row is its own shadow price, without those of slower products."""
        return np.asarray(self.rows(duals.limits).weights.T @ duals.all).reshape(self.demand.shape)

    def offered_prices(self, prices: Array, fleet: Fleet) -> tuple[Array, Array]:
        """Each unit's LMP, and the stacked price of each product."""
        return prices[fleet.bus], np.cumsum(prices[self.bus_count :][::-1], axis=0)[::-1]

    def supply(self, fleet: Fleet, schedules: Schedules) -> Sparse:
        """By commodity and unit. Reserve counts toward its own product and the slower ones."""
        units = len(fleet.bus)
        reserve = np.broadcast_to(self.commodity(self.bus_count + np.arange(len(PRODUCTS))), schedules.reserve.shape)
        rows = np.concatenate([self.commodity(fleet.bus)[:, None], reserve], axis=1)
        mw = np.concatenate([schedules.mw[:, None], schedules.reserve.cumsum(axis=1)], axis=1)
        held = mw != 0
        return coo_array((mw[held], (rows[held], np.nonzero(held)[0])), shape=(self.demand.size, units)).tocsr()

    def surplus(self, schedules: Schedules, step_mw: Array) -> Array:
        """By place and period: supply less demand."""
        surplus = np.asarray(self.supply(self.fleet, schedules).sum(axis=1)).reshape(self.demand.shape) - self.demand
        np.add.at(surplus, self.steps.place, self.steps.sign[:, None] * step_mw)
        return np.asarray(surplus)

    def objective(self, schedules: Schedules, step_mw: Array) -> float:
        return float(self.fleet.cost(schedules).sum() + (self.steps.cost * step_mw).sum())

    def step_profits(self, prices: Array) -> Array:
        """The most that each step could gain at these prices."""
        margin = self.steps.sign[:, None] * prices[self.steps.place] - self.steps.cost
        return np.asarray((margin.clip(0) * self.steps.width).sum(axis=1))

    def dual_value(self, duals: Duals, prices: Array, unit_profits: Array) -> float:
        """The Lagrangian: what demand pays, less what the lines are promised and what all could gain."""
        lines = self.line_rows(duals.limits)
        promised = duals.lines @ np.where(duals.lines > 0, lines.lower, lines.upper)
        return float((prices * self.demand).sum() + promised - unit_profits.sum() - self.step_profits(prices).sum())


def stacked(first: Rows, second: Rows) -> Rows:
    weights = vstack([first.weights, second.weights], format="csr")
    return Rows(weights, np.r_[first.lower, second.lower], np.r_[first.upper, second.upper])
