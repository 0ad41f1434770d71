"""The rows and parameters of a Base Residual Auction. `bra` makes checked cases of them."""

from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from gridclear_schemas.base import Case, Listed, Model
from gridclear_schemas.columns import ASKED, OFFERED, PER_SEGMENT, Headings, ResourceName, ZoneName
from gridclear_schemas.fields import (
    DeliveryYear,
    Exact,
    Mw,
    OfferedMw,
    OfferPrice,
    Percent,
    Price,
    Ratio,
    TenthsMw,
)
from gridclear_schemas.pjm.load_zones import LoadZone
from gridclear_schemas.provenance import Provenance
from gridclear_schemas.resources import Owned, gathered
from gridclear_schemas.zones import MAX_ZONES, DemandCurve, TreeZone

ResourceType = Literal["generation", "demand-response", "energy-efficiency"]
PastAuctions = Annotated[tuple[Annotated[Decimal, Exact("MW", positive=True)], ...], Field(min_length=3, max_length=3)]

_TENTH = Decimal("0.1")


class Planning(Model):
    """The planning parameters from which a zone's VRR curve is drawn."""

    reliability_requirement_mw: Annotated[Decimal, Exact("MW", positive=True), Headings("Reliability Requirement")]
    """Reliability requirement, UCAP MW."""
    gross_cone: Price
    """Gross cost of new entry, UCAP $/MW-day."""
    net_cone: Price
    """Net cost of new entry, UCAP $/MW-day."""
    ee_addback_mw: Annotated[Mw, Headings("EE Addback")] = Decimal(0)
    """Energy efficiency addback, MW. It moves the curve right."""
    prd_mw: Annotated[Mw, Headings("PRD")] = Decimal(0)
    """Price-responsive demand, MW. Times `fpr`, it moves the curve left."""
    eas_value: Annotated[Price | None, Headings("E&AS Value", "E&AS")] = None
    """Energy and ancillary revenue, $/MW-day, for the curve of 2028/2029. Needed only where it is over gross CONE."""


class BraZone(TreeZone):
    """The RTO, or a locational deliverability area."""

    cetl_mw: Annotated[Mw | None, Headings("CETL", "Import Limit")] = None
    """Capacity emergency transfer limit, MW. Every zone but the root has one."""
    demand_curve: DemandCurve | None = None
    """The VRR curve as points `{mw, price}`, MW and $/MW-day. Give this or `planning`."""
    planning: Planning | None = None
    """The parameters of the VRR curve. Give these or `demand_curve`."""
    reference_price: Annotated[OfferPrice | None, Headings("MOPR Floor", "MOPR Price", "Floor Price")] = None
    """The floor on subsidized offers, $/MW-day. If absent: Net CONE × `balancing_ratio`, else the parent's."""
    offer_cap: Annotated[OfferPrice | None, Headings("MSOC")] = None
    """The default offer cap, $/MW-day. If absent: the parent's."""
    grandfathered_mw: Mw = Decimal(0)
    """For `load_zones`: transfer rights into the zone that are grandfathered, and so not load's, MW."""
    upgrade_mw: Annotated[Mw, Headings("QTU", "QTU Equivalents")] = Decimal(0)
    """The same for qualifying transmission upgrades, MW."""
    ictr_mw: Annotated[Mw, Headings("ICTR", "ICTRs")] = Decimal(0)
    """The same for incremental rights, MW. They shrink to what is left."""
    other_make_whole: Annotated[Decimal, Exact("$/day")] = Decimal(0)
    """For `load_zones`: make-whole in the zone, outside its children, that no offer here accounts for, $/day."""


class ResourceFacts(Owned):
    """What the operator knows of a resource. Each fact may stand in `resources` or on an offer."""

    zone: ZoneName | None = None
    """The innermost zone that holds it."""
    subsidized: Annotated[bool | None, Headings("Subsidy", "State Subsidy", "MOPR")] = None
    """Whether the subsidy rule applies to it. If absent, it does not."""
    qualified_mw: Annotated[TenthsMw | None, Headings("Qualified UCAP", "Qualified Capacity")] = None
    """The most that it may offer, UCAP MW."""
    must_offer: bool | None = None
    """Whether it must offer all its qualified MW. If absent, it need not."""
    planned: bool | None = None
    """Whether it is yet to be built. If absent, it exists."""
    resource_type: ResourceType | None = None
    """If absent, generation. Only existing generation is ever capped."""
    reference_price: Annotated[OfferPrice | None, Headings("MOPR Floor", "MOPR Price", "Floor Price")] = None
    """Its own floor if subsidized, in place of its zone's, $/MW-day."""
    offer_cap: Annotated[OfferPrice | None, Headings("MSOC")] = None
    """Its unit-specific offer cap, in place of its zone's, $/MW-day."""
    provenance: Provenance = None
    """Whether its figures are real or synthetic. It changes no result."""


FACTS = tuple(name for name in ResourceFacts.model_fields if name != "resource")


class Segment(Model):
    """One segment of an offer, as a participant sends it."""

    resource: ResourceName
    """The resource that offers."""
    mw: Annotated[
        OfferedMw | None, PER_SEGMENT, OFFERED, Headings("UCAP", "UCAP MW", "MW UCAP", "Offered UCAP", "Max MW")
    ] = None
    """UCAP MW, in tenths. Give this or `icap_mw`."""
    price: Annotated[OfferPrice, PER_SEGMENT, ASKED, Headings("$/MW-day")]
    """$/MW-day of UCAP, in cents."""
    min_mw: Annotated[TenthsMw | None, PER_SEGMENT, Headings("Minimum MW", "Min Block MW")] = None
    """Makes the segment a block: if it clears less than this, it is made whole. MW, in the offer's own measure."""
    icap_mw: Annotated[OfferedMw | None, PER_SEGMENT, Headings("ICAP", "MW ICAP", "Offered ICAP")] = None
    """Installed MW, in tenths, with `eford` or `accreditation_factor`."""
    eford: Annotated[Ratio | None, Headings("Forced Outage Rate")] = None
    """Forced outage rate, 0 to 1. UCAP = ICAP × (1 − EFORd)."""
    accreditation_factor: Annotated[Ratio | None, Headings("ELCC", "ELCC Rating", "AUCAP Factor")] = None
    """0 to 1. UCAP = ICAP × the factor."""

    def in_ucap(self, mw: Decimal | None) -> Decimal:
        """MW in this offer's measure, as UCAP to the nearest tenth."""
        factor = self.accreditation_factor if self.eford is None else 1 - self.eford
        if mw is None or factor is None:
            return mw or Decimal(0)
        return (mw * factor).quantize(_TENTH, ROUND_HALF_UP)

    @property
    def ucap_mw(self) -> Decimal:
        return self.mw or self.in_ucap(self.icap_mw)


class Offer(Segment, ResourceFacts):
    """A segment, which in a case file may carry the facts of its resource."""


class Election(Listed):
    """A resource that stays in, whatever subsidized resources do to the price."""

    resource: ResourceName
    """The resource that elects."""

    answer_headings = ("Elect", "Elects", "Elected", "Election", "Electing")


class ImpactPosting(Model):
    """What the Clearing Price Impact Factor is worked out from."""

    past_cleared_mw: PastAuctions
    """Cleared in the rest of the RTO in each of the last three auctions, MW."""
    subsidized_mw: Mw | None = None
    """MW. If absent: the qualified MW of the subsidized resources in the root zone."""
    outside_mw: Mw | None = None
    """For the sensitivity: MW on the root's curve that are expected to clear in zones with an adder."""


class ZoneLimits(NamedTuple):
    reference_price: Decimal | None
    reference_zone: str
    """The zone whose reference price this is."""
    offer_cap: Decimal | None


class BraBook(Case):
    """Everything in an auction but its subsidy rule."""

    delivery_year: DeliveryYear
    """Such as 2021/2022. It fixes the days, and the shape of the VRR curve."""
    parameters_year: DeliveryYear | None = None
    """The year for which the parameters were published. If it is not `delivery_year`, the result warns."""
    irm_pct: Percent | None = None
    """Installed reserve margin, %. Needed for `planning` up to 2024/2025."""
    fpr: Annotated[Decimal, Exact(most=2, positive=True)] | None = None
    """Forecast pool requirement. Needed with `prd_mw`."""
    price_cap: Price | None = None
    """Clips every curve from above, $/MW-day."""
    price_floor: Price | None = None
    """Clips every curve from below, and runs right without end, $/MW-day."""
    balancing_ratio: Ratio | None = None
    """B, 0 to 1. A zone with `planning` and no `reference_price` takes Net CONE × B."""
    impact_factor: ImpactPosting | None = None
    """If given, an auction posts the Clearing Price Impact Factor before its window opens."""
    zones: Annotated[tuple[BraZone, ...], Field(min_length=1, max_length=MAX_ZONES)]
    """The RTO and the areas nested in it."""
    resources: tuple[ResourceFacts, ...] = ()
    """The facts of each resource."""
    offers: tuple[Offer, ...]
    """Up to ten segments for each resource."""
    elections: tuple[Election, ...] = ()
    """The resources that made the Clearing Price Impact Election."""
    load_zones: Annotated[tuple[LoadZone, ...], Field(max_length=MAX_ZONES)] = ()
    """If given, the result says what each pays."""

    @cached_property
    def facts(self) -> dict[str, ResourceFacts]:
        """Each resource's facts, gathered from the rows that state them."""
        return gathered((*self.resources, *self.offers), FACTS)

    @cached_property
    def zone_limits(self) -> dict[str, ZoneLimits]:
        """The reference price and default cap that hold in each zone."""
        zones = {zone.name: zone for zone in self.zones}

        def limits(zone: BraZone) -> ZoneLimits:
            held = limits(zones[zone.parent]) if zone.parent else ZoneLimits(None, zone.name, None)
            reference = zone.reference_price
            if reference is None and zone.planning and self.balancing_ratio is not None:
                reference = (zone.planning.net_cone * self.balancing_ratio).quantize(Decimal("0.01"), ROUND_HALF_UP)
            if reference is not None:
                held = held._replace(reference_price=reference, reference_zone=zone.name)
            return held if zone.offer_cap is None else held._replace(offer_cap=zone.offer_cap)

        return {name: limits(zone) for name, zone in zones.items()}

    def reference_price_of(self, facts: ResourceFacts) -> Decimal | None:
        """The floor on a resource's offers, if it is subsidized."""
        if not facts.subsidized:
            return None
        own = facts.reference_price
        return self.zone_limits[facts.zone or ""].reference_price if own is None else own

    @cached_property
    def has_offer_caps(self) -> bool:
        stated = (each.offer_cap for each in self.facts.values()), (zone.offer_cap for zone in self.zones)
        return any(cap is not None for caps in stated for cap in caps)

    def offer_cap_of(self, facts: ResourceFacts) -> Decimal | None:
        """The cap on a resource's offers if its owner is pivotal. Only existing generation has one."""
        if facts.planned or facts.resource_type not in (None, "generation"):
            return None
        return self.zone_limits[facts.zone or ""].offer_cap if facts.offer_cap is None else facts.offer_cap

    @property
    def needs_reference_prices(self) -> bool:
        return True
