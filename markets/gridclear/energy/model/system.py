"""What units must meet together: load, reserve and line limits; and the prices of those.

A *commodity* is energy at one bus in one period, or one reserve product in one period. They stand in one vector, buses
first. Each joint constraint weighs the commodities, so its dual, spread by the same weights, gives their prices.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import coo_array, vstack

from gridclear.energy.model.fleet import Fleet, Schedules
from gridclear.energy.model.grid import Limit, grid_of
from gridclear.energy.model.steps import BID, DC_LINE, SHED, SHORTAGE, steps_of
from gridclear.energy.model.terms import fleet_of
from gridclear.optimize.arrays import Array, Sparse, Stored
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.fields import PRODUCTS


class Rows(NamedTuple):
    """Joint constraints: `lower` ≤ `weights` @ (supply − demand) ≤ `upper`."""

    weights: Sparse
    lower: Array
    upper: Array

    def bound(self, duals: Array) -> Array:
        """The side of each that its dual prices."""
        return np.nan_to_num(np.where(duals > 0, self.lower, self.upper), posinf=0, neginf=0)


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

    def priced(self) -> "Duals":
        """Without the limits that have no price."""
        kept = np.flatnonzero(abs(self.lines) > 1e-7)
        return Duals(self.base, [self.limits[at] for at in kept], self.lines[kept])


@dataclass(frozen=True)
class Mix:
    """A solution of a pricing program: rows of schedules, each a share of one unit, and the MW of the steps."""

    unit: Stored
    weight: Stored
    schedules: Schedules
    step_mw: Stored

    @classmethod
    def of(cls, schedules: Schedules, step_mw: Array) -> Self:
        return cls(np.arange(len(schedules.on)), np.ones(len(schedules.on)), schedules, step_mw)


@dataclass(frozen=True)
class RulePrices:
    duals: Duals
    ceiling: float | None = None
    """For the hull: no prices have a higher dual value."""
    warning: str | None = None
    mix: Mix | None = None


class System:
    def __init__(self, case: EnergyCase) -> None:
        self.case, self.periods, self.grid = case, case.periods, grid_of(case)
        self.fleet = fleet = fleet_of(case, self.grid.index)
        self.first_period = 1
        self.bus_count = len(self.grid.buses)
        self.products = sorted(PRODUCTS.index(reserve.product) for reserve in case.reserves)
        self.traded = range(max(self.products, default=-1) + 1)
        """The products that count toward any that is bought."""
        self.dc_lines = sorted(case.dc_lines, key=lambda line: line.name)
        self.load = np.array(
            [[float(mw) for mw in bus.load_mw] for bus in sorted(case.buses, key=lambda bus: bus.name)]
        )
        self._minimums = np.zeros((len(PRODUCTS), self.periods))
        for reserve in case.reserves:
            self._minimums[PRODUCTS.index(reserve.product)] = np.array(reserve.minimum_mw or 0, float)
        self._offered, self._contingency_share = steps_of(case, self.grid.index, self.load, self.dc_lines)
        self._require((fleet.cap * fleet.may_be_on).max(axis=0, initial=0))

    def during(self, periods: slice, fleet: Fleet, load: Array, largest: Array) -> Self:
        """Some of its periods, on the same factored network, with their own fleet, load and largest contingency."""
        part, offered = copy(self), self._offered
        part.periods, part.fleet, part.load, part._minimums = load.shape[1], fleet, load, self._minimums[:, periods]
        part._offered = offered._replace(price=offered.price[:, periods], width=offered.width[:, periods].copy())
        part._offered.width[offered.sort == SHED] = load[offered.owner[offered.sort == SHED]].clip(0)
        part.first_period = periods.start + 1
        part._require(largest)
        return part

    def _require(self, largest: Array) -> None:
        """Set the demand, given the largest contingency in each period."""
        if self.case.largest_contingency_mw is not None:
            largest = np.full(self.periods, float(self.case.largest_contingency_mw))
        self.steps = steps = self._offered._replace(width=self._offered.width + self._contingency_share * largest)
        self.demand = np.vstack([self.load, self._minimums])
        np.add.at(self.demand, steps.place[steps.sort == SHORTAGE], steps.width[steps.sort == SHORTAGE])
        self._wanted = self.demand.copy()
        # A DC line's step runs up from its least flow, which so counts as demand.
        for line in self.dc_lines:
            self.demand[self.grid.index[line.from_bus]] += float(line.min_mw)
            self.demand[self.grid.index[line.to_bus]] -= float(line.min_mw * (1 - line.loss_factor) - line.loss_mw)
        self.base_rows = self._base_rows()

    def bought(self, step_mw: Array) -> Array:
        """By place and period, what load pays for: fixed load, the bids that buy, and reserve."""
        bought, buys = self._wanted.copy(), (self.steps.sort == BID) & (self.steps.sign < 0)
        np.add.at(bought, self.steps.place[buys], step_mw[buys])
        return bought

    def dc_flows(self, step_mw: Array) -> Array:
        least = np.array([float(line.min_mw) for line in self.dc_lines])
        return np.asarray(least[:, None] + step_mw[self.steps.sort == DC_LINE])

    def commodity(self, place: Array) -> Array:
        """By place and period, the position in the vector of commodities."""
        position: Array = place[:, None] * self.periods + np.arange(self.periods)
        return position

    def _base_rows(self) -> Rows:
        grid, islands = self.grid, len(self.grid.references)
        places = np.r_[np.arange(self.bus_count), self.bus_count + np.array(self.products, int)]
        rows = self.commodity(np.r_[grid.island, islands + np.arange(len(self.products))])
        weight = np.repeat(np.r_[grid.delivered, np.ones(len(self.products))], self.periods)
        shape = ((islands + len(self.products)) * self.periods, self.demand.size)
        weights = coo_array((weight, (rows.ravel(), self.commodity(places).ravel())), shape=shape).tocsr()
        return Rows(weights, np.zeros(shape[0]), np.where(np.arange(shape[0]) < islands * self.periods, 0, np.inf))

    def line_rows(self, limits: Sequence[Limit]) -> Rows:
        (factors, shift_flow), (lower, upper) = self.grid.factors(limits), self.grid.flow_range(limits)
        row, bus = np.nonzero(factors)
        column = bus * self.periods + np.array([limit.period for limit in limits], int)[row]
        weights = coo_array((factors[row, bus], (row, column)), shape=(len(limits), self.demand.size)).tocsr()
        return Rows(weights, lower - shift_flow, upper - shift_flow)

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
        np.add.at(surplus, self.steps.far_place, self.steps.delivered[:, None] * step_mw)
        return np.asarray(surplus)

    def objective(self, schedules: Schedules, step_mw: Array) -> float:
        return float(self.fleet.cost(schedules).sum() + (self.steps.cost * step_mw).sum())

    def step_profits(self, prices: Array) -> Array:
        """The most that each step could gain at these prices."""
        margin = self.steps.worth(prices) - self.steps.cost
        return np.asarray((margin.clip(0) * self.steps.width).sum(axis=1))

    def dual_value(self, duals: Duals, prices: Array, unit_profits: Array) -> float:
        """The Lagrangian: what demand pays, less what the lines are promised and what all could gain."""
        promised = duals.lines @ self.line_rows(duals.limits).bound(duals.lines)
        return float((prices * self.demand).sum() + promised - unit_profits.sum() - self.step_profits(prices).sum())


def stacked(first: Rows, second: Rows) -> Rows:
    weights = vstack([first.weights, second.weights], format="csr")
    return Rows(weights, np.r_[first.lower, second.lower], np.r_[first.upper, second.upper])
