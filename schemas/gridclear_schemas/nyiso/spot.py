"""The case of an ICAP spot auction, and the faults that lie between its fields and rows."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from gridclear_schemas.errors import Problem
from gridclear_schemas.nyiso.ptid import breaches, standing, told
from gridclear_schemas.nyiso.spot_book import (
    FACTS,
    ClearedMonth,
    CurveParameters,
    Locality,
    SpotBook,
    SpotOffer,
    SpotResource,
    SpotSegment,
)
from gridclear_schemas.resources import Fault, contradictions, in_row
from gridclear_schemas.validation import repeats
from gridclear_schemas.zones import tree_problems, unknown_zone, zone_problem

__all__ = ["ClearedMonth", "CurveParameters", "Locality", "SpotCase", "SpotOffer", "SpotResource", "SpotSegment"]


class SpotCase(SpotBook):
    """NYISO's monthly ICAP spot auction, with offer floors and their penalties."""

    def _problems(self) -> Iterator[Problem]:
        yield from tree_problems(self.zones)
        for number, zone in enumerate(self.zones, 1):
            if (zone.demand_curve is None) == (zone.curve is None):
                yield zone_problem(number, zone, "demand_curve", "give either demand_curve or curve")
            if zone.curve and zone.curve.max_price < zone.curve.reference_price:
                yield zone_problem(number, zone, "curve", "max_price is under reference_price")
        yield from repeats("history", (f"{row.resource} {row.month}" for row in self.history), "month")
        for number, past in enumerate(self.history, 1):
            if past.month >= self.month:
                yield from in_row("history", number, past.resource, [("month", f"must lie before {self.month}")])
        yield from repeats("resources", (each.resource for each in self.resources), "resource")
        for number, row in enumerate(self.resources, 1):
            yield from in_row("resources", number, row.resource, _fact_faults(self, row))

        under: dict[int, list[Fault]] = defaultdict(list)
        if self.floor_enforcement == "reject":
            for breach in breaches(self):
                under[breach.row].append(("price", f"{told(self, breach)}; raise them, or leave them out"))
        offered: dict[str, Decimal] = defaultdict(Decimal)
        for number, offer in enumerate(self.offers, 1):
            offered[offer.resource] += offer.mw
            faults = [*_fact_faults(self, offer), *_offer_faults(self, offer, offered[offer.resource]), *under[number]]
            yield from in_row("offers", number, offer.resource, faults)


def _fact_faults(case: SpotCase, row: SpotResource) -> Iterator[Fault]:
    facts, zones = case.facts[row.resource], [zone.name for zone in case.zones]
    yield from contradictions(row, facts, FACTS)
    if facts.zone is None:
        yield "zone", "is missing"
    elif row.zone is not None and row.zone not in zones:
        yield "zone", unknown_zone(row.zone, zones)
    if row.sold_ahead_mw and facts.qualified_mw is not None and row.sold_ahead_mw > facts.qualified_mw:
        yield "sold_ahead_mw", f"{row.sold_ahead_mw} is over the {facts.qualified_mw} MW qualified"
    if row.shortfall_found and not facts.sold_ahead_mw:
        yield "shortfall_found", "needs sold_ahead_mw"


def _offer_faults(case: SpotCase, offer: SpotOffer, offered: Decimal) -> Iterator[Fault]:
    facts = case.facts[offer.resource]
    if facts.eligible is False:
        yield "resource", "is not eligible: when the window opened, its enrollment was incomplete, late or untested"
    elif facts.qualified_mw is not None:
        ahead = standing(case, offer.resource).counted_ahead if facts.sold_ahead_mw else 0
        if offered + ahead > facts.qualified_mw:
            sold = f", with {ahead} MW sold ahead" if ahead else ""
            yield "mw", f"brings the offer to {offered} MW{sold}, over the {facts.qualified_mw} MW qualified"
