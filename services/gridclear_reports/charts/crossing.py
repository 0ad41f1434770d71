"""Supply against demand, for every market that clears on a curve."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from gridclear_reports.chart import Bars, Line, Plot, largest, staircase

Steps = Sequence[tuple[float, float]]
"""Offers as (price, MW)."""

SUPPLY, DEMAND, OTHER_SUPPLY, OUTCOME = range(4)
_MOST_ZONES = 30


def zones_within(parents: Mapping[str, str | None]) -> dict[str, list[str]]:
    """Each zone, with all that lie below it."""
    within: dict[str, list[str]] = {name: [] for name in parents}
    for name in parents:
        above: str | None = name
        while above is not None:
            within[above].append(name)
            above = parents[above]
    return within


def crossing(
    zone: str,
    caption: str,
    axis_labels: tuple[str, str],
    supplies: Mapping[str, Steps],
    demand: Sequence[tuple[float, float]],
    outcome: tuple[float, float],
    imports: float = 0,
) -> Plot:
    """Zoomed on the outcome, as (MW, price), and on the stretch of the demand curve that lies around it."""
    mw, price = outcome
    corners = [corner for corner, _ in demand]
    slope = sum(right[0] - left[0] for left, right in pairwise(demand) if right[1] < left[1])
    reach = max(0.6 * slope or 0.1 * mw, 1)
    gap = min([0, max(corners, default=mw) - mw]), max([0, min(corners, default=mw) - mw])
    left, right = max(0, mw + gap[0] - reach), mw + gap[1] + reach
    top = 2.2 * price or 1.1 * max([1, *(each for _, each in demand)])
    lines = []
    for colour, (label, steps) in zip((SUPPLY, OTHER_SUPPLY), supplies.items(), strict=False):
        line = staircase(label, steps, imports)
        # Past the last offer, supply is vertical.
        x, y = [imports, *line.x, (line.x or [imports])[-1]], [0, *line.y, max([top, *line.y])]
        lines.append(Line(label, x, y, "solid" if colour == SUPPLY else "dashed", colour))
    if demand:
        prices = [each for _, each in demand]
        # Under a price floor the curve runs on to the right.
        end = (right, prices[-1]) if mw > corners[-1] + 0.1 and price == prices[-1] else (corners[-1], 0)
        lines.append(Line("Demand", [0, *corners, end[0]], [prices[0], *prices, end[1]], colour=DEMAND))
    lines.append(Line(f"Cleared at ${price:,.2f}", [mw], [price], "dots", OUTCOME))
    return Plot(f"Supply and demand in {zone}", caption, *axis_labels, lines, (left, right), (-0.02 * top, top))


def own_offers(zone: str, unit: str, offers: Steps, cleared_mw: float, price: float, places: int = 2) -> Plot:
    """A participant's offers against the published price."""
    offered = sum(mw for _, mw in offers)
    lines = [
        staircase("Your offers", offers),
        Line(f"Price, ${price:,.{places}f}", [0, offered], [price, price], "dashed"),
        Line("Your award", [cleared_mw], [price], "dots", OUTCOME),
    ]
    caption = f"You offered {offered:,.1f} MW in {zone}, and {cleared_mw:,.1f} MW cleared."
    return Plot(f"Your offers in {zone}", caption, "MW", unit, lines)


def zone_prices(prices: dict[str, float], unit: str) -> Bars:
    names, rest = largest(prices, _MOST_ZONES)
    caption = f"A zone's price is over its parent's only where its own demand curve sets it.{rest}"
    return Bars("Prices by zone", caption, unit, names, {"Price": [prices[name] for name in names]})
