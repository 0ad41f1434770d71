"""The rows and parameters of an ICAP spot auction. Quantities are UCAP MW, and prices $/kW-month."""

from collections import defaultdict
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from gridclear_schemas.base import Case, Model
from gridclear_schemas.columns import ASKED, OFFERED, PER_SEGMENT, Headings, Owner, ResourceName, ZoneName
from gridclear_schemas.fields import Exact, Name, OfferedMw, TenthsMw
from gridclear_schemas.nyiso.months import Month
from gridclear_schemas.provenance import Provenance
from gridclear_schemas.resources import Label, Owned, gathered
from gridclear_schemas.zones import MAX_ZONES, DemandCurve, TreeZone

SpotPrice = Annotated[Decimal, Exact("$/kW-month", places=2, most=1e4)]
CurvePrice = Annotated[Decimal, Exact("$/kW-month", most=1e4, positive=True)]


class CurveParameters(Model):
    """A demand curve, as NYISO posts it."""

    requirement_mw: Annotated[Decimal, Exact("MW", positive=True)]
    """The minimum requirement, UCAP MW."""
    reference_price: CurvePrice
    """The price at the requirement, $/kW-month."""
    max_price: CurvePrice
    """The curve's top, $/kW-month."""
    zero_crossing_pct: Annotated[Decimal, Exact("%", least=100.01, most=1000)]
    """Where the price reaches 0, as % of the requirement, such as 112."""


class Locality(TreeZone):
    """The New York Control Area, or a locality in it."""

    demand_curve: DemandCurve | None = None
    """Points `{mw, price}`, MW and $/kW-month. Give this or `curve`."""
    curve: CurveParameters | None = None
    """Give this or `demand_curve`."""


class SpotResource(Owned):
    """What the operator knows of a resource. Each fact may stand in `resources` or on an offer."""

    zone: ZoneName | None = None
    """The innermost zone that holds it."""
    ptid: Label | None = None
    """The point at which its owner offers it with others. If absent, it stands alone."""
    qualified_mw: Annotated[TenthsMw | None, Headings("Qualified UCAP")] = None
    """The most that it may sell, MW. If absent: what it offers, and what it sold ahead."""
    offer_floor: Annotated[SpotPrice | None, Headings("Floor", "Floor Price")] = None
    """This month's floor, $/kW-month. In the service it comes from the enrollment, unless it is given here."""
    eligible: bool | None = None
    """False for an SCR whose data are missing or late. It can sell nothing."""
    sold_ahead_mw: TenthsMw | None = None
    """Certified for a strip, monthly or bilateral sale, MW. What is ineligible or floored is a shortfall."""
    shortfall_found: Literal["before-auction", "after-auction"] | None = None
    """If absent: before the auction."""
    enrolled_by: Name | None = None
    """The service sets this where another aggregator holds an enrollment of this name, which it did not apply."""
    provenance: Provenance = None
    """Whether its figures are real or synthetic. It changes no result."""


FACTS = tuple(name for name in SpotResource.model_fields if name != "resource")


class SpotSegment(Model):
    """One point of an offer, as a participant sends it."""

    resource: ResourceName
    """The resource that offers."""
    mw: Annotated[OfferedMw, PER_SEGMENT, OFFERED, Headings("UCAP", "UCAP MW", "MW UCAP", "Offered UCAP")]
    """UCAP MW, in tenths."""
    price: Annotated[SpotPrice, PER_SEGMENT, ASKED, Headings("$/kW-month")]
    """$/kW-month, in cents."""


class SpotOffer(SpotSegment, SpotResource):
    """A point, which in a case file may carry the facts of its resource."""


class ClearedMonth(Model):
    """A month that counts toward the end of a floor."""

    resource: Annotated[ResourceName, Headings("SCR")]
    """The SCR."""
    month: Month
    """An earlier month."""
    cleared_mw: TenthsMw
    """What cleared at or over its floor, with what cleared of the MW that were free of it, MW."""


class SpotBook(Case):
    """What `spot` makes a checked case of."""

    kind: Literal["nyiso-spot"]
    month: Month
    """Such as 2015-07."""
    floor_enforcement: Literal["reject", "monitor"] = "reject"
    """Whether an offer under a floor is refused, or accepted and then penalized."""
    affiliates: tuple[Annotated[tuple[Owner, ...], Field(min_length=1)], ...] = ()
    """Lists of affiliated participants. Lists that share a name are one group."""
    zones: Annotated[tuple[Locality, ...], Field(min_length=1, max_length=MAX_ZONES)]
    """The control area and the localities nested in it."""
    resources: tuple[SpotResource, ...] = ()
    """The facts of each resource."""
    offers: tuple[SpotOffer, ...]
    """A resource may offer several points."""
    history: tuple[ClearedMonth, ...] = ()
    """The duration ledger. The service takes a resource's rows from its own, unless there are some here."""

    @cached_property
    def facts(self) -> dict[str, SpotResource]:
        return gathered((*self.resources, *self.offers), FACTS)

    @cached_property
    def points(self) -> list[SpotOffer]:
        """The offers, in an order that owes nothing to the rows'."""
        return sorted(self.offers, key=lambda offer: (offer.resource, offer.price, offer.mw))

    @cached_property
    def offered_mw(self) -> dict[str, Decimal]:
        offered = dict.fromkeys(self.facts, Decimal(0))
        for offer in self.offers:
            offered[offer.resource] += offer.mw
        return offered

    @cached_property
    def past_awards(self) -> dict[str, list[Decimal]]:
        past: dict[str, list[Decimal]] = defaultdict(list)
        for row in self.history:
            past[row.resource].append(row.cleared_mw)
        return dict(past)
