"""The result of an energy case, and a participant's view of that."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from gridclear.energy.commitment.dispatch import Dispatched
from gridclear.energy.commitment.search import Commitment
from gridclear.energy.model.best_response import BestResponse
from gridclear.energy.model.precision import published
from gridclear.energy.model.system import BID, System
from gridclear.energy.pricing.rules import ByRule
from gridclear.energy.settlement.awards import Awards
from gridclear.energy.settlement.money import cents, dollars, settle
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import Effort, relative_gap
from gridclear_schemas.energy.fields import PRODUCTS, PricingRule
from gridclear_schemas.energy.result import (
    Dispatch,
    EnergyResult,
    EnergyStatement,
    OwnPricing,
    Prices,
    Pricing,
    ReserveCleared,
    Schedule,
)


def settle_all(system: System, commitment: Commitment, dispatched: Dispatched, prices: ByRule) -> EnergyResult:
    case = system.case
    awards, grid, steps = Awards(system, dispatched), system.grid, system.steps
    responses = BestResponse(system.fleet, Effort("settlement"))
    pricing = {rule: settle(awards, each, responses) for rule, each in prices.items()}
    cost = cents(awards.cost)
    shortage_cost = dollars((steps.cost * dispatched.step_mw)[steps.sort != BID].sum())
    objective = dollars(cost.sum() + shortage_cost)
    # Every dual value is a bound too, and the hull's is often the best.
    bounds = [
        objective if commitment.bound is None else commitment.bound,
        *(each.dual_value for each in pricing.values()),
    ]
    bound = min(objective, dollars(max(bounds)))
    held, demand = dispatched.schedules.reserve.sum(axis=0).cumsum(axis=0), system.demand[system.bus_count :]
    return EnergyResult(
        warnings=tuple(_warnings(system, awards, commitment, prices, pricing, relative_gap(objective, bound))),
        periods=case.periods,
        total_cost=dollars(cost[~awards.is_buyer].sum()),
        demand_value=dollars(-cost[awards.is_buyer].sum()),
        shortage_cost=shortage_cost,
        objective=objective,
        bound=bound,
        gap=round(relative_gap(objective, bound), 10),
        hit_time_limit=commitment.hit_time_limit,
        dispatch={name: _dispatch(awards, index, float(cost[index])) for index, name in enumerate(awards.names)},
        flow_mw=dict(zip(grid.lines, published(grid.flows(awards.surplus[: system.bus_count])).tolist(), strict=True)),
        losses_mw=published((1 - grid.delivered) @ awards.surplus[: system.bus_count]).tolist(),
        shed_mw={grid.buses[bus]: awards.shed_mw[bus].tolist() for bus in np.flatnonzero(awards.shed_mw.any(axis=1))},
        reserves={
            PRODUCTS[product]: ReserveCleared(
                demand_mw=published(demand[product]).tolist(),
                cleared_mw=published(held[product]).tolist(),
                shortage_mw=np.round((demand - held)[product].clip(0), 4).tolist(),
            )
            for product in system.products
        },
        pricing=pricing,
    )


def _dispatch(awards: Awards, index: int, cost: float) -> Dispatch:
    resource, kind = awards.resources[index], awards.types[index].item()
    schedule = awards.schedule(awards.schedules, index) if kind == "unit" else Schedule(awards.mw[index].tolist())
    return Dispatch(
        *(getattr(schedule, field.name) for field in fields(schedule)),
        participant=resource.participant,
        bus=resource.bus,
        type=kind,
        cost=cost,
        status=awards.status(index),
        reason=awards.reason(index),
    )


def _warnings(
    system: System,
    awards: Awards,
    commitment: Commitment,
    prices: ByRule,
    pricing: dict[PricingRule, Pricing],
    gap: float,
) -> Iterator[str]:
    case, grid = system.case, system.grid
    if commitment.hit_time_limit:
        yield f"The search hit its time limit of {case.time_limit_s:f} s, with a proven gap of {gap:.4%}."
    if awards.shed_mw.any():
        yield f"{awards.shed_mw.sum():,.1f} MWh of load are shed, in periods {_periods(awards.shed_mw.any(axis=0))}."
    if not awards.is_priced.all():
        names = [grid.buses[bus] for bus in np.flatnonzero(~awards.is_priced)]
        yield f"These buses reach no load and no resource, so they have no price: {', '.join(names[:20])}."
    if case.all_outages and case.topology.bridges:
        yield f"{len(case.topology.bridges):,} lines would split the network, so their outages were not studied."
    for rule, each in pricing.items():
        if prices[rule].warning:
            yield f"{rule}: {prices[rule].warning}."
        lmp = np.array(list(each.lmp.values())).reshape(-1, case.periods)
        for name, limit, sign in (("price_floor", case.price_floor, -1), ("price_cap", case.price_cap, 1)):
            beyond = sign * (lmp - float(limit))
            if (is_at := (abs(beyond) < 1e-5).any(axis=0)).any():
                yield f"{rule}: in periods {_periods(is_at)} a price stands at {name}, as no offer bounds it sooner."
            if (is_past := (beyond >= 1e-5).any(axis=0)).any():
                yield f"{rule}: in periods {_periods(is_past)} a price lies beyond {name}, as none within it is valid."


def _periods(when: Array | np.bool_) -> str:
    return ", ".join(map(str, np.flatnonzero(when) + 1))


def statement(result: EnergyResult, participant: str) -> EnergyStatement:
    own = {name: each for name, each in result.dispatch.items() if each.participant == participant}
    pricing = {
        rule: OwnPricing(
            **{name: getattr(each, name) for name in Prices.model_fields},
            uplift={name: each.uplift[name] for name in own},
            settlement={name: each.settlement[name] for name in own},
        )
        for rule, each in result.pricing.items()
    }
    return EnergyStatement(
        kind=result.kind, engine_version=result.engine_version, periods=result.periods, dispatch=own, pricing=pricing
    )
