"""The conditions that make a real-time result right. It cannot tell that each look-ahead was solved at least cost."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from gridclear.verify.conditions import Array, differs, equal, same, same_names, wherever
from gridclear.verify.energy.form import form
from gridclear.verify.energy.market import check_energy
from gridclear.verify.energy.money import totals
from gridclear.verify.energy.physics import CENT, Physics
from gridclear.verify.energy.prices import Priced
from gridclear.verify.energy.units import MW_NOISE, UnitModel, reserve_of
from gridclear_schemas.energy.case import Bidder, Unit
from gridclear_schemas.energy.fields import PRODUCTS, PricingRule
from gridclear_schemas.energy.real_time import RealTimeCase
from gridclear_schemas.energy.real_time_result import RealTimeResult
from gridclear_schemas.energy.result import Schedule


def check_real_time(case: RealTimeCase, result: RealTimeResult) -> Iterator[str]:
    broken = [f"day-ahead {each}" for each in check_energy(case.first_market, result.day_ahead)]
    broken += form(case.intervals, result, [])
    broken += same_names("final state", result.final_state, [unit.name for unit in case.day_ahead.units])
    yield from broken
    if broken:
        return
    physics = _RealTime(case, result)
    yield from physics.conditions()
    yield from physics.final_state()
    for rule, pricing in result.pricing.items():
        priced = Priced(physics, pricing)
        checks = [priced.parts(), _money(physics, priced, rule)]
        checks += [priced.support(with_ramps=False)] if rule == "restricted" else []
        yield from (f"{rule} {condition}" for check in checks for condition in islice(check, 30))


class _RealTime(Physics):
    def __init__(self, case: RealTimeCase, result: RealTimeResult) -> None:
        self.whole, self.rolled = case, result
        self._as_offered = {unit.name: unit.terms for unit in case.day_ahead.units}
        super().__init__(case.intervals, result)

    def spread(self, by_period: Sequence[float] | Sequence[Sequence[float]] | Array) -> Array:
        return np.repeat(by_period, self.whole.intervals_a_period, axis=-1)

    def largest_unit(self) -> Array:
        online = [np.multiply(model.most, self.result.dispatch[name].on or 0) for name, model in self.units.items()]
        return np.asarray(np.max([np.zeros(self.case.periods), *online], axis=0))

    def _is_slow(self, name: str) -> bool:
        model = self.units[name]
        return not model.is_quick or any(model.must_run) or any(self._as_offered[name].self_schedule_mw or ())

    def deliverable(self, name: str) -> Array:
        most, least = np.array(self.units[name].most), np.array(self.units[name].least)
        return np.asarray(most * (self.result.dispatch[name].on or 0 if self._is_slow(name) else least <= most + 1e-7))

    def broken_terms(self, resource: Unit | Bidder, schedule: Schedule) -> Iterator[str]:
        if isinstance(resource, Bidder):
            yield from super().broken_terms(resource, schedule)
            return
        model, on = self.units[resource.name], schedule.on or []
        faults = list(model.broken_energy(schedule, to_the_end=False))
        if is_slow := self._is_slow(resource.name):
            planned = self.spread(self.rolled.day_ahead.dispatch[resource.name].on or [])
            for at, was_on, time in model.time_in_state(on):
                can_run = model.least[at] <= model.most[at] + 1e-7 and (was_on or time >= model.down)
                if on[at] != (planned[at] and can_run):
                    faults.append(("commitment", at, "it does not follow its day-ahead commitment"))
        faults += (
            fault for fault in model.broken_power(schedule) if not _is_excused(model, schedule, is_slow, *fault[:2])
        )
        yield from (f"{condition}: {resource.name} in period {at + 1}: {fault}" for condition, at, fault in faults)

    def final_state(self) -> Iterator[str]:
        for name, model in self.units.items():
            award, stated = self.result.dispatch[name], self.rolled.final_state[name]
            *_, (_, on, time) = model.time_in_state([*(award.on or ()), 0])
            found = (stated.initial_on, stated.initial_mw, stated.initial_mwh)
            expected = (None, None, award.stored_mwh[-1]) if award.stored_mwh else (on, award.mw[-1], None)
            yield from same("final state", f"that of {name}", found, expected)
            hours = None if time == math.inf else time * self.hours
            yield from equal("final state", f"initial_hours of {name}", stated.initial_hours, hours, 0.999 * self.hours)


def _is_excused(model: UnitModel, schedule: Schedule, is_slow: bool, condition: str, at: int) -> bool:
    """A trip, a limit that moves faster than the ramp, or the end of its daily energy overrides a unit's terms."""
    on, mw = schedule.on or [], schedule.mw
    before = mw[at - 1] if at else model.mw_before
    if not on[at]:
        has_tripped = model.least[at] > model.most[at] + 1e-7 or not model.has_free_energy
        if condition == "unit limits":
            return not mw[at]
        return (condition == "minimum times" and (is_slow or has_tripped)) or (condition == "ramps" and has_tripped)
    if condition == "ramps" and mw[at] < before:
        return mw[at] >= model.most[at] - MW_NOISE or not model.has_free_energy
    return condition == "ramps" and mw[at] + np.sum(reserve_of(schedule), axis=0)[at] <= model.least[at] + MW_NOISE


def _money(physics: _RealTime, priced: Priced, rule: PricingRule) -> Iterator[str]:
    case, hours, ahead, pricing = physics.case, physics.hours, physics.rolled.day_ahead, physics.rolled.pricing[rule]
    names, none = [each.name for each in physics.resources], [0.0] * ahead.periods

    def by_bus(series: Mapping[str, Sequence[float]]) -> Array:
        return physics.spread([series.get(bus, none) for bus in physics.network.bus])

    def stated(field: str) -> Array:
        return np.array([getattr(pricing.settlement[name], field) for name in names])

    lmp_ahead = by_bus(ahead.pricing[rule].lmp)
    price_ahead = physics.spread([ahead.pricing[rule].reserve_price.get(product, none) for product in PRODUCTS])
    mw_ahead = physics.spread([ahead.dispatch[name].mw for name in names]).reshape(physics.mw.shape)
    held_ahead = physics.spread(np.array([reserve_of(ahead.dispatch[name]) for name in names])).reshape(
        physics.reserve.shape
    )
    reserve_ahead = hours * (held_ahead * price_ahead).sum(axis=1)
    energy, reserve = priced.revenue(physics.mw - mw_ahead, physics.reserve - held_ahead)
    first, second = hours * lmp_ahead[physics.bus] * mw_ahead + reserve_ahead, energy + reserve
    loss = np.zeros(len(names))
    for at, name in enumerate(physics.units):
        lost, day = (
            physics.cost_by_period[at] - first[at] - second[at],
            case.periods if name in case.stores else case.periods_a_day,
        )
        if not physics.whole.make_whole_for_outages:
            is_short = mw_ahead[at] + held_ahead[at].sum(axis=0) > physics.deliverable(name) + MW_NOISE
            lost = np.where(is_short, np.minimum(lost, 0), lost)
        loss[at] = sum(max(lost[start : start + day].sum(), 0) for start in range(0, case.periods, day))
    taken, demand = physics.taken()
    rate = (pricing.total_make_whole + reserve_ahead.sum() + reserve.sum()) / (taken.sum() + demand.sum())
    received = stated("day_ahead_revenue") + stated("balancing_revenue") + stated("make_whole") - stated("load_charge")
    net = received - [physics.result.dispatch[name].cost for name in names]
    lines = {
        "day_ahead_revenue": first.sum(axis=1),
        "balancing_revenue": second.sum(axis=1),
        "make_whole": loss,
        "load_charge": rate * demand,
        "revenue": received,
        "net_revenue": net,
    }
    for field, expected in lines.items():
        for at in np.flatnonzero(differs(stated(field), expected, 1.5 * CENT + 1e-8 * abs(physics.cost)))[:5]:
            yield f"settlement: the {field} of {names[at]} is {stated(field)[at]:,.2f}, not {expected[at]:,.2f}"
    load_ahead = by_bus({bus.name: [*map(float, bus.load_mw)] for bus in physics.whole.day_ahead.buses}) - by_bus(
        ahead.shed_mw
    )
    owed = (
        hours * (load_ahead * (lmp_ahead - priced.lmp) + (physics.load - physics.shed) * priced.lmp).sum(axis=1)
        + rate * taken
    )
    paid = np.array([pricing.load_payments[bus] for bus in physics.network.bus])
    yield from wherever(
        "load payments", differs(paid, owed, 3 * CENT), lambda at: f"{case.buses[at].name} owes {owed[at]:,.2f}"
    )
    yield from equal("totals", "total_make_whole", pricing.total_make_whole, stated("make_whole").sum(), 1e-3)
    yield from totals(physics, pricing, received, net)
