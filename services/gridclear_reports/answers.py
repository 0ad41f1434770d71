"""What a reader wants first from an auction: the price, what cleared, the money, and why.

Like a chart, an answer is made from the report alone, so a participant's tells nothing of anyone else.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Protocol

from gridclear_reports.layout import headline_and_rest, worth_showing
from gridclear_schemas.base import Cell, Column, Report, Result, Table
from gridclear_schemas.energy.layout import rules_of
from gridclear_schemas.energy.real_time_result import RealTimeResult
from gridclear_schemas.energy.result import EnergyResult, EnergyStatement
from gridclear_schemas.isone.fca_result import FcaResult, FcaStatement
from gridclear_schemas.nyiso.spot_result import SpotResult, SpotStatement
from gridclear_schemas.pjm.bra_result import BraResult, BraStatement, ZoneResult

Figure = tuple[Column, Cell]
Step = tuple[str, float | None]
"""What happened, and the price after it."""

_MOST_PRICES, _MOST_REASONS, _MOST_STEPS = 4, 3, 8
_MW, _DOLLARS = ("MW", 1), ("$", 0)
_SUBSIDY_RULES = {
    "none": "No subsidy rule applies, so every offer is taken at its own price.",
    "mopr": "Under the minimum offer price rule, subsidized offers are raised to their reference price.",
    "election": "Under the election model, subsidized MW come in at a lower price, and load pays no more for them.",
    "repricing": "Under repricing, offers clear as made, at the price with subsidized offers at their reference price.",
    "pro-rata": "Under the pro-rata rule, subsidized MW get a lower price, and all awards shrink to pay for them.",
}


@dataclass(frozen=True)
class Answer:
    figures: Table
    """One row."""
    why: Sequence[str]
    steps: Table | None = None
    """How the election model came to the price."""


class _Award(Protocol):
    @property
    def offered_mw(self) -> float: ...
    @property
    def cleared_mw(self) -> float: ...
    @property
    def reason(self) -> str: ...


def lead_of(report: Report) -> tuple[Answer | None, Table | None, list[Table]]:
    """What a page leads with, which is the answer or else a headline, and the tables that follow."""
    if answer := answer_of(report):
        return answer, None, worth_showing(report.tables())
    return None, *headline_and_rest(report.tables())


def answer_of(report: Report) -> Answer | None:
    match report:
        case BraResult() | BraStatement():
            return _pjm(report)
        case FcaResult() | FcaStatement():
            return _isone(report)
        case SpotResult() | SpotStatement():
            return _nyiso(report)
        case EnergyResult() | EnergyStatement() | RealTimeResult():
            return _energy(report)
    return None


def _pjm(report: BraResult | BraStatement) -> Answer:
    own = {award.zone for award in report.awards.values()}
    prices = {name: zone.price for name, zone in report.zones.items() if zone.adder or not zone.parent}
    if isinstance(report, BraStatement):
        prices = {name: zone.price for name, zone in report.zones.items() if name in own} or prices
        earned = sum(award.revenue + award.make_whole for award in report.awards.values())
        figures, why = _yours(report.awards, earned, "a year")
    else:
        figures = _totals(report.cleared_mw, report.cost_to_load + report.make_whole, "a year")
        dearer = [f"{name} by ${zone.adder:,.2f}" for name, zone in report.zones.items() if zone.adder]
        why = [_SUBSIDY_RULES[report.subsidy_rule]]
        why += [f"Import limits raise the price over the parent zone's in {', '.join(dearer)}."] if dearer else []
    # Zones that share their prices are told of once.
    alike: dict[tuple[Step, ...], list[str]] = {}
    for name in prices:
        alike.setdefault(tuple(_election(report, name)), []).append(name)
    steps = [(_some(names), *step) for shared, names in alike.items() for step in shared]
    columns = [Column("zone"), Column("step"), Column("price", "$/MW-day", 2)]
    return _answer(
        [*_prices(prices, "$/MW-day", 2), *figures], why, Table("election", columns, steps) if steps else None
    )


def _election(report: BraResult | BraStatement, name: str) -> Iterator[Step]:
    zone = report.zones[name]
    if zone.subsidized_price is None or zone.subsidized_price == zone.competitive_price:
        return
    yield "With subsidized offers at their reference price", zone.competitive_price
    yield "Subsidized MW come back, and share the same cost to load", zone.subsidized_price
    if isinstance(zone, ZoneResult):
        for step in zone.steps[:_MOST_STEPS]:
            who = _some(list(step.removed))
            yield f"{step.removed_mw:,.1f} MW offered at ${step.offer_price:,.2f} leave: {who}", step.price
        if len(zone.steps) > _MOST_STEPS:
            yield f"After {len(zone.steps) - _MOST_STEPS:,} more steps", zone.price
    elif zone.price != zone.subsidized_price:
        own = [each for each, award in report.awards.items() if award.status == "removed" and award.zone == name]
        yield "Dearer offers that did not elect leave" + f", of yours {_some(own)}" * bool(own), zone.price


def _isone(report: FcaResult | FcaStatement) -> Answer:
    prices = {name: zone.price for name, zone in (report.zones or {}).items()} or {"": report.price}
    if isinstance(report, FcaStatement):
        figures, why = _yours(report.awards, sum(award.revenue for award in report.awards.values()), "a year")
        if report.price != report.auction_price:
            moved = f"the clock's price of ${report.auction_price:,.3f} to ${report.price:,.3f}"
            why.append(f"The Alternative Price Rule {report.trigger} moved {moved}.")
    else:
        figures, why = _totals(report.cleared_mw, report.cost_to_load, "a year"), [report.price_reason]
    return _answer([*_prices(prices, "$/kW-month", 3), *figures], why)


def _nyiso(report: SpotResult | SpotStatement) -> Answer:
    prices = {name: zone.price for name, zone in report.zones.items()}
    charges = [each.amount for each in report.penalties.values()] + [each.amount for each in report.shortfalls.values()]
    if isinstance(report, SpotStatement):
        figures, why = _yours(report.awards, sum(award.revenue for award in report.awards.values()), "this month")
    else:
        figures, why = _totals(report.cleared_mw, report.revenue, "this month"), []
    figures += [(Column("penalties and shortfalls", *_DOLLARS), sum(charges))] * any(charges)
    why += [f"{name}: {each.reason}" for name, each in report.penalties.items()][:_MOST_REASONS]
    return _answer([*_prices(prices, "$/kW-month", 2), *figures], why)


def _energy(report: EnergyResult | EnergyStatement | RealTimeResult) -> Answer:
    (rule, pricing), *_ = rules_of(report).items()
    lmps = [price for prices in pricing.lmp.values() for price in prices]
    figures: list[Figure] = [(Column("mean price", "$/MWh", 2), fmean(lmps))]
    mwh = {name: sum(each.mw) * report.period_hours for name, each in report.dispatch.items()}
    why = [f"Under {rule} pricing, LMPs over all buses and periods run from ${min(lmps):,.2f} to ${max(lmps):,.2f}."]
    if isinstance(report, Result):
        figures += [(Column("supplied", "MWh", 1), sum(each for each in mwh.values() if each > 0))]
        figures += [(Column("load pays", *_DOLLARS), pricing.load_payment)]
        figures += [(Column("offered cost", *_DOLLARS), report.total_cost)]
    else:
        paid = sum(each.revenue for each in pricing.settlement.values())
        figures += [(Column("you sold, net", "MWh", 1), sum(mwh.values()))]
        figures += [(Column("you earn" if paid >= 0 else "you pay", *_DOLLARS), abs(paid))]
        why += _reasons({name: report.dispatch[name].reason for name in sorted(mwh, key=lambda name: -abs(mwh[name]))})
    return _answer(figures, why)


def _prices(prices: Mapping[str, float], unit: str, places: int) -> list[Figure]:
    figures: list[Figure] = [
        (Column(f"price in {name}" if name else "price", unit, places), price) for name, price in prices.items()
    ]
    if len(figures) <= _MOST_PRICES:
        return figures
    dearest = max(prices, key=prices.__getitem__)
    return [figures[0], (Column(f"highest price, in {dearest}", unit, places), prices[dearest])]


def _totals(cleared_mw: float, cost: float, period: str) -> list[Figure]:
    return [(Column("cleared", *_MW), cleared_mw), (Column(f"load pays, {period}", *_DOLLARS), cost)]


def _yours(awards: Mapping[str, _Award], earned: float, period: str) -> tuple[list[Figure], list[str]]:
    """What did not clear is what needs explaining, so it comes first."""
    offered, cleared = (sum(getattr(each, name) for each in awards.values()) for name in ("offered_mw", "cleared_mw"))
    figures: list[Figure] = [(Column(f"you cleared, of {offered:,.1f} MW", *_MW), cleared)]
    figures.append((Column(f"you earn, {period}", *_DOLLARS), earned))
    order = sorted(awards, key=lambda name: awards[name].cleared_mw - awards[name].offered_mw)
    return figures, _reasons({name: awards[name].reason for name in order})


def _reasons(reasons: Mapping[str, str]) -> list[str]:
    lines = [f"{name}: {reason}" for name, reason in reasons.items()]
    more = [f"The reasons for your {len(lines) - _MOST_REASONS:,} other resources are under Awards."]
    return lines[:_MOST_REASONS] + more * (len(lines) > _MOST_REASONS)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + f" and {len(names) - 3:,} more" * (len(names) > 3)


def _answer(figures: Iterable[Figure], why: Sequence[str], steps: Table | None = None) -> Answer:
    columns, cells = zip(*figures, strict=True)
    return Answer(Table("answer", columns, [cells]), why, steps)
