"""Whether a dispatch can happen, and what it costs."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from gridclear.verify.conditions import Array, differs, equal, same, wherever
from gridclear.verify.energy.network import Network
from gridclear.verify.energy.ordc import curve_steps
from gridclear.verify.energy.units import MW_NOISE, UnitModel, reserve_of
from gridclear_schemas.energy.case import Bidder, EnergyCase, Unit
from gridclear_schemas.energy.fields import PRODUCTS, Product
from gridclear_schemas.energy.real_time_result import RealTimeResult
from gridclear_schemas.energy.reserves import CONTINGENCY_PCT, STEP_1_PRICE, STEP_2_PRICE, STEP_2A_MW, Reserve
from gridclear_schemas.energy.result import EnergyResult, Schedule

Curve = Array
"""By step: its price and its width, in each period."""

CENT = 0.0101
"""A share of a total may be rounded either way."""


def filled(curve: Curve, mw: Array) -> Array:
    """In each period, the worth of the first `mw` of a curve."""
    worth = np.zeros(len(mw))
    for price, width in curve:
        worth, mw = worth + price * np.clip(mw, 0, width), mw - width
    return worth


def held_of(reserve: Array, product: Product) -> Array:
    """From the reserve by resource, product and period: all that counts toward one product."""
    return np.asarray(reserve[:, : PRODUCTS.index(product) + 1].sum(axis=(0, 1)))


def bid_curve(bidder: Bidder) -> tuple[int, Curve]:
    """1 for a seller and −1 for a buyer, and its steps in the order in which they clear."""
    sign = 1 if bidder.steps[0].type == "increment" else -1
    curve = np.array([(step.prices, step.mw) for step in bidder.steps], float)
    return sign, np.take_along_axis(curve, np.argsort(sign * curve[:, :1], axis=0), axis=0)


class Physics:
    def __init__(self, case: EnergyCase, result: EnergyResult | RealTimeResult) -> None:
        self.case, self.result, self.network = case, result, Network(case)
        self.units = {unit.name: UnitModel(unit, case) for unit in case.units}
        self.resources, self.hours = case.units_and_bidders, case.period_hours
        self.load = np.array([[float(mw) for mw in bus.load_mw] for bus in case.buses])
        self.shed = self.by_bus(result.shed_mw)
        self.bus = np.array([self.network.bus[each.bus] for each in self.resources], int)
        dispatch = [result.dispatch[each.name] for each in self.resources]
        self.mw = np.array([each.mw for each in dispatch]).reshape(-1, case.periods)
        self.reserve = np.array([reserve_of(each) for each in dispatch]).reshape(-1, len(PRODUCTS), case.periods)
        self.injection = self.injected(self.mw, self.shed, result.dc_flow_mw or {})
        self.flows = self.network.flows(self.injection)
        self.noise = MW_NOISE + 1e-6 * len(dispatch)
        """Each MW figure is rounded to a millionth."""
        costs = [self.cost_of(each, result.dispatch[each.name]) for each in self.resources]
        self.cost_by_period = np.array(costs).reshape(-1, case.periods)
        self.cost = self.cost_by_period.sum(axis=1)
        self.is_buyer = np.array([each.type in ("demand", "decrement") for each in dispatch], bool)
        self.curves = {reserve.product: self._reserve_curve(reserve) for reserve in case.reserves}
        dearest = max([float(case.value_of_lost_load or 0), *(curve[0, 0, 0] for _, curve in self.curves.values())])
        self.cost_noise, self.shortage_noise = (
            2 * CENT + 1e-8 * abs(self.cost).sum(),
            CENT + dearest * 1e-5 * case.periods,
        )

    def by_bus(self, series: Mapping[str, Sequence[float]]) -> Array:
        none = [0.0] * self.case.periods
        return np.array([series.get(bus, none) for bus in self.network.bus])

    def injected(self, mw: Array, shed: Array, dc_flows: Mapping[str, Sequence[float]]) -> Array:
        injection = shed - self.load
        np.add.at(injection, self.bus, mw)
        for line in self.case.dc_lines:
            sent = np.array(dc_flows[line.name])
            injection[self.network.bus[line.from_bus]] -= sent
            injection[self.network.bus[line.to_bus]] += sent - float(line.loss_factor) * sent - float(line.loss_mw)
        return np.asarray(injection)

    def cost_of(self, resource: Unit | Bidder, schedule: Schedule) -> Array:
        """By period."""
        return (
            self.bid_cost(resource, np.array(schedule.mw))
            if isinstance(resource, Bidder)
            else self.units[resource.name].cost(schedule)
        )

    def bid_cost(self, bidder: Bidder, mw: Array) -> Array:
        sign, curve = bid_curve(bidder)
        return self.hours * sign * filled(curve, sign * mw)

    def taken(self) -> tuple[Array, Array]:
        """The weights by which fixed load, by bus, and demand bids, by resource, share a charge."""
        awards, served = [self.result.dispatch[each.name] for each in self.resources], self.load - self.shed
        demand = np.array([-sum(each.mw) * (each.type == "demand") for each in awards])
        return served.clip(0).sum(axis=1) + (0 if demand.any() or (served > 0).any() else 1), demand

    def largest_unit(self) -> Array:
        return np.asarray(
            np.max([np.zeros(self.case.periods), *(model.most_available() for model in self.units.values())], axis=0)
        )

    def _reserve_curve(self, reserve: Reserve) -> tuple[Array, Curve]:
        """The hard minimum, and the steps beyond it."""
        flat = np.ones(self.case.periods)
        steps = [(float(step.mw), float(step.price)) for step in reserve.steps or ()]
        steps += [(width, round(price, 2)) for width, price in curve_steps(reserve.ordc)] if reserve.ordc else []
        curve = [(price, width * flat) for width, price in steps]
        if reserve.follows_contingency:
            stated = self.case.largest_contingency_mw
            largest = self.largest_unit()
            share = CONTINGENCY_PCT[reserve.product] if reserve.contingency_pct is None else reserve.contingency_pct
            curve.append((STEP_1_PRICE, (largest if stated is None else float(stated) * flat) * float(share) / 100))
            curve.append((STEP_2_PRICE, float(STEP_2A_MW if reserve.step_2a_mw is None else reserve.step_2a_mw) * flat))
        curve.append((STEP_2_PRICE, np.array(reserve.step_2b_mw or 0, float) * flat))
        dearest_first = [(price * flat, width) for price, width in sorted(curve, key=lambda step: -step[0])]
        return np.array(reserve.minimum_mw or 0, float) * flat, np.array(dearest_first)

    def conditions(self) -> Iterator[str]:
        yield from islice(self._resources(), 50)
        yield from self.broken_network(self.injection, self.shed, self.result.dc_flow_mw or {})
        yield from self._stated_flows()
        yield from self._reserves_and_cost()

    def _resources(self) -> Iterator[str]:
        for each, cost in zip(self.resources, self.cost.tolist(), strict=True):
            award = self.result.dispatch[each.name]
            kind = (
                each.steps[0].type
                if isinstance(each, Bidder)
                else "storage"
                if each.name in self.case.stores
                else "unit"
            )
            has_reserve = any(map(any, reserve_of(award)))
            status = "dispatched" if any(award.mw) else "reserve-only" if has_reserve else "not-dispatched"
            facts = (award.participant, award.bus, award.type, award.status, bool(award.reason))
            yield from same(
                "awards", f"the record of {each.name}", facts, (each.participant, each.bus, kind, status, True)
            )
            yield from equal("cost", f"that of {each.name}", award.cost, cost, CENT + 1e-8 * abs(cost))
            if (
                self.result.paying_rule
                and kind == "unit"
                and any(award.on or ())
                and f"${award.cost:,.2f}" not in award.reason
            ):
                yield f"awards: the reason of {each.name} does not give its cost"
            yield from self.broken_terms(each, award)

    def broken_terms(self, resource: Unit | Bidder, schedule: Schedule) -> Iterator[str]:
        if isinstance(resource, Bidder):
            sign, curve = bid_curve(resource)
            mw = sign * np.array(schedule.mw)
            if (mw < 0).any() or (mw > curve[:, 1].sum(axis=0) + MW_NOISE).any():
                yield f"bid limits: {resource.name} clears MW that it did not bid"
        else:
            for condition, period, fault in self.units[resource.name].broken_limits(schedule):
                yield f"{condition}: {resource.name} in period {period + 1}: {fault}"

    def broken_network(self, injection: Array, shed: Array, dc_flows: Mapping[str, Sequence[float]]) -> Iterator[str]:
        network, periods, buses = self.network, self.case.periods, self.case.buses
        for line in self.case.dc_lines:
            sent = dc_flows[line.name]
            if min(sent) < float(line.min_mw) - MW_NOISE or max(sent) > float(line.max_mw) + MW_NOISE:
                yield f"line limits: the DC line {line.name} carries from {min(sent):,.4f} to {max(sent):,.4f} MW"
        most_shed = self.load.clip(0) * bool(self.case.value_of_lost_load)
        is_wrong = (shed < 0) | (shed > most_shed + MW_NOISE)
        yield from wherever("shed load", is_wrong, lambda cell: f"{buses[cell // periods].name} sheds what it may not")
        surplus = np.zeros_like(self.load)
        np.add.at(surplus, network.reference, (1 - network.loss_factor) * injection)
        yield from wherever(
            "balance",
            abs(surplus) > self.noise,
            lambda cell: f"period {cell % periods + 1} is off by {surplus.flat[cell]:,.4f} MW",
        )
        yield from network.broken_limits(network.flows(injection), self.noise)

    def _stated_flows(self) -> Iterator[str]:
        network, periods = self.network, self.case.periods
        losses = (network.loss_factor * self.injection).sum(axis=0)
        is_wrong = differs(np.array(self.result.losses_mw), losses, self.noise)
        yield from wherever("losses", is_wrong, lambda at: f"period {at + 1} should have {losses[at]:,.4f} MW")
        stated, names = (
            np.array([self.result.flow_mw[name] for name in network.line]).reshape(-1, periods),
            list(network.line),
        )
        yield from wherever(
            "flows",
            differs(stated, self.flows, self.noise),
            lambda cell: (
                f"{names[cell // periods]} in period {cell % periods + 1} should carry {self.flows.flat[cell]:,.4f} MW"
            ),
        )

    def shortage(self, shed: Array, reserve: Array) -> tuple[float, list[str]]:
        """The worth of the load shed and the reserve not bought, and each hard minimum that is missed."""
        cost, missed = float(self.case.value_of_lost_load or 0) * shed.sum(), []
        for product, (minimum, curve) in self.curves.items():
            held = held_of(reserve, product)
            cost += (filled(curve, curve[:, 1].sum(axis=0)) - filled(curve, held - minimum)).sum()
            if (held < minimum - self.noise).any():
                missed.append(
                    f"reserve: {product} falls short of its minimum in period {(minimum - held).argmax() + 1}"
                )
        return self.hours * cost, missed

    def _reserves_and_cost(self) -> Iterator[str]:
        result, (shortage_cost, missed) = self.result, self.shortage(self.shed, self.reserve)
        yield from missed
        for product, (minimum, curve) in self.curves.items():
            held, demand = held_of(self.reserve, product), minimum + curve[:, 1].sum(axis=0)
            stated = np.array(list(dict(result.reserves[product]).values()))
            if differs(stated, np.array([demand, held, (demand - held).clip(0)]), self.noise).any():
                yield f"reserve: the demand, the MW cleared or the shortage of {product} is misstated"
        share = CENT * min(self.is_buyer.sum(), (~self.is_buyer).sum())
        yield from equal(
            "cost", "total_cost", result.total_cost, self.cost[~self.is_buyer].sum(), self.cost_noise + share
        )
        yield from equal(
            "cost", "demand_value", result.demand_value, -self.cost[self.is_buyer].sum(), self.cost_noise + share
        )
        yield from equal("cost", "shortage_cost", result.shortage_cost, shortage_cost, self.shortage_noise)
