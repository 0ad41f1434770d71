"""ISO New England's charts."""

from collections.abc import Iterator

from gridclear_reports.chart import Bars, Chart, Line, Plot, staircase
from gridclear_reports.charts.crossing import DEMAND, OTHER_SUPPLY, OUTCOME, own_offers
from gridclear_schemas.isone.fca_result import AuctionOutcome, BidAward, FcaResult, FcaStatement
from gridclear_schemas.isone.history import HistoryResult

_PRICE = "$/kW-month"


def auction(result: FcaResult) -> Iterator[Chart]:
    yield from (_clock("The descending clock", result), _exits(result))
    if zones := result.zones:
        caption = "A zone's price parts from the pool's only where its own clock sets it."
        yield Bars("Prices by zone", caption, _PRICE, list(zones), {"Price": [z.price for z in zones.values()]}, 3)
        yield from (_clock(f"The clock of {name}", zone.auction) for name, zone in zones.items() if zone.auction)


def statement(view: FcaStatement) -> Iterator[Chart]:
    prices = {name: zone.price for name, zone in view.zones.items()} if view.zones else {"": view.price}
    for zone, price in prices.items():
        bids = [bid for award in view.awards.values() if (award.zone or "") == zone for bid in award.bids]
        if priced := [(bid.price, bid.mw) for bid in bids if bid.price is not None]:
            yield own_offers(
                zone or "the auction", _PRICE, priced, sum(bid.cleared_mw for bid in bids), price, places=3
            )


def history(result: HistoryResult) -> Iterator[Chart]:
    years, places = result.years.values(), range(len(result.years))
    lines = [
        Line("Need", places, [year.need_mw for year in years], "joined-dots"),
        Line("Out of market", places, [year.out_of_market_mw for year in years], "joined-dots"),
        Line("Carried in", places, [year.carried_in_mw for year in years], "dashed"),
    ]
    if fired := {at: year.need_mw for at, year in enumerate(years) if year.trigger != "none"}:
        lines.append(Line("An APR is triggered", list(fired), list(fired.values()), "dots", OUTCOME))
    caption = f"An Alternative Price Rule is triggered in {len(fired)} of {len(places)} years."
    yield Plot("Need and out-of-market capacity", caption, "Year", "MW", lines, x_names=list(result.years))


def _clock(title: str, result: AuctionOutcome) -> Plot:
    rounds = result.rounds
    lines = [
        Line("End of a round", [each.excess_mw for each in rounds], [each.end_price for each in rounds], "joined-dots"),
        Line("No excess", [0, 0], [0, rounds[0].start_price], "dashed", DEMAND),
        Line(f"Stops at ${rounds[-1].end_price:,.3f}", [rounds[-1].excess_mw], [rounds[-1].end_price], "dots", OUTCOME),
    ]
    caption = f"The clock falls from ${rounds[0].start_price:,.3f}, and stops in round {len(rounds)}."
    return Plot(title, caption, "Supply less demand, MW", _PRICE, lines)


def _in_the_pool(bid: BidAward, is_import_constrained: bool) -> Iterator[tuple[float | None, float]]:
    """What an import-constrained zone holds stays at any price. An export-constrained one brings only its limit."""
    if bid.rejected or bid.zone_mw is None:
        yield 0 if bid.rejected else bid.price, bid.mw
    elif is_import_constrained:
        yield from ((0, bid.zone_mw), (bid.price, bid.mw - bid.zone_mw))
    else:
        yield bid.price, bid.zone_mw


def _exits(result: FcaResult) -> Plot:
    importing = {name for name, zone in (result.zones or {}).items() if zone.auction}
    staying = (
        part
        for award in result.awards.values()
        for bid in award.bids
        for part in _in_the_pool(bid, award.zone in importing)
    )
    supply = staircase("Supply", [(price, mw) for price, mw in staying if price is not None])
    top, icr = 1.05 * result.rounds[0].start_price, result.net_icr_mw
    priced = [mw for mw, price in zip(supply.x, supply.y, strict=True) if 0 < price < top]
    least, most = min([icr, result.cleared_mw, *priced]), max([icr, result.cleared_mw, *priced])
    margin = 0.12 * (most - least) or 0.02 * icr
    edges = (max(0, least - margin), most + margin)
    lines = [supply, Line("Net ICR", [icr, icr], [0, top], colour=DEMAND)]
    if result.price != result.auction_price:
        lines.append(Line(f"{result.trigger} price", edges, [result.price] * 2, "dashed", OTHER_SUPPLY))
    lines.append(Line(f"Cleared at ${result.price:,.3f}", [result.cleared_mw], [result.price], "dots", OUTCOME))
    return Plot("Supply against net ICR", result.price_reason, "MW", _PRICE, lines, edges, (-0.02 * top, top))
