"""The names and lengths on which every other condition relies."""

from collections.abc import Iterator, Sized

from gridclear.verify.conditions import same, same_names
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.fields import PRODUCTS, PricingRule
from gridclear_schemas.energy.outcomes import PricingRun
from gridclear_schemas.energy.real_time_result import RealTimeResult
from gridclear_schemas.energy.result import EnergyResult, Schedule


def form_of_run(case: EnergyCase, rule: PricingRule, run: PricingRun) -> Iterator[str]:
    known = {each.name for each in case.units_and_bidders} & run.schedules.keys()
    yield from same_names(f"{rule} pricing run", run.schedules, known)
    yield from same_names(f"{rule} pricing run", run.shed_mw, {bus.name for bus in case.buses} & run.shed_mw.keys())
    yield from same_names(f"{rule} pricing run", run.dc_flow_mw, [line.name for line in case.dc_lines])
    shares = [share for mix in run.schedules.values() for share in mix]
    series: list[Sized] = [*run.shed_mw.values(), *run.dc_flow_mw.values(), *(share.mw for share in shares)]
    series += [mw for share in shares for mw in (share.reserve_mw or {}).values()]
    if any(len(values) != case.periods for values in series):
        yield f"{rule} pricing run: a list does not have one value for each period"


def form(case: EnergyCase, result: EnergyResult | RealTimeResult, others: list[tuple[str, Schedule]]) -> Iterator[str]:
    """`others` are the schedules that the result holds beside the dispatch."""
    names, buses = [each.name for each in case.units_and_bidders], {bus.name for bus in case.buses}
    lines, bought = {line.name for line in case.lines}, [reserve.product for reserve in case.reserves]
    traded = PRODUCTS[: max((PRODUCTS.index(product) + 1 for product in bought), default=0)]
    used = [bus.name for bus in case.buses if any(bus.load_mw)] + [each.bus for each in case.units_and_bidders]
    used += [bus for line in case.dc_lines for bus in (line.from_bus, line.to_bus)]
    island, outages = case.topology.island, {None, *case.outage_lines}
    live = {island[bus] for bus in used}
    yield from same("form", "periods", result.periods, case.periods)
    # A result of 0.1.0 states neither, nor the flow on a binding limit.
    if is_newer := bool(result.period_minutes or result.paying_rule or case.period_minutes != 60):
        yield from same("form", "period_minutes", result.period_minutes, case.period_minutes)
        yield from same("form", "paying_rule", result.paying_rule, case.pricing[0])
    yield from same_names("dispatch", result.dispatch, names)
    yield from same_names("flows", result.flow_mw, lines)
    yield from same_names("DC flows", result.dc_flow_mw or (), [line.name for line in case.dc_lines])
    yield from same_names("shed load", result.shed_mw, buses & result.shed_mw.keys())
    yield from same_names("reserves", result.reserves, bought)
    yield from same_names("pricing", result.pricing, case.pricing)
    series: list[Sized] = [result.losses_mw, *result.flow_mw.values(), *result.shed_mw.values()]
    series += [*(result.dc_flow_mw or {}).values(), *(mw for each in result.reserves.values() for _, mw in each)]
    for rule, pricing in result.pricing.items():
        for part in (pricing.lmp, pricing.energy, pricing.congestion, pricing.loss):
            yield from same_names(f"{rule} prices", part, [bus for bus in buses if island[bus] in live])
            series += part.values()
        yield from same_names(f"{rule} reserve prices", pricing.reserve_price, traded)
        yield from same_names(f"{rule} settlement", pricing.settlement, names)
        yield from same_names(f"{rule} load payments", pricing.load_payments, buses)
        series += pricing.reserve_price.values()
        for limit in pricing.binding:
            is_known = limit.line in lines and limit.outage in outages and limit.outage != limit.line
            if is_newer and limit.flow_mw is None:
                yield f"{rule} binding limits: {limit.line} states no flow"
            if not (is_known and 0 < limit.period <= case.periods):
                yield f"{rule} binding limits: {limit.line} in period {limit.period} is no limit of the case"
    series += [each.direction for each in result.dispatch.values() if each.direction is not None]
    units = {unit.name for unit in case.units}
    for name, schedule in [*result.dispatch.items(), *others]:
        series += [schedule.mw, *([schedule.on or ()] * (name in units)), *(schedule.reserve_mw or {}).values()]
        series += [schedule.stored_mwh or ()] * (name in case.stores)
        yield from same_names(f"reserve of {name}", schedule.reserve_mw or (), traded * (name in units))
    if any(len(values) != case.periods for values in series):
        yield "form: a list does not have one value for each period"
