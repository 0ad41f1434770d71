"""The faults of a Base Residual Auction's case that lie between its fields and rows."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal

from gridclear_schemas.errors import Problem, suggestion
from gridclear_schemas.pjm.bra_book import FACTS, BraBook, BraZone, Offer, ResourceFacts
from gridclear_schemas.pjm.load_zones import load_zone_problems
from gridclear_schemas.pjm.vintages import VRR_SHAPES, vrr_shape
from gridclear_schemas.resources import Fault, contradictions
from gridclear_schemas.validation import repeats
from gridclear_schemas.zones import tree_problems, unknown_zone, zone_problem

MAX_SEGMENTS = 10


def problems(case: BraBook) -> Iterator[Problem]:
    if case.price_cap is not None and case.price_floor is not None and case.price_floor > case.price_cap:
        yield Problem(f"{case.price_floor} is over the price_cap of {case.price_cap}", column="price_floor")
    tree = list(tree_problems(case.zones))
    yield from tree
    for row, zone in enumerate(case.zones, 1):
        yield from (zone_problem(row, zone, *fault) for fault in _zone_faults(case, zone))
    if case.load_zones and not tree:
        yield from load_zone_problems(case.load_zones, case.zones)
    yield from repeats("resources", (each.resource for each in case.resources), "resource")
    yield from _resource_problems(case, zones_hold=not tree)
    yield from _offer_problems(case)
    yield from _election_problems(case)


def _zone_faults(case: BraBook, zone: BraZone) -> Iterator[Fault]:
    if zone.parent and zone.cetl_mw is None:
        yield "cetl_mw", "is missing; give 0 if the zone can import nothing"
    if not zone.parent and zone.cetl_mw:
        yield "cetl_mw", "the root has no parent to import from; leave it out, or give the zone a parent"
    if (zone.demand_curve is None) == (zone.planning is None):
        yield "demand_curve", "give either demand_curve or planning"
    if zone.planning is None:
        return
    shape = vrr_shape(case.delivery_year)
    if shape is None:
        first, last = VRR_SHAPES[0].first_year, VRR_SHAPES[-1].last_year
        known = f"{first}/{first + 1} to {last}/{last + 1}"
        yield (
            "planning",
            f"the VRR curve is known for {known}; for {case.delivery_year} give explicit points as demand_curve",
        )
    elif shape.from_reserve_margin and case.irm_pct is None:
        yield "planning", f"the VRR curve of {case.delivery_year} needs the case's irm_pct"
    if (eas := zone.planning.eas_value) is not None:
        net = max(Decimal(0), zone.planning.gross_cone - eas)
        if abs(net - zone.planning.net_cone) > Decimal("0.01"):
            yield "planning", f"gross_cone less eas_value makes net_cone {net}; mend it, or leave eas_value out"
    if zone.planning.prd_mw and case.fpr is None:
        yield "planning", "prd_mw needs the case's fpr"
    elif zone.planning.prd_mw * (case.fpr or 0) >= zone.planning.reliability_requirement_mw * Decimal("0.98"):
        yield "planning", "prd_mw takes away the whole reliability requirement"


def _resource_problems(case: BraBook, *, zones_hold: bool) -> Iterator[Problem]:
    zones = dict.fromkeys(zone.name for zone in case.zones)
    seen: set[str] = set()
    for table, rows in (("resources", case.resources), ("offers", case.offers)):
        for number, row in enumerate(rows, 1):
            facts = case.facts[row.resource]
            faults = [] if facts is row else list(contradictions(row, facts, FACTS))
            if row.zone is not None and row.zone not in zones:
                faults.append(("zone", unknown_zone(row.zone, list(zones))))
            if row.resource not in seen:
                seen.add(row.resource)
                if facts.zone is None and table == "offers" and case.resources:
                    listed = suggestion(row.resource, (each.resource for each in case.resources))
                    faults.append(("resource", f"has no zone and is not in the resources table{listed}"))
                elif facts.zone is None:
                    faults.append(("zone", "is missing"))
                elif zones_hold and facts.zone in zones:
                    faults += _missing_facts(case, facts)
            for column, message in faults:
                yield Problem(message, table=table, row=number, resource=row.resource, column=column)


def _missing_facts(case: BraBook, facts: ResourceFacts) -> Iterator[Fault]:
    if facts.must_offer and facts.qualified_mw is None:
        yield "qualified_mw", "is missing; it says how much a must_offer resource must offer"
    if not facts.subsidized:
        return
    if case.needs_reference_prices and case.reference_price_of(facts) is None:
        yield "reference_price", f"is missing for a subsidized resource; give it here or on zone {facts.zone}"
    if case.impact_factor and case.impact_factor.subsidized_mw is None and facts.qualified_mw is None:
        yield "qualified_mw", "is missing; the impact factor needs it, or its own subsidized_mw"


def _offer_problems(case: BraBook) -> Iterator[Problem]:
    segments: Counter[str] = Counter()
    offered: dict[str, Decimal] = defaultdict(Decimal)
    for number, offer in enumerate(case.offers, 1):
        faults = list(_segment_faults(offer))
        segments[offer.resource] += 1
        if segments[offer.resource] > MAX_SEGMENTS:
            faults.append(
                (
                    "resource",
                    f"this is segment {segments[offer.resource]}; at most ten (10) segments are allowed",
                )
            )
        if (qualified := case.facts[offer.resource].qualified_mw) is not None:
            offered[offer.resource] += offer.ucap_mw
            if offered[offer.resource] > qualified:
                faults.append(
                    (
                        "mw",
                        f"brings the offer to {offered[offer.resource]} MW, over the {qualified} MW qualified",
                    )
                )
        for column, message in faults:
            yield Problem(message, table="offers", row=number, resource=offer.resource, column=column)


def _segment_faults(offer: Offer) -> Iterator[Fault]:
    factors = (offer.eford is not None) + (offer.accreditation_factor is not None)
    size = offer.mw or offer.icap_mw
    if size is None:
        yield "mw", "is missing; give mw, or icap_mw with eford or accreditation_factor"
        return
    if offer.mw and (offer.icap_mw or factors):
        yield "mw", "is UCAP already; give mw alone, or icap_mw with eford or accreditation_factor"
    elif offer.icap_mw and factors != 1:
        yield "icap_mw", "needs one of eford and accreditation_factor"
    elif not offer.ucap_mw:
        yield "icap_mw", "comes to 0.0 MW of UCAP"
    if offer.min_mw and offer.min_mw > size:
        yield "min_mw", f"{offer.min_mw} is over the segment's {size} MW"


def _election_problems(case: BraBook) -> Iterator[Problem]:
    yield from repeats("elections", (each.resource for each in case.elections), "resource")
    for number, election in enumerate(case.elections, 1):
        facts = case.facts.get(election.resource)
        if facts is None:
            message = f"is an unknown resource{suggestion(election.resource, case.facts)}"
        elif facts.subsidized:
            message = "is subsidized; only an unsubsidized resource can elect"
        else:
            continue
        yield Problem(message, table="elections", row=number, resource=election.resource, column="resource")
