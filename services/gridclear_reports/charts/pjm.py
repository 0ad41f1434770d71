"""PJM's charts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from gridclear_reports.chart import Bars, Chart, Line, Plot, largest
from gridclear_reports.charts.crossing import OUTCOME, crossing, own_offers, zone_prices, zones_within
from gridclear_schemas.pjm.bra_result import BraResult, BraStatement, SegmentAward, ZonePrices, ZoneResult
from gridclear_schemas.pjm.offer_cap import OfferCapResult
from gridclear_schemas.pjm.performance import PerformanceResult
from gridclear_schemas.pjm.studies import CompareResult, ImpactFactorResult

_PRICE = "$/MW-day"
_MOST_LOAD_ZONES = 25
Segments = Mapping[str, list[SegmentAward]]


def auction(result: BraResult) -> Iterator[Chart]:
    segments = _segments_by_zone(result)
    within = zones_within({name: zone.parent for name, zone in result.zones.items()})
    root, *others = sorted(result.zones, key=lambda name: result.zones[name].price_region != name)
    elections = [_election(name, zone) for name, zone in result.zones.items() if _election_moved(name, zone)]
    yield _crossing(result, root, within[root], segments)
    yield from elections[:1]
    if others:
        yield _prices(result.zones)
    if loads := result.load_zones:
        names, rest = largest({name: each.net_load_price for name, each in loads.items()}, _MOST_LOAD_ZONES)
        caption = f"The zonal capacity price, less the credit for Capacity Transfer Rights.{rest}"
        yield Bars("What load pays", caption, _PRICE, names, {"Net price": [loads[n].net_load_price for n in names]})
    yield from (_crossing(result, name, within[name], segments) for name in others)
    yield from elections[1:]


def statement(view: BraStatement) -> Iterator[Chart]:
    if len(view.zones) > 1:
        yield _prices(view.zones)
    for zone, segments in sorted(_segments_by_zone(view).items(), key=lambda item: -sum(s.mw for s in item[1])):
        offers, cleared = [(each.price, each.mw) for each in segments], sum(each.cleared_mw for each in segments)
        yield own_offers(zone, _PRICE, offers, cleared, view.zones[zone].price)


def comparison(result: CompareResult) -> Iterator[Chart]:
    rules, results = list(result.rules), result.rules.values()
    heads = [
        name
        for name in result.rules[result.baseline].zones
        if any(each.zones[name].parent is None or each.zones[name].adder for each in results)
    ]

    def prices(zone: str) -> Bars:
        paid = [each.zones[zone].price for each in results]
        return Bars(f"Price in {zone} by subsidy rule", "One book under each rule.", _PRICE, rules, {"Price": paid})

    yield prices(heads[0])
    savings = [result.load_gains[rule] / 1e6 for rule in rules]
    caption = f"What load saves against the rule {result.baseline}, make-whole included."
    yield Bars("Load's gain by subsidy rule", caption, "$ million a year", rules, {"Gain": savings})
    cleared = [each.cleared_mw for each in results]
    yield Bars("Capacity by subsidy rule", "What clears in all zones.", "UCAP MW", rules, {"Cleared": cleared}, 1)
    names, rest = largest({name: max(map(abs, gains.values())) for name, gains in result.gains.items()}, 6)
    yield Bars(
        "Who gains and loses",
        f"Each participant's revenue and make-whole, less that under the rule {result.baseline}.{rest}",
        "$ million a year",
        names,
        {rule: [result.gains[name][rule] / 1e6 for name in names] for rule in rules if rule != result.baseline},
    )
    yield from _load_gains(result)
    yield from map(prices, heads[1:])


def _load_gains(result: CompareResult) -> Iterator[Bars]:
    costs = {rule: each.load_zones for rule, each in result.rules.items() if each.load_zones}
    if baseline := costs.pop(result.baseline, None):
        gains = {rule: {z: (baseline[z].cost - each[z].cost) / 1e6 for z in each} for rule, each in costs.items()}
        names, rest = largest({name: max(abs(each[name]) for each in gains.values()) for name in baseline}, 6)
        caption = f"What each load zone saves against the rule {result.baseline}.{rest}"
        bars = {str(rule): [each[name] for name in names] for rule, each in gains.items()}
        yield Bars("Gain by load zone", caption, "$ million a year", names, bars)


def impact_factor(result: ImpactFactorResult) -> Iterator[Chart]:
    if points := result.sensitivity:
        falls = [each.competitive_price - each.subsidized_price for each in points]
        yield Plot(
            "How far the price could fall",
            f"If every resource elects, {result.subsidized_mw:,.1f} subsidized MW lower the price by this much.",
            f"Competitive price, {_PRICE}",
            f"Fall, {_PRICE}",
            [Line("Fall", [each.competitive_price for each in points], falls, "joined-dots")],
            y_range=(0, 1.15 * max(falls) or 1),
        )


def offer_cap(result: OfferCapResult) -> Iterator[Chart]:
    names, rest = largest({name: zone.offer_cap for name, zone in result.zones.items()})
    caps = [result.zones[name].offer_cap for name in names]
    yield Bars("Default offer cap", f"By zone, for {result.delivery_year}.{rest}", _PRICE, names, {"Cap": caps})
    if result.resources:
        names, rest = largest({name: each.competitive_offer for name, each in result.resources.items()}, 10)
        shown = [result.resources[name] for name in names]
        yield Bars(
            "Competitive offers",
            f"Each resource's competitive offer beside its zone's cap.{rest}",
            _PRICE,
            names,
            {
                "Competitive offer": [each.competitive_offer for each in shown],
                "Default cap": [result.zones[each.zone].offer_cap for each in shown],
            },
        )


def performance(result: PerformanceResult) -> Iterator[Chart]:
    names, rest = largest({name: each.net for name, each in result.resources.items()})
    nets = [result.resources[name].net for name in names]
    yield Bars("Bonuses less charges", f"By resource, for {result.delivery_year}.{rest}", "$", names, {"Net": nets}, 0)
    if intervals := list(result.intervals.values()):
        places = range(len(intervals))
        lines = [
            Line("Shortfall", places, [each.shortfall_mw for each in intervals], "joined-dots"),
            Line("Bonus", places, [each.bonus_mw for each in intervals], "dashed"),
        ]
        top = 1.1 * max(max(line.y) for line in lines)
        caption = "MW under and over what resources owed, in each assessment interval."
        starts = [start[5:16].replace("T", " ") for start in result.intervals]
        yield Plot("Shortfall and bonus", caption, "Interval, UTC", "MW", lines, y_range=(0, top or 1), x_names=starts)


def _segments_by_zone(report: BraResult | BraStatement) -> Segments:
    segments: dict[str, list[SegmentAward]] = defaultdict(list)
    for award in report.awards.values():
        segments[award.zone] += award.segments
    return segments


def _prices(zones: Mapping[str, ZonePrices]) -> Bars:
    return zone_prices({name: zone.price for name, zone in zones.items()}, _PRICE)


def _in_run(segment: SegmentAward, run: str) -> tuple[float, float]:
    """A segment's price in a run, and what it cleared there."""
    price = segment.price if segment.capped_price is None else segment.capped_price
    if run == "mitigated" and segment.mitigated_price is not None:
        price = segment.mitigated_price
    cleared = segment.competitive_mw if run == "mitigated" else segment.as_offered_mw
    return price, segment.cleared_mw if cleared is None else cleared


def _supply(
    run: str, prices: Mapping[str, float], name: str, inside: list[str], segments: Segments
) -> Iterator[tuple[float, float]]:
    for zone in inside:
        for segment in segments.get(zone, ()):
            price, cleared = _in_run(segment, run)
            # What a dearer zone needs for itself is bought at any price here.
            yield 0 if prices[zone] > prices[name] else price, cleared
            # A block that was passed over is not on the curve.
            if price >= prices[name]:
                yield price, segment.mw - cleared


def _crossing(result: BraResult, name: str, inside: list[str], segments: Segments) -> Plot:
    zone, (first, prices) = result.zones[name], next(iter(result.runs.items()))
    supplies = {
        f"Supply, {run.replace('-', ' ')}": list(_supply(run, each, name, inside, segments))
        for run, each in result.runs.items()
    }
    cleared = sum(_in_run(segment, first)[1] for each in inside for segment in segments.get(each, ()))
    imports = zone.cetl_mw
    caption = f"The {first} run clears {cleared:,.1f} MW at ${prices[name]:,.2f}."
    if zone.parent and zone.price_region != name:
        caption += f" That is the price of {zone.parent}, because the import limit does not bind."
    if imports:
        caption += f" Supply starts after {imports:,.0f} MW of imports."
    if any(prices[each] > prices[name] for each in inside):
        caption += " MW that dearer zones inside it need are drawn at $0."
    if round(prices[name], 2) != zone.price:
        caption += f" The rule {result.subsidy_rule} then sets ${zone.price:,.2f}."
    demand = [(corner.mw, corner.price) for corner in zone.demand_curve]
    outcome = (cleared + imports, prices[name])
    return crossing(name, caption, ("UCAP MW", _PRICE), supplies, demand, outcome, imports)


def _election_moved(name: str, zone: ZoneResult) -> bool:
    return zone.price_region == name and zone.subsidized_price not in (None, zone.competitive_price)


def _election(name: str, zone: ZoneResult) -> Plot:
    prices = [zone.competitive_price or 0, zone.subsidized_price or 0, *(step.price for step in zone.steps)]
    lines = [Line("Price", range(len(prices)), prices, "joined-dots")]
    if zone.steps:
        offers = [step.offer_price for step in zone.steps]
        lines.append(Line("Offer that left", range(2, len(prices)), offers, "dots"))
    lines.append(Line("Competitive price", [0, len(prices) - 1], [prices[0]] * 2, "dashed", OUTCOME))
    removed = sum(step.removed_mw for step in zone.steps)
    caption = f"Subsidized MW take the price from ${prices[0]:,.2f} to ${prices[1]:,.2f}. " + (
        f"Then {removed:,.1f} MW that did not elect leave, and it ends at ${zone.price:,.2f}."
        if zone.steps
        else "Nothing is removed."
    )
    names = ["Start", "Subsidy", *map(str, range(1, len(zone.steps) + 1))]
    return Plot(f"The election's steps in {name}", caption, "Step", _PRICE, lines, x_names=names)
