"""Money at one rule's prices (PJM, Proposed Enhancements to Energy Price Formation, 2017, appendix B)."""

from typing import NamedTuple

import numpy as np

from gridclear.energy.model.best_response import BestResponse, profit, revenue
from gridclear.energy.model.grid import INTACT
from gridclear.energy.model.precision import published
from gridclear.energy.model.system import SHED, SHORTAGE, Duals, RulePrices, System
from gridclear.energy.settlement.awards import Awards
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import relative_gap
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.energy.result import BindingLimit, Prices, Pricing, Settlement


class _Earnings(NamedTuple):
    """By resource: the units, then the bidders."""

    energy: Array
    reserve: Array
    best_profit: Array
    uplift: Array


def cents(amounts: Array) -> Array:
    """Whole cents by largest remainder, so that they add up to the rounded total."""
    exact = np.round(amounts * 100, 4)
    whole = np.floor(exact)
    spare = int(np.floor(exact.sum() + 0.5) - whole.sum())
    whole[np.argsort(whole - exact, kind="stable")[:spare]] += 1
    return np.asarray(whole / 100 + 0.0)


def dollars(amount: float) -> float:
    return float(cents(np.array([amount]))[0])


def settle(awards: Awards, rule: RulePrices, responses: BestResponse) -> Pricing:
    system, schedules, steps = awards.system, awards.schedules, awards.system.steps
    fleet, units, buses = system.fleet, len(system.fleet.bus), system.bus_count
    prices = published(system.prices(rule.duals))
    offered = system.offered_prices(prices, fleet)
    best = responses.at(*offered)
    step_best = system.step_profits(prices)
    step_revenue = steps.sign * (prices[steps.place] * awards.step_mw).sum(axis=1)
    step_regret = step_best - step_revenue + steps.cost[:, 0] * awards.step_mw.sum(axis=1)

    energy, reserve = revenue(schedules, *offered)
    energy, reserve = np.r_[energy, awards.by_bidder(step_revenue)], np.r_[reserve, awards.by_bidder(0 * step_revenue)]
    earned = energy + reserve - awards.cost
    best_profit = np.maximum(np.r_[profit(fleet, best, *offered), awards.by_bidder(step_best)], earned)
    is_unpaid = np.zeros(len(earned), bool)
    is_unpaid[:units] = ~schedules.on.any(axis=1) & (not system.case.uplift_to_offline_units)
    foregone = best_profit - earned
    paid = _Earnings(cents(energy), cents(reserve), best_profit, cents(foregone * ~is_unpaid))

    # Load, fixed or bid, bears uplift and reserve by the MWh that it takes.
    served = system.grid.load - awards.shed_mw
    taken = np.r_[served.clip(0).sum(axis=1), -awards.mw.sum(axis=1) * (awards.types == "demand")]
    taken[:buses] += not taken.any()
    charges = cents((paid.uplift.sum() + paid.reserve.sum()) * taken / taken.sum())
    load_payments = cents((prices[:buses] * served).sum(axis=1)) + charges[:buses]
    received = paid.energy + paid.reserve + paid.uplift - charges[buses:]
    make_whole = np.minimum(paid.uplift, np.round(-earned, 2).clip(0))
    cost = cents(awards.cost)
    figures = (paid.energy, paid.reserve, best_profit, make_whole, paid.uplift - make_whole, charges[buses:], received)
    rows = (np.round([*figures, received - cost], 2) + 0.0).T.tolist()
    settlement = {name: Settlement(*row) for name, row in zip(awards.names, rows, strict=True)}
    for unit in np.flatnonzero(foregone[:units] >= 0.005).tolist():
        settlement[awards.names[unit]].best_schedule = awards.schedule(best, unit)

    load_payment = load_payments.sum() - received[awards.is_buyer].sum()
    generator_revenue = received[~awards.is_buyer].sum()
    lines = system.line_rows(rule.duals.limits)
    unused = lines.weights @ awards.surplus.ravel() - np.where(rule.duals.lines > 0, lines.lower, lines.upper)
    dual_value = system.dual_value(rule.duals, prices, best_profit[:units])
    return Pricing(
        **dict(_prices(system, rule.duals, prices, awards.is_priced)),
        uplift=dict(zip(awards.names, paid.uplift.tolist(), strict=True)),
        settlement=settlement,
        load_payments=dict(zip(system.grid.buses, (np.round(load_payments, 2) + 0.0).tolist(), strict=True)),
        total_uplift=dollars(paid.uplift.sum()),
        load_payment=dollars(load_payment),
        generator_revenue=dollars(generator_revenue),
        generator_net_revenue=dollars((received - cost)[~awards.is_buyer].sum()),
        reserve_payment=dollars(paid.reserve.sum()),
        congestion_revenue=dollars(load_payment - generator_revenue),
        congestion_shortfall=dollars(rule.duals.lines @ unused),
        reserve_shortfall=dollars(step_regret[steps.sort == SHORTAGE].sum() + (prices * awards.surplus)[buses:].sum()),
        lost_load_shortfall=dollars(step_regret[steps.sort == SHED].sum()),
        unpaid_uplift=dollars(foregone[is_unpaid].sum()),
        dual_value=dollars(dual_value),
        dual_gap=None if rule.ceiling is None else round(relative_gap(rule.ceiling, dual_value), 10),
    )


def _prices(system: System, duals: Duals, prices: Array, is_priced: Array) -> Prices:
    """Each LMP is the price at its island's reference bus, plus the cost of losses, plus that of congestion."""
    grid, lmp = system.grid, prices[: system.bus_count]
    energy = lmp[grid.references[grid.island]]
    loss = published(energy * (grid.delivered[:, None] - 1))
    names = [name for name, has_price in zip(grid.buses, is_priced, strict=True) if has_price]
    parts = {"lmp": lmp, "energy": energy, "congestion": published(lmp - energy - loss), "loss": loss}
    stacked = published(system.offered_prices(prices, system.fleet)[1])
    binding = [
        BindingLimit(
            line=grid.lines[line],
            outage=None if outage == INTACT else grid.lines[outage],
            period=period + 1,
            limit_mw=-np.sign(dual) * (grid.rating if outage == INTACT else grid.emergency_rating)[line],
            shadow_price=abs(dual),
        )
        for (line, outage, period), dual in sorted(zip(duals.limits, published(duals.lines).tolist(), strict=True))
        if dual
    ]
    return Prices(
        **{part: dict(zip(names, values[is_priced].tolist(), strict=True)) for part, values in parts.items()},
        reserve_price={PRODUCTS[product]: stacked[product].tolist() for product in system.traded},
        binding=binding,
    )
