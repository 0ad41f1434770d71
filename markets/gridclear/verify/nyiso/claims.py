"""A spot auction's case as the checker reads it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from heapq import nlargest

from gridclear.verify.crossing import Area
from gridclear_schemas.nyiso.spot import Locality, SpotCase


def twelfth_largest(awards: Iterable[Decimal]) -> Decimal:
    return nlargest(12, [*awards, *[Decimal(0)] * 12])[-1]


@dataclass(frozen=True)
class Holding:
    """One resource's MW."""

    lawfully_ahead: Decimal
    short: Decimal
    on_curve: Decimal
    free: Decimal
    floored: Decimal


@dataclass(frozen=True)
class Market:
    case: SpotCase

    @cached_property
    def holdings(self) -> dict[str, Holding]:
        holdings = {}
        for name, facts in self.case.facts.items():
            free = twelfth_largest(self.case.past_awards.get(name, ())) if facts.offer_floor else Decimal("Infinity")
            free = Decimal(0) if facts.eligible is False else free
            sold = facts.sold_ahead_mw or Decimal(0)
            lawful = min(sold, free)
            on_curve = sold if facts.shortfall_found == "after-auction" else lawful
            size = self.case.offered_mw[name] if facts.qualified_mw is None else facts.qualified_mw - on_curve
            size *= facts.eligible is not False
            unbound = min(size, free - lawful)
            holdings[name] = Holding(lawful, sold - lawful, on_curve, unbound, size - unbound)
        return holdings

    @cached_property
    def above(self) -> dict[str, list[str]]:
        """Each zone, and all that hold it."""
        parents, above = {zone.name: zone.parent for zone in self.case.zones}, {}
        for name in parents:
            above[name] = [name]
            while parent := parents[above[name][-1]]:
                above[name].append(parent)
        return above

    def zone_of(self, resource: str) -> str:
        return self.case.facts[resource].zone or ""

    def nested(self, amounts: Iterable[tuple[str, float]]) -> dict[str, float]:
        """From the amounts of resources, each zone's with all below it."""
        totals = dict.fromkeys(self.above, 0.0)
        for resource, amount in amounts:
            for zone in self.above[self.zone_of(resource)]:
                totals[zone] += amount
        return totals

    @cached_property
    def areas(self) -> list[Area]:
        ahead = self.nested((name, float(each.on_curve)) for name, each in self.holdings.items())
        return [Area(zone.name, zone.parent, ahead[zone.name], _corners(zone)) for zone in self.case.zones]

    @cached_property
    def ptids(self) -> list[list[str]]:
        members: dict[object, list[str]] = defaultdict(list)
        for name, facts in self.case.facts.items():
            members[facts.owner, facts.zone, facts.ptid or (name,)].append(name)
        return list(members.values())

    def group_of(self, owner: str) -> set[str]:
        group = {owner}
        while joined := [names for names in self.case.affiliates if group & set(names) and set(names) - group]:
            group.update(*joined)
        return group


def _corners(zone: Locality) -> list[tuple[float, float]]:
    if zone.curve is None:
        return [(float(each.mw), float(each.price)) for each in zone.demand_curve or ()]
    posted = zone.curve
    zero = posted.requirement_mw * posted.zero_crossing_pct / 100
    top = zero - (zero - posted.requirement_mw) * posted.max_price / posted.reference_price
    return [(float(top), float(posted.max_price)), (float(zero), 0)]
