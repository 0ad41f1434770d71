"""A rule's prices as everyone may see them, and the solution that they rest on."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from gridclear.energy.model.grid import INTACT
from gridclear.energy.model.precision import published
from gridclear.energy.model.steps import SHED
from gridclear.energy.model.system import Duals, Mix
from gridclear.energy.settlement.awards import Awards
from gridclear.optimize.arrays import Array
from gridclear_schemas.energy.fields import PRODUCTS, in_number_order
from gridclear_schemas.energy.outcomes import BindingLimit, Prices, PricingRun, Share

_in_order = lru_cache(maxsize=4)(in_number_order)


def by_name(names: Sequence[str], values: Array) -> dict[str, Any]:
    rows = dict(zip(names, values.tolist(), strict=True))
    return {name: rows[name] for name in _in_order(tuple(names))}


def public_prices(awards: Awards, duals: Duals) -> Prices:
    """Each LMP is the price at its island's reference bus, plus the cost of losses, plus that of congestion."""
    system, grid, is_priced = awards.system, awards.system.grid, awards.is_priced
    prices = published(system.prices(duals))
    lmp = prices[: system.bus_count]
    energy = lmp[grid.references[grid.island]]
    loss = published(energy * (grid.delivered[:, None] - 1))
    names = [name for name, has_price in zip(grid.buses, is_priced, strict=True) if has_price]
    parts = {"lmp": lmp, "energy": energy, "congestion": published(lmp - energy - loss), "loss": loss}
    stacked = published(system.offered_prices(prices, system.fleet)[1])
    return Prices(
        **{part: by_name(names, values[is_priced]) for part, values in parts.items()},
        reserve_price={PRODUCTS[product]: stacked[product].tolist() for product in system.traded},
        binding=list(_binding(awards, duals)),
    )


def _binding(awards: Awards, duals: Duals) -> Iterator[BindingLimit]:
    system, grid = awards.system, awards.system.grid
    priced = sorted(pair for pair in zip(duals.limits, published(duals.lines).tolist(), strict=True) if pair[1])
    limits = [limit for limit, _ in priced]
    (factors, shift_flow), (lower, upper) = grid.factors(limits), grid.flow_range(limits)
    terms = {line.name: line for line in system.case.lines}
    for at, ((line, outage, period), dual) in enumerate(priced):
        limit_mw, angle = (lower if dual > 0 else upper)[at], None
        if outage == INTACT and limit_mw != -np.sign(dual) * grid.rating[line]:
            own = terms[grid.lines[line]]
            angle = own.min_angle_deg if limit_mw == grid.angle_flows[0, line] else own.max_angle_deg
        yield BindingLimit(
            line=grid.lines[line],
            outage=None if outage == INTACT else grid.lines[outage],
            period=period + 1,
            limit_mw=limit_mw if angle is None else published(limit_mw),
            shadow_price=abs(dual),
            angle_deg=None if angle is None else float(angle),
            flow_mw=published(factors[at] @ awards.surplus[: system.bus_count, period] + shift_flow[at]),
        )


def pricing_run(awards: Awards, mix: Mix, *, is_whole: bool) -> PricingRun:
    """Where the schedules are not whole, only their MW and reserve have a meaning."""
    system, steps, own, dispatched = awards.system, awards.system.steps, mix.schedules, awards.schedules.take(mix.unit)
    differs = (published(own.mw) != dispatched.mw) | (published(own.reserve) != dispatched.reserve).any(axis=1)
    differs |= (own.on != dispatched.on) & is_whole
    schedules: dict[str, list[Share]] = {}
    for row in np.flatnonzero(np.isin(mix.unit, mix.unit[differs.any(axis=1)])).tolist():
        each = awards.schedule(own, row, mix.unit[row])
        on, stored = (each.on, each.stored_mwh) if is_whole else (None, None)
        share = Share(each.mw, on, each.reserve_mw, stored_mwh=stored, weight=round(float(mix.weight[row]), 12))
        schedules.setdefault(awards.names[mix.unit[row]], []).append(share)
    for at, mw in enumerate(published(awards.by_bidder(steps.sign[:, None] * mix.step_mw)), awards.units):
        if (mw != awards.mw[at]).any():
            schedules[awards.names[at]] = [Share(mw.tolist(), weight=1)]
    is_shed = (steps.sort == SHED) & published(mix.step_mw).any(axis=1)
    return PricingRun(
        schedules=dict(sorted(schedules.items())),
        shed_mw=by_name([system.grid.buses[bus] for bus in steps.owner[is_shed]], published(mix.step_mw[is_shed])),
        dc_flow_mw=by_name([line.name for line in system.dc_lines], published(system.dc_flows(mix.step_mw))),
    )
