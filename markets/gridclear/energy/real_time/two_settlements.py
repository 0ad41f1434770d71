"""Day-ahead MW at day-ahead prices, and the deviations from them at real-time prices."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gridclear.energy.model.precision import cents, dollars, published
from gridclear.energy.model.system import Duals, System
from gridclear.energy.model.terms import offered_fleet
from gridclear.energy.real_time.rolling import Rolled, is_quick, largest_online
from gridclear.energy.settlement.awards import Awards
from gridclear.energy.settlement.money import load_charges
from gridclear.energy.settlement.prices import by_name, public_prices
from gridclear.energy.settlement.results import operation, warnings
from gridclear.optimize.arrays import Array
from gridclear_schemas.energy.fields import PRODUCTS, PricingRule
from gridclear_schemas.energy.real_time import RealTimeCase
from gridclear_schemas.energy.real_time_result import RealTimePricing, RealTimeResult, State, TwoSettlements
from gridclear_schemas.energy.result import Dispatch, EnergyResult

_SHORT_MW = 1e-4


def settle_twice(case: RealTimeCase, ahead: EnergyResult, rolled: Rolled) -> RealTimeResult:
    whole = System(case.intervals)
    fleet = offered_fleet(case.intervals, whole.grid.index)
    system = whole.during(slice(0, None), fleet, whole.load, largest_online(fleet, rolled.dispatched.schedules.on))
    awards = Awards(system, rolled.dispatched)
    pricing = {rule: _settle(case, awards, ahead, rule, duals) for rule, duals in rolled.duals.items()}
    figures = operation(awards)
    _mend_reasons(case, ahead, figures["dispatch"])
    told = [f"day-ahead: {each}" for each in ahead.warnings]
    return RealTimeResult(
        warnings=(
            *told,
            *rolled.warnings,
            *warnings(awards, pricing),
            *_departures(case, figures["dispatch"]),
            *_paid_for_outages(case, awards, ahead, rolled, pricing),
        ),
        **figures,
        pricing=pricing,
        final_state=dict(_final_state(awards, figures["dispatch"])),
        day_ahead=ahead,
    )


def _settle(
    case: RealTimeCase, awards: Awards, ahead: EnergyResult, rule: PricingRule, duals: Duals
) -> RealTimePricing:
    system, hours, units, buses = awards.system, awards.hours, awards.units, awards.system.grid.buses

    def by_interval(series: Mapping[str, Sequence[float]], names: Sequence[str]) -> Array:
        values = np.array([series.get(name, [0] * ahead.periods) for name in names], float).reshape(-1, ahead.periods)
        return np.repeat(values, case.intervals_a_period, axis=1)

    def by_product(series: Mapping[str, Sequence[float]] | None) -> Array:
        return by_interval(series or {}, PRODUCTS)

    prices = published(system.prices(duals))
    lmp, reserve_price = prices[: system.bus_count], system.offered_prices(prices, system.fleet)[1]
    lmp_ahead = by_interval(ahead.pricing[rule].lmp, buses)
    reserve_price_ahead = by_product({str(name): each for name, each in ahead.pricing[rule].reserve_price.items()})
    mw_ahead = by_interval({name: each.mw for name, each in ahead.dispatch.items()}, awards.names)
    held, held_ahead = np.zeros((2, len(awards.names), len(PRODUCTS), system.periods))
    held[:units] = awards.schedules.reserve
    for at, name in enumerate(awards.names[:units]):
        held_ahead[at] = by_product({str(each): mw for each, mw in (ahead.dispatch[name].reserve_mw or {}).items()})

    bus = np.array([system.grid.index[each.bus] for each in awards.resources], int)
    reserve = (
        hours * (held_ahead * reserve_price_ahead).sum(axis=1),
        hours * ((held - held_ahead) * reserve_price).sum(axis=1),
    )
    first, second = (
        hours * mw_ahead * lmp_ahead[bus] + reserve[0],
        hours * (awards.mw - mw_ahead) * lmp[bus] + reserve[1],
    )
    days = np.arange(0, system.periods, system.case.periods_a_day)
    lost = awards.cost_by_period - first - second
    if not case.make_whole_for_outages:
        deliverable = system.fleet.cap * (awards.schedules.on | (is_quick(case) & system.fleet.may_be_on))
        is_short = (mw_ahead + held_ahead.sum(axis=1))[:units] > deliverable + _SHORT_MW
        lost[:units] = np.where(is_short, lost[:units].clip(max=0), lost[:units])
    losses = np.add.reduceat(lost, days, axis=1)
    # Storage may buy on one day what it sells on the next.
    loss = np.where(awards.types == "storage", losses.sum(axis=1).clip(0), losses.clip(0).sum(axis=1))
    make_whole = cents(loss * (np.arange(len(loss)) < units))

    charges = load_charges(awards, make_whole.sum() + np.sum(reserve))
    served_ahead = by_interval({each.name: [*map(float, each.load_mw)] for each in case.day_ahead.buses}, buses)
    served_ahead -= by_interval(ahead.shed_mw, buses)
    owed = served_ahead * lmp_ahead + (system.load - awards.shed_mw - served_ahead) * lmp
    load_payments = cents(hours * owed.sum(axis=1)) + charges[: len(buses)]
    parts = (cents(first.sum(axis=1)), cents(second.sum(axis=1)), make_whole, charges[len(buses) :])
    received = parts[0] + parts[1] + make_whole - parts[3]
    net = received - awards.stated_cost
    rows = (np.round([*parts, received, net], 2) + 0.0).T.tolist()
    load_payment, generator_revenue = (
        load_payments.sum() - received[awards.is_buyer].sum(),
        received[~awards.is_buyer].sum(),
    )
    return RealTimePricing(
        **dict(public_prices(awards, duals)),
        settlement={name: TwoSettlements(*row) for name, row in zip(awards.names, rows, strict=True)},
        load_payments=by_name(buses, np.round(load_payments, 2) + 0.0),
        total_make_whole=dollars(make_whole.sum()),
        load_payment=dollars(load_payment),
        generator_revenue=dollars(generator_revenue),
        generator_net_revenue=dollars(net[~awards.is_buyer].sum()),
        congestion_revenue=dollars(load_payment - generator_revenue),
    )


def _mend_reasons(case: RealTimeCase, ahead: EnergyResult, dispatch: dict[str, Dispatch]) -> None:
    for unit, may_start in zip(case.day_ahead.units, is_quick(case)[:, 0], strict=True):
        if not may_start and not any(ahead.dispatch[unit.name].on or ()):
            dispatch[
                unit.name
            ].reason = "Off throughout: it was not committed a day ahead, and is too slow to start later."
    for name, award in dispatch.items():
        if award.type in ("increment", "decrement"):
            mwh = abs(sum(ahead.dispatch[name].mw)) * ahead.period_hours
            award.reason = (
                f"A virtual bid: the {mwh:,.1f} MWh that it cleared a day ahead are undone at real-time prices."
            )


def _departures(case: RealTimeCase, dispatch: dict[str, Dispatch]) -> Iterator[str]:
    given = {bus.name for bus in case.buses}
    if kept := [bus.name for bus in case.day_ahead.buses if bus.name not in given and any(bus.load_mw)]:
        yield f"{len(kept):,} buses have no actual load, and keep that of the day before: {', '.join(kept[:20])}."
    for name, store in case.day_ahead.stores.items():
        if (left := (dispatch[name].stored_mwh or [0])[-1]) < float(store.least_final_mwh) - 1e-3:
            yield f"{name} ends with {left:,.1f} MWh, under its final_mwh, since load needed the energy."


def _paid_for_outages(
    case: RealTimeCase, awards: Awards, ahead: EnergyResult, rolled: Rolled, pricing: dict[PricingRule, RealTimePricing]
) -> Iterator[str]:
    rule = awards.system.case.pricing[0]
    if case.make_whole_for_outages and case.available and pricing[rule].total_make_whole:
        without = _settle(
            case.model_copy(update={"make_whole_for_outages": False}), awards, ahead, rule, rolled.duals[rule]
        )
        if (paid := pricing[rule].total_make_whole - without.total_make_whole) >= 1:
            yield f"${paid:,.2f} of make-whole go to units that could not deliver; see make_whole_for_outages."


def _final_state(awards: Awards, dispatch: dict[str, Dispatch]) -> Iterator[tuple[str, State]]:
    for unit, on in zip(awards.system.case.units, awards.schedules.on, strict=True):
        award, terms = dispatch[unit.name], unit.terms
        if award.stored_mwh:
            yield unit.name, State(initial_mwh=award.stored_mwh[-1])
            continue
        changes = np.flatnonzero(on != np.r_[terms.initial_on, on[:-1]])
        hours = (len(on) - changes[-1]) * awards.hours if len(changes) else None
        if hours is None and terms.initial_hours is not None:
            hours = float(terms.initial_hours) + len(on) * awards.hours
        yield (
            unit.name,
            State(initial_on=bool(on[-1]), initial_hours=hours and round(hours, 6), initial_mw=award.mw[-1]),
        )
