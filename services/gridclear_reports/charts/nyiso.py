"""NYISO's charts."""

from collections import defaultdict
from collections.abc import Iterator

from gridclear_reports.chart import Bars, Chart, Line, Plot, largest
from gridclear_reports.charts.crossing import crossing, own_offers, zone_prices, zones_within
from gridclear_schemas.nyiso.floor import FloorResult
from gridclear_schemas.nyiso.spot_result import PointAward, SpotResult, SpotStatement

_PRICE = "$/kW-month"
_MOST_FLOORS, _MOST_LINES = 12, 5


def floors(result: FloorResult) -> Iterator[Chart]:
    tested = {
        name: (each.offer_floor, each.price_forecast)
        for name, each in result.determinations.items()
        if each.offer_floor is not None and each.price_forecast is not None
    }
    if tested:
        names, rest = largest({name: floor for name, (floor, _) in tested.items()}, _MOST_FLOORS)
        series = {"Offer floor": [tested[name][0] for name in names], "Forecast": [tested[name][1] for name in names]}
        caption = f"A floor binds only where it is over the forecast.{rest}"
        yield Bars("Offer floors against the forecast", caption, "$/kW-year", names, series)
    if bound := {name: each for name, each in result.determinations.items() if each.monthly_floors}:
        names, rest = largest({name: sum(each.monthly_floors) for name, each in bound.items()}, _MOST_LINES)
        lines = [Line(name, range(12), bound[name].monthly_floors, "joined-dots") for name in names]
        starts = {tuple(bound[name].months) for name in names}
        months = (starts.pop() if len(starts) == 1 else ()) or [str(number) for number in range(1, 13)]
        caption = f"The monthly floors of {names[0] if len(bound) == 1 else 'each resource that is not exempt'}.{rest}"
        top = 1.1 * max(max(line.y) for line in lines)
        yield Plot("Monthly floors", caption, "Month", _PRICE, lines, y_range=(0, top or 1), x_names=months)


def auction(result: SpotResult) -> Iterator[Chart]:
    points, zones = _points_by_zone(result), result.zones
    for name, inside in zones_within({name: zone.parent for name, zone in zones.items()}).items():
        zone = zones[name]
        supply = [
            step
            for inner in inside
            for point in points.get(inner, ())
            for step in (
                (0 if zones[inner].price > zone.price else point.price, point.cleared_mw),
                (point.price, point.mw - point.cleared_mw),
            )
        ]
        caption = f"{zone.cleared_mw:,.1f} MW clear at ${zone.price:,.2f}."
        if zone.sold_ahead_mw:
            caption += f" Supply starts after {zone.sold_ahead_mw:,.1f} MW that were sold ahead."
        demand = [(corner.mw, corner.price) for corner in zone.demand_curve]
        outcome = (zone.cleared_mw + zone.sold_ahead_mw, zone.unrounded_price)
        yield crossing(name, caption, ("UCAP MW", _PRICE), {"Supply": supply}, demand, outcome, zone.sold_ahead_mw)
    if len(zones) > 1:
        yield zone_prices({name: zone.price for name, zone in zones.items()}, _PRICE)


def statement(view: SpotStatement) -> Iterator[Chart]:
    yield zone_prices({name: zone.price for name, zone in view.zones.items()}, _PRICE)
    for zone, points in _points_by_zone(view).items():
        offers, cleared = [(each.price, each.mw) for each in points], sum(each.cleared_mw for each in points)
        yield own_offers(zone, _PRICE, offers, cleared, view.zones[zone].price)


def _points_by_zone(report: SpotResult | SpotStatement) -> dict[str, list[PointAward]]:
    points: dict[str, list[PointAward]] = defaultdict(list)
    for award in report.awards.values():
        points[award.zone] += award.segments
    return points
