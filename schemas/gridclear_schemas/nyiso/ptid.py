"""Which MW are under a floor, and which offers break it. Intake and the penalty both ask."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from gridclear_schemas.nyiso.spot_book import SpotBook, SpotOffer

MONTHS_TO_GO_FREE = 12
_ZERO = Decimal(0)


def freed_mw(monthly_awards: Iterable[Decimal]) -> Decimal:
    """MW that cleared in any twelve months are free: the twelfth-largest award."""
    largest = sorted(monthly_awards, reverse=True)
    return largest[MONTHS_TO_GO_FREE - 1] if len(largest) >= MONTHS_TO_GO_FREE else _ZERO


class Standing(NamedTuple):
    """A resource's MW as the auction opens."""

    shortfall: Decimal
    """Sold ahead, though ineligible or under a floor."""
    counted_ahead: Decimal
    """Sold ahead, and counted on the demand curve. A shortfall that was found in time is not."""
    free: Decimal
    """May be offered at any price."""
    floored: Decimal


def standing(case: SpotBook, resource: str) -> Standing:
    facts = case.facts[resource]
    sold = facts.sold_ahead_mw or _ZERO
    freed = freed_mw(case.past_awards.get(resource, ())) if facts.offer_floor else None
    shortfall = sold if facts.eligible is False else _ZERO if freed is None else max(_ZERO, sold - freed)
    counted = sold if facts.shortfall_found == "after-auction" else sold - shortfall
    left = case.offered_mw[resource] if facts.qualified_mw is None else max(_ZERO, facts.qualified_mw - counted)
    if facts.eligible is False:
        left = _ZERO
    free = left if freed is None else min(left, max(_ZERO, freed - sold))
    return Standing(shortfall, counted, free, left - free)


class Breach(NamedTuple):
    """MW of one offer that lie under the floor that holds for them."""

    row: int
    offer: SpotOffer
    mw: Decimal
    floor: Decimal


def breaches(case: SpotBook) -> Iterator[Breach]:
    """Lay a PTID's offers, cheapest first, along the MW offered, from the free ones up through each floor.

    What then lies under its floor is the least that must be raised for the PTID to comply. A resource offers its free
    MW first, and those that it leaves out cover nothing.
    """
    members: dict[object, list[str]] = defaultdict(list)
    for name, facts in case.facts.items():
        members[(facts.owner, facts.zone, facts.ptid) if facts.ptid else name].append(name)
    offers: dict[str, list[tuple[int, SpotOffer]]] = defaultdict(list)
    for row, offer in enumerate(case.offers, 1):
        offers[offer.resource].append((row, offer))
    for names in members.values():
        floors = {name: case.facts[name].offer_floor or _ZERO for name in names}
        if not any(floors.values()):
            continue
        free = {name: min(case.offered_mw[name], standing(case, name).free) for name in names}
        stack = [(floors[name], case.offered_mw[name] - free[name]) for name in names]
        stack += [(_ZERO, mw) for mw in free.values()]
        stack.sort(reverse=True)
        points = [(o.price, floors[name], name, o.mw, row, o) for name in names for row, o in offers[name]]
        for *_, row, offer in sorted(points):
            left = offer.mw
            while left and stack:
                floor, room = stack.pop()
                taken = min(left, room)
                left -= taken
                if room > taken:
                    stack.append((floor, room - taken))
                if taken and offer.price < floor:
                    yield Breach(row, offer, taken, floor)


def told(case: SpotBook, breach: Breach) -> str:
    ptid = case.facts[breach.offer.resource].ptid
    where = f" at PTID {ptid}" if ptid else ""
    return f"{breach.mw} MW at ${breach.offer.price} lie under the offer floor of ${breach.floor}{where}"
