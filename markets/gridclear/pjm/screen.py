"""Before the BRA: who failed to offer, and whose offers are capped."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from gridclear.clearing.arrays import Ints
from gridclear.pjm.book import NO_CAP, Book, build_book
from gridclear.pjm.market_power import mitigate_market_power
from gridclear.pjm.vrr import zone_tree
from gridclear_schemas.pjm.bra import BraCase
from gridclear_schemas.pjm.bra_result import MarketPower, MissedOffer
from gridclear_schemas.pjm.vintages import vrr_shape

NO_ELECTIONS = "Elections have no effect under the subsidy rule"


@dataclass(frozen=True)
class Screened:
    book: Book
    price: Ints
    """Each segment's own price, or its cap."""
    market_power: MarketPower | None
    missed_must_offers: dict[str, MissedOffer]
    warnings: list[str]


def screen(case: BraCase) -> Screened:
    tree = zone_tree(case)
    book = build_book(case, tree)
    price, market_power = mitigate_market_power(book, tree) if (book.offer_cap < NO_CAP).any() else (book.price, None)
    missed = missed_must_offers(case)
    return Screened(book, price, market_power, missed, [*_must_offer_warnings(missed), *_case_warnings(case, book)])


def missed_must_offers(case: BraCase) -> dict[str, MissedOffer]:
    """An existing resource that must offer is reported for what it left out. No offer is made up for it."""
    bound = {name: facts for name, facts in case.facts.items() if facts.must_offer and not facts.planned}
    offered: dict[str, Decimal] = defaultdict(Decimal)
    for offer in case.offers if bound else ():
        offered[offer.resource] += offer.ucap_mw
    return {
        name: MissedOffer(
            participant=facts.participant or name,
            qualified_mw=float(facts.qualified_mw),
            offered_mw=float(offered[name]),
        )
        for name, facts in sorted(bound.items())
        if facts.qualified_mw and offered[name] < facts.qualified_mw
    }


def review_submission(case: BraCase, table: str) -> Iterator[str]:
    """What a participant should know of its own rows before the gate closes."""
    if table == "elections":
        if case.elections and case.subsidy_rule != "election":
            yield f"{NO_ELECTIONS} {case.subsidy_rule}."
        return
    limits = {name: (case.offer_cap_of(facts), case.reference_price_of(facts)) for name, facts in case.facts.items()}
    for offer in case.offers:
        cap, reference = limits[offer.resource]
        if cap is not None and offer.price > cap:
            yield (
                f"{offer.resource}: the offer of ${offer.price} is over its cap of ${cap}, "
                "and counts at the cap if its owner fails the pivotal supplier test."
            )
        if case.needs_reference_prices and reference is not None and offer.price < reference:
            yield f"{offer.resource}: the offer of ${offer.price} is subsidized, and is mitigated to ${reference}."
    yield from _must_offer_warnings(missed_must_offers(case))


def _must_offer_warnings(missed: dict[str, MissedOffer]) -> Iterator[str]:
    for name, each in missed.items():
        yield f"{name} must offer {each.qualified_mw:,.1f} MW, but offered {each.offered_mw:,.1f} MW."


def _case_warnings(case: BraCase, book: Book) -> Iterator[str]:
    if case.parameters_year not in (None, case.delivery_year):
        yield (
            f"The parameters are those of {case.parameters_year}, but the rules and the days those of"
            f" {case.delivery_year}. For that year's auction, start from its own parameters."
        )
    if (shape := vrr_shape(case.delivery_year)) and shape.is_second_hand and any(zone.planning for zone in case.zones):
        yield f"The VRR curve of {case.delivery_year} is second-hand: it follows summaries of PJM's filing."
    if not case.offers:
        yield "There are no offers, so every price is the top of a demand curve."
    if case.subsidy_rule == "election":
        for name in sorted({each.resource for each in case.elections} - set(book.resources)):
            yield f"{name} elected but made no offer."
    elif case.elections:
        yield f"{NO_ELECTIONS} {case.subsidy_rule}."
    if case.needs_reference_prices:
        zones = {each.zone or "" for each in case.facts.values() if each.subsidized and each.reference_price is None}
        for zone in sorted(zones):
            if (limits := case.zone_limits[zone]).reference_zone != zone:
                taken = f"{limits.reference_zone}, ${limits.reference_price}"
                yield f"{zone} has no reference price, so it takes that of {taken}."
