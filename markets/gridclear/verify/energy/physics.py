"""Whether a dispatch can happen, and what it costs."""

from collections.abc import Iterator, Sized
from itertools import islice

import numpy as np

from gridclear.verify.conditions import Array, differs, equal, same, same_names, wherever
from gridclear.verify.energy.network import Network
from gridclear.verify.energy.ordc import curve_steps
from gridclear.verify.energy.units import MW_NOISE, UnitModel, reserve_of
from gridclear_schemas.energy.case import Bidder, EnergyCase
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.energy.reserves import CONTINGENCY_PCT, STEP_1_PRICE, STEP_2_PRICE, STEP_2A_MW, Reserve
from gridclear_schemas.energy.result import EnergyResult, Schedule

Curve = list[tuple[float, Array]]
"""Each step's price, and its width in each period."""

CENT = 0.0101
"""A share of a total may be rounded either way."""


def filled(curve: Curve, mw: Array) -> Array:
    """In each period, the worth of the first `mw` of a curve."""
    worth = np.zeros(len(mw))
    for price, width in curve:
        worth, mw = worth + price * np.clip(mw, 0, width), mw - width
    return worth


def bid_curve(bidder: Bidder) -> tuple[int, Curve]:
    """1 for a seller and −1 for a buyer, and its steps in the order in which they clear."""
    sign = 1 if bidder.steps[0].type == "increment" else -1
    return sign, [(float(step.price), np.array(step.mw, float)) for step in bidder.steps[::sign]]


def form(case: EnergyCase, result: EnergyResult) -> Iterator[str]:
    """The names and lengths on which every other condition relies."""
    names, buses = [each.name for each in case.units_and_bidders], {bus.name for bus in case.buses}
    lines, bought = {line.name for line in case.lines}, [reserve.product for reserve in case.reserves]
    traded = PRODUCTS[: max((PRODUCTS.index(product) + 1 for product in bought), default=0)]
    island = case.topology.island
    live = {island[bus.name] for bus in case.buses if any(bus.load_mw)} | {
        island[each.bus] for each in case.units_and_bidders
    }
    yield from same("form", "periods", result.periods, case.periods)
    yield from same_names("dispatch", result.dispatch, names)
    yield from same_names("flows", result.flow_mw, lines)
    yield from same_names("shed load", result.shed_mw, buses & result.shed_mw.keys())
    yield from same_names("reserves", result.reserves, bought)
    yield from same_names("pricing", result.pricing, case.pricing)
    series: list[Sized] = [result.losses_mw, *result.flow_mw.values(), *result.shed_mw.values()]
    series += [values for each in result.reserves.values() for values in dict(each).values()]
    units = {unit.name for unit in case.units}
    schedules: list[tuple[str, Schedule]] = list(result.dispatch.items())
    for rule, pricing in result.pricing.items():
        for part in (pricing.lmp, pricing.energy, pricing.congestion, pricing.loss):
            yield from same_names(f"{rule} prices", part, [bus for bus in buses if island[bus] in live])
            series += part.values()
        yield from same_names(f"{rule} reserve prices", pricing.reserve_price, traded)
        yield from same_names(f"{rule} uplift", pricing.uplift, names)
        yield from same_names(f"{rule} settlement", pricing.settlement, names)
        yield from same_names(f"{rule} load payments", pricing.load_payments, buses)
        series += pricing.reserve_price.values()
        schedules += [(name, each.best_schedule) for name, each in pricing.settlement.items() if each.best_schedule]
        outages = {None, *case.outage_lines} - {""}
        for limit in pricing.binding:
            if (
                limit.line not in lines
                or limit.outage not in outages - {limit.line}
                or not 0 < limit.period <= case.periods
            ):
                yield f"{rule} binding limits: {limit.line} in period {limit.period} is no limit of the case"
    for name, schedule in schedules:
        series += [schedule.mw, *([schedule.on or ()] * (name in units)), *(schedule.reserve_mw or {}).values()]
        yield from same_names(f"reserve of {name}", schedule.reserve_mw or (), traded * (name in units))
    if any(len(values) != case.periods for values in series):
        yield "form: a list does not have one value for each period"


class Physics:
    def __init__(self, case: EnergyCase, result: EnergyResult) -> None:
        self.case, self.result, self.network = case, result, Network(case)
        products = max((PRODUCTS.index(reserve.product) + 1 for reserve in case.reserves), default=0)
        self.units = {unit.name: UnitModel(unit.terms, case.periods, products) for unit in case.units}
        self.resources = case.units_and_bidders
        self.load = np.array([[float(mw) for mw in bus.load_mw] for bus in case.buses])
        self.shed = np.zeros_like(self.load)
        for bus, mw in result.shed_mw.items():
            self.shed[self.network.bus[bus]] = mw
        self.bus = np.array([self.network.bus[each.bus] for each in self.resources], int)
        dispatch = [result.dispatch[each.name] for each in self.resources]
        self.mw = np.array([each.mw for each in dispatch]).reshape(-1, case.periods)
        self.reserve = np.array([reserve_of(each) for each in dispatch]).reshape(-1, len(PRODUCTS), case.periods)
        self.injection = self.shed - self.load
        np.add.at(self.injection, self.bus, self.mw)
        self.flows = self.network.flows(self.injection)
        self.noise = MW_NOISE + 1e-6 * len(dispatch)
        """Each MW figure is rounded to a millionth."""
        self.cost = np.array([model.cost(result.dispatch[name]) for name, model in self.units.items()])
        for bidder in case.bidders:
            sign, curve = bid_curve(bidder)
            self.cost = np.r_[self.cost, sign * filled(curve, sign * np.array(result.dispatch[bidder.name].mw)).sum()]
        self.is_buyer = np.array([each.type in ("demand", "decrement") for each in dispatch], bool)
        self.curves = {reserve.product: self._reserve_curve(reserve) for reserve in case.reserves}

    def _reserve_curve(self, reserve: Reserve) -> tuple[Array, Curve]:
        """The hard minimum, and the steps beyond it."""
        flat = np.ones(self.case.periods)
        steps = [(float(step.mw), float(step.price)) for step in reserve.steps or ()]
        steps += [(width, round(price, 2)) for width, price in curve_steps(reserve.ordc)] if reserve.ordc else []
        curve = [(price, width * flat) for width, price in steps]
        if reserve.follows_contingency:
            stated = self.case.largest_contingency_mw
            largest = np.max([0 * flat, *(model.most_available() for model in self.units.values())], axis=0)
            share = CONTINGENCY_PCT[reserve.product] if reserve.contingency_pct is None else reserve.contingency_pct
            curve.append((STEP_1_PRICE, (largest if stated is None else float(stated) * flat) * float(share) / 100))
            curve.append((STEP_2_PRICE, float(STEP_2A_MW if reserve.step_2a_mw is None else reserve.step_2a_mw) * flat))
        curve.append((STEP_2_PRICE, np.array(reserve.step_2b_mw or 0, float) * flat))
        return np.array(reserve.minimum_mw or 0, float) * flat, sorted(curve, key=lambda step: -step[0])

    def held(self, product: str) -> Array:
        return np.asarray(self.reserve[:, : [*map(str, PRODUCTS)].index(product) + 1].sum(axis=(0, 1)))

    def conditions(self) -> Iterator[str]:
        yield from islice(self._resources(), 50)
        yield from self._network()
        yield from self._reserves_and_cost()

    def _resources(self) -> Iterator[str]:
        for each, cost in zip(self.resources, self.cost.tolist(), strict=True):
            award = self.result.dispatch[each.name]
            kind = each.steps[0].type if isinstance(each, Bidder) else "unit"
            has_reserve = any(map(any, reserve_of(award)))
            status = "dispatched" if any(award.mw) else "reserve-only" if has_reserve else "not-dispatched"
            facts = (award.participant, award.bus, award.type, award.status, bool(award.reason))
            yield from same(
                "awards", f"the record of {each.name}", facts, (each.participant, each.bus, kind, status, True)
            )
            yield from equal("cost", f"that of {each.name}", award.cost, cost, CENT + 1e-8 * abs(cost))
            if isinstance(each, Bidder):
                sign, curve = bid_curve(each)
                mw = sign * np.array(award.mw)
                if (mw < 0).any() or (mw > sum(width for _, width in curve) + MW_NOISE).any():
                    yield f"bid limits: {each.name} clears MW that it did not bid"
            else:
                for condition, period, fault in self.units[each.name].broken_limits(award):
                    yield f"{condition}: {each.name} in period {period + 1}: {fault}"

    def _network(self) -> Iterator[str]:
        network, periods, buses = self.network, self.case.periods, self.case.buses
        most_shed = self.load.clip(0) * bool(self.case.value_of_lost_load)
        is_wrong = (self.shed < 0) | (self.shed > most_shed + MW_NOISE)
        yield from wherever("shed load", is_wrong, lambda cell: f"{buses[cell // periods].name} sheds what it may not")
        surplus = np.zeros_like(self.load)
        np.add.at(surplus, network.reference, (1 - network.loss_factor) * self.injection)
        yield from wherever(
            "balance",
            abs(surplus) > self.noise,
            lambda cell: f"period {cell % periods + 1} is off by {surplus.flat[cell]:,.4f} MW",
        )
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
        yield from network.broken_limits(self.flows, self.noise)

    def _reserves_and_cost(self) -> Iterator[str]:
        result, shortage_cost = self.result, float(self.case.value_of_lost_load or 0) * self.shed.sum()
        dearest = float(self.case.value_of_lost_load or 0)
        for product, (minimum, curve) in self.curves.items():
            held, demand = self.held(product), minimum + sum(width for _, width in curve)
            shortage_cost += (filled(curve, demand - minimum) - filled(curve, held - minimum)).sum()
            dearest = max(dearest, curve[0][0])
            if (held < minimum - self.noise).any():
                yield f"reserve: {product} falls short of its minimum in period {(minimum - held).argmax() + 1}"
            stated = np.array(list(dict(result.reserves[product]).values()))
            if differs(stated, np.array([demand, held, (demand - held).clip(0)]), self.noise).any():
                yield f"reserve: the demand, the MW cleared or the shortage of {product} is misstated"
        within = 2 * CENT + 1e-8 * abs(self.cost).sum()
        share = CENT * min(self.is_buyer.sum(), (~self.is_buyer).sum())
        yield from equal("cost", "total_cost", result.total_cost, self.cost[~self.is_buyer].sum(), within + share)
        yield from equal("cost", "demand_value", result.demand_value, -self.cost[self.is_buyer].sum(), within + share)
        slack = CENT + dearest * 1e-5 * self.case.periods
        yield from equal("cost", "shortage_cost", result.shortage_cost, shortage_cost, slack)
        yield from equal(
            "cost", "objective", result.objective, result.total_cost + result.shortage_cost - result.demand_value, 1e-3
        )
        gap = (result.objective - result.bound) / max(abs(result.objective), 1)
        yield from equal("gap", "gap", result.gap, gap, 1e-9)
        excess = result.objective - result.bound - float(self.case.gap) * max(abs(result.objective), 1)
        if gap < 0 or (excess > within + slack + 1e-7 * abs(result.objective) and not result.hit_time_limit):
            yield f"gap: {gap:.6%} is negative or over the case's, and the search did not hit its time limit"
