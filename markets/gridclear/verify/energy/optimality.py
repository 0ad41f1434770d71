"""Whether a rule's prices are optimal for its program.

Duals are optimal if some solution of the program meets every joint constraint, nothing slack in it has a price, and
no resource would rather leave it. For the hull, any such mix of whole schedules costs at least every dual value.
"""

from collections.abc import Iterator

import numpy as np

from gridclear.verify.conditions import Array, equal
from gridclear.verify.energy.physics import CENT
from gridclear.verify.energy.prices import PRICE_NOISE, Priced
from gridclear.verify.energy.relaxation import Relaxation, RelaxedUnit
from gridclear.verify.energy.units import reserve_of
from gridclear_schemas.energy.case import Bidder
from gridclear_schemas.energy.fields import PricingRule
from gridclear_schemas.energy.outcomes import Pricing, PricingRun, Schedule


def optimality(priced: Priced, rule: PricingRule, pricing: Pricing) -> Iterator[str]:
    physics, run = priced.physics, pricing.pricing_run
    if rule == "restricted":
        yield from _no_unit_gains(priced, rule, physics.mw, physics.reserve)
        return
    if run is None:
        # A result of 0.1.0 has none, and names no rule that pays.
        yield from ["pricing run: it is missing"] * bool(physics.result.paying_rule)
        return
    mixes: list[list[tuple[float, Schedule]]] = [
        [(share.weight, share) for share in run.schedules.get(each.name, ())]
        or [(1, physics.result.dispatch[each.name])]
        for each in physics.resources
    ]
    mw = np.array([sum(weight * np.array(each.mw) for weight, each in mix) for mix in mixes]).reshape(physics.mw.shape)
    reserve = np.array([sum(weight * np.array(reserve_of(each)) for weight, each in mix) for mix in mixes])
    reserve, shed = reserve.reshape(physics.reserve.shape), physics.by_bus(run.shed_mw)
    injection = physics.injected(mw, shed, run.dc_flow_mw)
    cost, broken = physics.shortage(shed, reserve)
    broken += physics.broken_network(injection, shed, run.dc_flow_mw)
    for resource, mix in zip(physics.resources, mixes, strict=True):
        if min(weight for weight, _ in mix) < 0 or abs(sum(weight for weight, _ in mix) - 1) > 1e-6:
            broken.append(f"the weights of {resource.name} are no shares of 1")
        for weight, schedule in mix if isinstance(resource, Bidder) or rule == "convex-hull" else ():
            broken += physics.broken_terms(resource, schedule) if resource.name in run.schedules else ()
            cost += weight * physics.cost_of(resource, schedule).sum()
    if broken:
        yield from (f"pricing run: {each}" for each in broken)
    elif rule == "convex-hull":
        proven = pricing.dual_value + (pricing.dual_gap or 0) * max(abs(cost), 1)
        if cost > proven + priced.noise + physics.cost_noise + physics.shortage_noise:
            yield f"dual_gap: it puts the best dual value under {proven:,.2f}, but its mix proves only {cost:,.2f}"
    else:
        yield from _nothing_slack_is_priced(priced, run, injection, shed, mw, reserve)
        yield from _no_unit_gains(priced, rule, mw, reserve)


def _nothing_slack_is_priced(
    priced: Priced, run: PricingRun, injection: Array, shed: Array, mw: Array, reserve: Array
) -> Iterator[str]:
    physics = priced.physics
    carried = physics.network.congestion(priced.prices.binding, physics.network.flows(injection))[1]
    for field, shortfall in priced.shortfalls(carried, run.dc_flow_mw, reserve, shed).items():
        yield from equal("optimality", f"the pricing run's {field}", shortfall, 0, priced.noise)
    for at, resource in enumerate(physics.resources):
        if isinstance(resource, Bidder):
            yield from priced.bid_support(resource, mw[at])


def _no_unit_gains(priced: Priced, rule: PricingRule, mw: Array, reserve: Array) -> Iterator[str]:
    physics, program, within = priced.physics, Relaxation(), {}
    for at, (name, model) in enumerate(physics.units.items()):
        award, lmp = physics.result.dispatch[name], priced.lmp[physics.bus[at]]
        noise = CENT + priced.hourly_noise * model.periods + PRICE_NOISE * np.abs([model.most, model.minimum]).sum()
        if rule == "restricted" and model.gain_without_coupling(award, lmp, priced.reserve_price) <= noise:
            continue
        on, direction = (None, None) if rule == "integer-relaxation" else (award.on, award.direction)
        unit = RelaxedUnit(program, model, on, direction, has_minimum=rule != "relaxed-minimum")
        unit.offer(lmp, priced.reserve_price, mw[at], reserve[at])
        within[name] = noise
    if (gains := program.gains()) is None:
        yield "optimality: the solution that the prices rest on breaks the limits of some unit"
        return
    for (name, noise), gain in zip(within.items(), gains.tolist(), strict=True):
        if gain > noise:
            yield f"optimality: {name} would gain ${gain:,.2f} by leaving the solution that the prices rest on"
