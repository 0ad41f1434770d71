"""The result of an energy case."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gridclear.energy.auction import review
from gridclear.energy.commitment.dispatch import Dispatched
from gridclear.energy.commitment.search import Commitment
from gridclear.energy.model.best_response import BestResponse
from gridclear.energy.model.precision import dollars, published
from gridclear.energy.model.steps import BID
from gridclear.energy.model.system import System
from gridclear.energy.pricing.rules import ByRule
from gridclear.energy.settlement.awards import Awards
from gridclear.energy.settlement.money import settle
from gridclear.energy.settlement.prices import by_name
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import Effort, relative_gap
from gridclear_schemas.energy.fields import PRODUCTS, PricingRule
from gridclear_schemas.energy.result import (
    Dispatch,
    EnergyResult,
    Prices,
    ReserveCleared,
    Schedule,
)


def settle_all(system: System, commitment: Commitment, dispatched: Dispatched, prices: ByRule) -> EnergyResult:
    awards, responses = Awards(system, dispatched), BestResponse(system.fleet, Effort("settlement"))
    pricing = {rule: settle(awards, rule, each, responses) for rule, each in prices.items()}
    figures = operation(awards)
    objective = dollars(awards.stated_cost.sum() + figures["shortage_cost"])
    # Every dual value is a bound too, and the hull's is often the best.
    searched = objective if commitment.bound is None else commitment.bound * awards.hours
    bound = min(objective, dollars(max([searched, *(each.dual_value for each in pricing.values())])))
    gap, seconds = relative_gap(objective, bound), system.case.time_limit_s
    stopped = [f"The search hit its time limit of {seconds:f} s, with a proven gap of {gap:.4%}."]
    of_rules = [f"{rule}: {each.warning}." for rule, each in prices.items() if each.warning]
    return EnergyResult(
        warnings=(*stopped * commitment.hit_time_limit, *review(system.case), *warnings(awards, pricing), *of_rules),
        **figures,
        objective=objective,
        bound=bound,
        gap=round(gap, 10),
        hit_time_limit=commitment.hit_time_limit,
        pricing=pricing,
    )


def operation(awards: Awards) -> dict[str, Any]:
    """The fields of a result that no price touches."""
    system, grid, steps, cost = awards.system, awards.system.grid, awards.system.steps, awards.stated_cost
    held, demand = awards.schedules.reserve.sum(axis=0).cumsum(axis=0), system.demand[system.bus_count :]
    injection, is_shed = awards.surplus[: system.bus_count], awards.shed_mw.any(axis=1)
    return {
        "periods": system.periods,
        "period_minutes": int(system.case.period_minutes),
        "paying_rule": system.case.pricing[0],
        "total_cost": dollars(cost[~awards.is_buyer].sum()),
        "demand_value": dollars(-cost[awards.is_buyer].sum()),
        "shortage_cost": dollars(awards.hours * (steps.cost * awards.step_mw)[steps.sort != BID].sum()),
        "dispatch": {name: _dispatch(awards, index) for index, name in enumerate(awards.names)},
        "flow_mw": by_name(grid.lines, published(grid.flows(injection))),
        "dc_flow_mw": by_name([line.name for line in system.dc_lines], published(system.dc_flows(awards.step_mw)))
        or None,
        "losses_mw": published((1 - grid.delivered) @ injection).tolist(),
        "shed_mw": by_name([grid.buses[bus] for bus in np.flatnonzero(is_shed)], awards.shed_mw[is_shed]),
        "reserves": {
            PRODUCTS[product]: ReserveCleared(
                demand_mw=published(demand[product]).tolist(),
                cleared_mw=published(held[product]).tolist(),
                shortage_mw=np.round((demand - held)[product].clip(0), 4).tolist(),
            )
            for product in system.products
        },
    }


def _dispatch(awards: Awards, index: int) -> Dispatch:
    resource = awards.resources[index]
    own = awards.schedule(awards.schedules, index) if index < awards.units else Schedule(awards.mw[index].tolist())
    held = awards.direction[index] if awards.direction is not None and index < awards.units else np.zeros(0, int)
    return Dispatch(
        own.mw,
        own.on,
        own.reserve_mw,
        stored_mwh=own.stored_mwh,
        participant=resource.participant,
        bus=resource.bus,
        type=awards.types[index].item(),
        cost=float(awards.stated_cost[index]),
        status=awards.status(index),
        reason=awards.reason(index),
        direction=held.tolist() if np.any(held) else None,
    )


def warnings(awards: Awards, pricing: Mapping[PricingRule, Prices]) -> Iterator[str]:
    case, grid = awards.system.case, awards.system.grid
    for line, flow in zip(awards.system.dc_lines, awards.system.dc_flows(awards.step_mw), strict=True):
        if line.loss_factor and flow.min() < -1e-6:
            yield f"The DC line {line.name} runs backward, where its loss_factor adds energy, as in MATPOWER's model."
    if mwh := awards.shed_mw.sum() * awards.hours:
        amount = f"{mwh:,.1f}" if mwh >= 0.1 else f"{mwh:.2g}"
        yield f"{amount} MWh of load are shed, in periods {_periods(awards.shed_mw.any(axis=0))}."
    if not awards.is_priced.all():
        names = [grid.buses[bus] for bus in np.flatnonzero(~awards.is_priced)]
        yield f"These buses reach no load and no resource, so they have no price: {', '.join(names[:20])}."
    if case.all_outages and case.topology.bridges:
        yield f"{len(case.topology.bridges):,} lines would split the network, so their outages were not studied."
    for rule, each in pricing.items():
        lmp = np.array(list(each.lmp.values())).reshape(-1, case.periods)
        for name, limit, sign in (("price_floor", case.price_floor, -1), ("price_cap", case.price_cap, 1)):
            beyond = sign * (lmp - float(limit))
            if (is_at := (abs(beyond) < 1e-5).any(axis=0)).any():
                yield f"{rule}: in periods {_periods(is_at)} a price stands at {name}, as no offer bounds it sooner."
            if (is_past := (beyond >= 1e-5).any(axis=0)).any():
                yield f"{rule}: in periods {_periods(is_past)} a price lies beyond {name}, as none within it is valid."


def _periods(when: Array | np.bool_) -> str:
    return ", ".join(map(str, np.flatnonzero(when) + 1))
