"""Money at one rule's prices (PJM, Proposed Enhancements to Energy Price Formation, 2017, appendix B)."""

from typing import NamedTuple

import numpy as np

from gridclear.energy.model.best_response import BestResponse, profit, revenue
from gridclear.energy.model.precision import cents, dollars, published
from gridclear.energy.model.steps import DC_LINE, SHED, SHORTAGE
from gridclear.energy.model.system import RulePrices
from gridclear.energy.settlement.awards import Awards
from gridclear.energy.settlement.prices import by_name, pricing_run, public_prices
from gridclear.optimize.arrays import Array
from gridclear.optimize.effort import relative_gap
from gridclear_schemas.energy.fields import PricingRule
from gridclear_schemas.energy.result import Pricing, Settlement


class _Earnings(NamedTuple):
    """By resource: the units, then the bidders."""

    energy: Array
    reserve: Array
    best_profit: Array
    uplift: Array


def load_charges(awards: Awards, amount: float) -> Array:
    """By bus, then by resource. Load, fixed or bid, bears an amount by the MWh that it takes."""
    served = awards.system.load - awards.shed_mw
    taken = np.r_[served.clip(0).sum(axis=1), -awards.mw.sum(axis=1) * (awards.types == "demand")]
    taken[: len(served)] += not taken.any()
    return cents(amount * taken / taken.sum())


def settle(awards: Awards, name: PricingRule, rule: RulePrices, responses: BestResponse) -> Pricing:
    system, schedules, steps = awards.system, awards.schedules, awards.system.steps
    fleet, units, buses, hours = system.fleet, awards.units, system.bus_count, awards.hours
    prices = published(system.prices(rule.duals))
    offered = system.offered_prices(prices, fleet)
    best = responses.at(*offered)
    step_best = hours * system.step_profits(prices)
    step_revenue = hours * (steps.worth(prices) * awards.step_mw).sum(axis=1)
    step_regret = step_best - step_revenue + hours * (steps.cost * awards.step_mw).sum(axis=1)

    energy, reserve = (hours * each for each in revenue(schedules, *offered))
    energy, reserve = np.r_[energy, awards.by_bidder(step_revenue)], np.r_[reserve, awards.by_bidder(0 * step_revenue)]
    earned = energy + reserve - awards.cost
    best_profit = np.maximum(np.r_[hours * profit(fleet, best, *offered), awards.by_bidder(step_best)], earned)
    is_unpaid = np.zeros(len(earned), bool)
    is_unpaid[:units] = ~schedules.on.any(axis=1) & (not system.case.uplift_to_offline_units)
    foregone = best_profit - earned
    paid = _Earnings(cents(energy), cents(reserve), best_profit, cents(foregone * ~is_unpaid))

    served, charges = system.load - awards.shed_mw, load_charges(awards, paid.uplift.sum() + paid.reserve.sum())
    load_payments = cents(hours * (prices[:buses] * served).sum(axis=1)) + charges[:buses]
    received = paid.energy + paid.reserve + paid.uplift - charges[buses:]
    make_whole = np.minimum(paid.uplift, np.round(-earned, 2).clip(0))
    cost = awards.stated_cost
    figures = (paid.energy, paid.reserve, best_profit, make_whole, paid.uplift - make_whole, charges[buses:], received)
    rows = (np.round([*figures, received - cost], 2) + 0.0).T.tolist()
    settlement = {each: Settlement(*row) for each, row in zip(awards.names, rows, strict=True)}
    for unit in np.flatnonzero(foregone[:units] >= 0.005).tolist():
        settlement[awards.names[unit]].best_schedule = awards.schedule(best, unit)

    load_payment = load_payments.sum() - received[awards.is_buyer].sum()
    generator_revenue = received[~awards.is_buyer].sum()
    lines = system.line_rows(rule.duals.limits)
    unused = lines.weights @ awards.surplus.ravel() - lines.bound(rule.duals.lines)
    dual_value = hours * system.dual_value(rule.duals, prices, best_profit[:units] / hours)
    return Pricing(
        **dict(public_prices(awards, rule.duals)),
        uplift=dict(zip(awards.names, paid.uplift.tolist(), strict=True)),
        settlement=settlement,
        load_payments=by_name(system.grid.buses, np.round(load_payments, 2) + 0.0),
        total_uplift=dollars(paid.uplift.sum()),
        load_payment=dollars(load_payment),
        generator_revenue=dollars(generator_revenue),
        generator_net_revenue=dollars((received - cost)[~awards.is_buyer].sum()),
        reserve_payment=dollars(paid.reserve.sum()),
        congestion_revenue=dollars(load_payment - generator_revenue),
        congestion_shortfall=dollars(hours * rule.duals.lines @ unused + step_regret[steps.sort == DC_LINE].sum()),
        reserve_shortfall=dollars(
            step_regret[steps.sort == SHORTAGE].sum() + hours * (prices * awards.surplus)[buses:].sum()
        ),
        lost_load_shortfall=dollars(step_regret[steps.sort == SHED].sum()),
        unpaid_uplift=dollars(foregone[is_unpaid].sum()),
        dual_value=dollars(dual_value),
        dual_gap=None if rule.ceiling is None else round(relative_gap(hours * rule.ceiling, dual_value), 10),
        pricing_run=rule.mix and pricing_run(awards, rule.mix, is_whole=name == "convex-hull"),
    )
