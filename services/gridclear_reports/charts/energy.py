"""The energy market's charts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise
from statistics import fmean
from typing import Final

from gridclear_reports.chart import Bars, Chart, Line, Plot, largest
from gridclear_reports.layout import words
from gridclear_schemas.energy.cost_impact import CostImpactResult
from gridclear_schemas.energy.fields import in_number_order
from gridclear_schemas.energy.layout import Priced, rules_of
from gridclear_schemas.energy.real_time_result import RealTimeResult
from gridclear_schemas.energy.reserves import OrdcResult
from gridclear_schemas.energy.result import EnergyResult, EnergyStatement, OwnPricing, Prices

_PRICE = "$/MWh"
_MOST_LINES, _MOST_BUSES = 6, 8
_STYLES: Final = ("joined-dots", "dashed", "joined-dots", "dotted")
Rules = Mapping[str, OwnPricing]


def market(report: EnergyResult | EnergyStatement) -> Iterator[Chart]:
    """A statement holds the same tables as a result, for its own resources."""
    rules: Rules = rules_of(report)
    first, whose = next(iter(rules)), "the" if isinstance(report, EnergyResult) else "your"
    if report.periods > 1:
        yield _prices_over_time(report)
    if report.periods == 1 or _is_congested(rules):
        yield _prices_by_bus(rules, report.periods)
    settled = [each.settlement.values() for each in rules.values()]
    uplift = {
        "Make-whole": [sum(unit.make_whole for unit in units) for units in settled],
        "Lost opportunity": [sum(unit.lost_opportunity for unit in units) for units in settled],
    }
    caption = f"What {whose} resources are paid beside the prices, so that none would rather leave its dispatch."
    yield Bars("Uplift by pricing rule", caption, "$", list(rules), uplift, stacked=True)
    if report.dispatch:
        yield from _dispatch(report, whose)
    if isinstance(report, EnergyResult) and len(rules) > 1:
        paid = {"Load pays": [each.load_payment for each in rules_of(report).values()]}
        yield Bars("Load's payment by pricing rule", "For energy, reserve and uplift.", "$", list(rules), paid, 0)
    if reserve := {str(product): prices for product, prices in rules[first].reserve_price.items() if any(prices)}:
        yield _by_period("Reserve prices", f"Under the rule {first}.", _PRICE, reserve, report)


def real_time(result: RealTimeResult) -> Iterator[Chart]:
    rules = rules_of(result)
    paid = {"Make-whole": [each.total_make_whole for each in rules.values()]}
    yield Bars(
        "Make-whole by pricing rule", "What covers the units' losses over both settlements.", "$", list(rules), paid
    )
    yield _prices_over_time(result)
    first, count = next(iter(rules)), result.periods // result.day_ahead.periods
    ahead = [price for price in _mean_lmp(rules_of(result.day_ahead)[first]) for _ in range(count)]
    both = {"Real time": _mean_lmp(rules[first]), "Day-ahead": ahead}
    yield _by_period(
        "The two markets' prices", f"The plain mean of the buses' LMPs, under the rule {first}.", _PRICE, both, result
    )
    if result.dispatch:
        yield from _dispatch(result, "the")


def reserve_curve(result: OrdcResult) -> Iterator[Chart]:
    ends = [0, *accumulate(step.mw for step in result.steps)]
    prices = [step.price for step in result.steps for _ in range(2)]
    lines = [
        Line("Steps that are bought", [mw for step in pairwise(ends) for mw in step], prices),
        Line("The curve", [point.mw for point in result.curve], [point.price for point in result.curve], "dots"),
    ]
    caption = "The value of lost load, times the chance that reserve falls under the minimum."
    yield Plot("Operating reserve demand curve", caption, "Reserve, MW", _PRICE, lines)


def cost_impact(result: CostImpactResult) -> Iterator[Chart]:
    parts = ("energy_payments", "reserve_payments", "uplift", "following_dispatch", "capacity_cost", "net_impact")
    changes = {"Change": [getattr(result, part).net_change / 1e6 for part in parts]}
    caption = f"What load pays under {result.proposal}, less what it pays under {result.status_quo}."
    yield Bars("The change in cost to load", caption, "$ million a year", [words(part) for part in parts], changes, 1)
    before, after = result.capacity_before.zones, result.capacity_after.zones
    names, rest = largest({name: zone.price for name, zone in before.items() if zone.price_region == name}, _MOST_BUSES)
    prices = {"Before": [before[name].price for name in names], "After": [after[name].price for name in names]}
    yield Bars("Capacity prices", f"In each price region.{rest}", "$/MW-day", names, prices)
    for name, day in result.days.items():
        chart = _prices_over_time(day)
        yield replace(chart, title=f"Prices on the day {name}")


def _by_period(title: str, caption: str, unit: str, series: Mapping[str, list[float]], report: Priced) -> Chart:
    if (periods := report.periods) == 1:
        return Bars(title, caption, unit, list(series), {title: [values[0] for values in series.values()]})
    # Lines that lie on each other stay visible if their styles differ.
    lines = [
        Line(name, range(periods), values, _STYLES[place % len(_STYLES)])
        for place, (name, values) in enumerate(series.items())
    ]
    caption += f" Shown: {lines[0].label}." if len(lines) == 1 else ""
    step = "Hour" if report.period_hours == 1 else f"Period of {60 * report.period_hours:.0f} minutes"
    return Plot(title, caption, step, unit, lines, x_names=[str(period) for period in range(1, periods + 1)])


def _is_congested(rules: Rules) -> bool:
    return any(len({tuple(prices) for prices in each.lmp.values()}) > 1 for each in rules.values())


def _mean_lmp(prices: Prices) -> list[float]:
    return [fmean(period) for period in zip(*prices.lmp.values(), strict=True)]


def _prices_over_time(report: Priced) -> Chart:
    rules = rules_of(report)
    means = {rule: _mean_lmp(each) for rule, each in rules.items()}
    caption = "The plain mean of the buses' LMPs" if _is_congested(rules) else "The LMP"
    return _by_period("Prices over time", f"{caption}, by pricing rule.", _PRICE, means, report)


def _prices_by_bus(rules: Rules, periods: int) -> Chart:
    means = {rule: {bus: fmean(prices) for bus, prices in each.lmp.items()} for rule, each in rules.items()}
    buses, caption = (
        in_number_order(next(iter(means.values()))),
        "The LMP" if periods == 1 else "The mean LMP of all periods",
    )
    if len(buses) == 1:
        prices = {"LMP": [each[buses[0]] for each in means.values()]}
        return Bars("Price by pricing rule", f"{caption} at {buses[0]}.", _PRICE, list(rules), prices)
    if len(buses) <= _MOST_BUSES:
        series = {rule: [each[bus] for bus in buses] for rule, each in means.items()}
        return Bars("Prices by bus", f"{caption}, by pricing rule.", _PRICE, buses, series)
    lines = [Line(rule, range(1, len(buses) + 1), sorted(each.values())) for rule, each in means.items()]
    return Plot("Prices by bus", f"{caption}, by pricing rule.", "Buses, cheapest first", _PRICE, lines)


def _dispatch(report: Priced, whose: str) -> Iterator[Chart]:
    sizes = {name: sum(map(abs, each.mw)) for name, each in report.dispatch.items()}
    names, rest = largest(sizes, _MOST_LINES) if report.periods > 1 else largest(sizes)
    caption = f"The output of {whose} resources. A buyer's is negative.{rest}"
    yield _by_period("Dispatch", caption, "MW", {name: report.dispatch[name].mw for name in names}, report)
    if stored := {name: each.stored_mwh for name, each in report.dispatch.items() if each.stored_mwh}:
        names, rest = largest({name: max(mwh) for name, mwh in stored.items()}, _MOST_LINES)
        yield _by_period(
            "Stored energy", f"At each period's end.{rest}", "MWh", {name: stored[name] for name in names}, report
        )
