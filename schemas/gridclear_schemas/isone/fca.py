"""The case of a Forward Capacity Auction."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from gridclear_schemas.base import Case, Model
from gridclear_schemas.columns import ASKED, OFFERED, PER_SEGMENT, Headings, ResourceName, ZoneName
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import DeliveryYear, Exact, Mw, Name, OfferedMw, TenthsMw
from gridclear_schemas.isone.history import RollOff, Year, history_problems
from gridclear_schemas.provenance import Provenance
from gridclear_schemas.resources import Fault, Owned, contradictions, gathered, in_row
from gridclear_schemas.validation import repeats
from gridclear_schemas.zones import MAX_ZONES, unknown_zone


def _hyphenated(kind: Any) -> Any:
    return kind.replace(" ", "-").replace("_", "-") if isinstance(kind, str) else kind


DelistKind = Literal["static", "dynamic", "permanent", "export", "administrative-export", "retirement"]
Delist = Annotated[DelistKind, BeforeValidator(_hyphenated)]
ClockPrice = Annotated[Decimal, Exact("$/kW-month", places=3, most=1e4)]

_EXIT = Headings("Exit Price", "De-list Price", "$/kW-month")
_FACTS = ("participant", "status", "qualified_mw", "out_of_market", "zone")
_MAY_NAME_NO_PRICE = ("retirement", "administrative-export")


class CapacityZone(Model):
    """An import-constrained or an export-constrained zone, or with neither limit the rest of the pool."""

    name: Annotated[Name, Headings("Zone", "Capacity Zone", "Zone Name")]
    """The zone's name."""
    local_sourcing_requirement_mw: Annotated[OfferedMw | None, Headings("LSR", "LSR MW")] = None
    """What an import-constrained zone must hold, MW."""
    maximum_capacity_limit_mw: Annotated[OfferedMw | None, Headings("MCL", "MCL MW")] = None
    """The most of an export-constrained zone that counts toward net ICR, MW."""
    carried_forward_mw: Mw | None = None
    """As the case's, for an import-constrained zone's own APR, MW."""
    history: tuple[Year, ...] = ()
    """As the case's, for an import-constrained zone's own APR. In CSV, a JSON list in one cell."""
    from_ledger: bool = False
    """The service sets this when it takes the zone's `history` and `carried_forward_mw` from its ledger."""

    @property
    def limit_mw(self) -> Decimal | None:
        return self.local_sourcing_requirement_mw or self.maximum_capacity_limit_mw


class FcaResource(Owned):
    """What the operator knows of a resource, and has decided. Each fact may stand in `resources` or on an offer."""

    status: Literal["existing", "new"] | None = None
    """Every resource needs one."""
    qualified_mw: Annotated[TenthsMw | None, Headings("Qualified Capacity")] = None
    """The most that it may offer, MW. What an existing resource does not bid of this stays in as a price taker."""
    out_of_market: Annotated[bool | None, Headings("OOM")] = None
    """Whether a new resource is out of market. If absent, it is not."""
    rejected: Annotated[bool | None, PER_SEGMENT] = None
    """Whether it is needed for reliability, so that each of its de-list bids is denied when the clock reaches it.
    On an offer, this holds for that bid alone."""
    delist: Delist | None = None
    """The kind of its priced bids, where they name none."""
    zone: ZoneName | None = None
    """Its capacity zone. Every resource needs one if the case has `zones`."""
    provenance: Provenance = None
    """Whether its figures are real or synthetic. It changes no result."""


class FcaBid(Model):
    """MW and the price at which they leave, as a participant sends them."""

    resource: ResourceName
    """The resource that bids."""
    mw: Annotated[OfferedMw, PER_SEGMENT, OFFERED, Headings("De-list MW")]
    """MW, in tenths."""
    price: Annotated[ClockPrice | None, PER_SEGMENT, ASKED, _EXIT] = None
    """The exit price, $/kW-month, in tenths of a cent. 0 is a price taker. A retirement or an administrative export
    may name none, and then leaves at any price."""
    delist: Annotated[Delist | None, PER_SEGMENT, Headings("De-list Type", "De-list Kind")] = None
    """The kind of an existing resource's de-list bid."""


class FcaOffer(FcaBid, FcaResource):
    """A bid, which in a case file may carry the facts of its resource."""


class Bid(NamedTuple):
    """A bid with all that decides its fate."""

    resource: str
    price: Decimal
    """Infinite for a bid that leaves at any price."""
    mw: Decimal
    delist: DelistKind | None
    rejected: bool


class FcaCase(Case):
    """ISO New England's Forward Capacity Auction, with the Alternative Price Rule."""

    kind: Literal["isone-fca"]
    net_icr_mw: OfferedMw
    """Net installed capacity requirement, MW."""
    cone: Annotated[Decimal, Exact("$/kW-month", most=1e4, positive=True)]
    """Cost of new entry, $/kW-month."""
    start_price: Annotated[Decimal, Exact("$/kW-month", places=3, most=1e4, positive=True)]
    """Where the clock starts, $/kW-month."""
    price_floor: ClockPrice = Decimal(0)
    """Where the clock stops at the latest, $/kW-month. Payments to a surplus are then prorated. 0 is no floor."""
    rounds: Annotated[int, Field(ge=1, le=1000)] = 10
    """The equal steps in which the clock would fall to the floor. They change no price and no award."""
    commitment_period: DeliveryYear | None = None
    """Such as 2012/2013. A market can publish each period once."""
    market: Name = "ISO-NE"
    """In the service, auctions of one market share a ledger."""
    carried_forward_mw: Mw | None = None
    """Excess out-of-market capacity carried into the first year of `history`, or with none into this auction, MW."""
    history: tuple[Year, ...] = ()
    """Earlier auctions, oldest first. With neither this nor `carried_forward_mw`, the service takes its ledger's."""
    from_ledger: bool = False
    """The service sets this when it takes `history` and `carried_forward_mw` from its ledger."""
    roll_off_years: RollOff | None = 4
    """The most years for which excess is carried. Null carries it without end."""
    zones: Annotated[tuple[CapacityZone, ...], Field(max_length=MAX_ZONES)] = ()
    """The capacity zones, of which one has no limit. If absent, the pool is one zone."""
    resources: tuple[FcaResource, ...] = ()
    """The facts of each resource."""
    offers: tuple[FcaOffer, ...]
    """New offers, price takers and de-list bids. A resource may have several."""

    ordered_tables = frozenset({"history"})

    @cached_property
    def facts(self) -> dict[str, FcaResource]:
        return gathered((*self.resources, *self.offers), _FACTS)

    @cached_property
    def _listed(self) -> dict[str, FcaResource]:
        return {each.resource: each for each in self.resources}

    def named_delist(self, offer: FcaOffer) -> DelistKind | None:
        listed = self._listed.get(offer.resource)
        return offer.delist or (listed.delist if listed and offer.price != 0 else None)

    def _bid(self, offer: FcaOffer) -> Bid:
        delist, listed = self.named_delist(offer), self._listed.get(offer.resource)
        if delist is None and offer.price and self.facts[offer.resource].status == "existing":
            delist = "dynamic"
        rejected = listed and listed.rejected if offer.rejected is None else offer.rejected
        price = Decimal("Infinity") if offer.price is None else offer.price
        return Bid(offer.resource, price, offer.mw, delist, bool(delist and rejected))

    @cached_property
    def bids(self) -> list[Bid]:
        """Every bid, and the existing MW that made none, in an order that owes nothing to the rows'."""
        bids = [self._bid(offer) for offer in self.offers]
        left = {name: each.qualified_mw or 0 for name, each in self.facts.items() if each.status == "existing"}
        for bid in bids:
            left[bid.resource] = left.get(bid.resource, 0) - bid.mw
        bids += [Bid(name, Decimal(0), Decimal(mw), None, False) for name, mw in left.items() if mw > 0]
        return sorted(bids, key=lambda bid: (bid.resource, bid.price, bid.mw, bid.delist or "", bid.rejected))

    def _problems(self) -> Iterator[Problem]:
        if self.price_floor > self.start_price:
            yield Problem(f"{self.price_floor} is over the start_price of {self.start_price}", column="price_floor")
        yield from history_problems("history", self.history, self.commitment_period)
        yield from self._zone_problems()
        yield from repeats("resources", (each.resource for each in self.resources), "resource")
        for number, row in enumerate(self.resources, 1):
            yield from in_row("resources", number, row.resource, self._fact_faults(row))
        offered: Counter[str] = Counter()
        for number, offer in enumerate(self.offers, 1):
            offered[offer.resource] += int(offer.mw * 10)
            faults = [*self._fact_faults(offer), *self._bid_faults(offer, Decimal(offered[offer.resource]) / 10)]
            yield from in_row("offers", number, offer.resource, faults)

    def _zone_problems(self) -> Iterator[Problem]:
        yield from repeats("zones", (zone.name for zone in self.zones), "name")
        free = [zone.name for zone in self.zones if zone.limit_mw is None]
        if self.zones and len(free) != 1:
            found = f"{', '.join(free)} have none" if free else "each has one"
            yield Problem(f"just one zone, the rest of the pool, must have no limit, but {found}", table="zones")
        for number, zone in enumerate(self.zones, 1):
            faults = [
                ("history", f"{each.resource} {each.message}")
                for each in history_problems("history", zone.history, self.commitment_period)
            ]
            if zone.local_sourcing_requirement_mw and zone.maximum_capacity_limit_mw:
                faults.append(("maximum_capacity_limit_mw", "give this or local_sourcing_requirement_mw, not both"))
            if not zone.local_sourcing_requirement_mw and (zone.history or zone.carried_forward_mw):
                column = "history" if zone.history else "carried_forward_mw"
                faults.append((column, "is for an import-constrained zone; the pool's stands in the case itself"))
            yield from in_row("zones", number, zone.name, faults)

    def _fact_faults(self, row: FcaResource) -> Iterator[Fault]:
        facts = self.facts[row.resource]
        yield from contradictions(row, facts, _FACTS)
        if self.zones and facts.zone is None:
            yield "zone", "is missing"
        elif row.zone is not None and row.zone not in (names := [zone.name for zone in self.zones]):
            yield "zone", unknown_zone(row.zone, names) if names else "needs the case's zones table"
        if facts.status is None:
            yield "status", "is missing; give existing or new"
        elif facts.status == "existing" and row.out_of_market:
            yield "out_of_market", "is for new resources alone"
        elif facts.status == "new" and (row.delist or row.rejected):
            yield "delist" if row.delist else "rejected", "is for existing resources; a new one leaves at its price"

    def _bid_faults(self, offer: FcaOffer, offered: Decimal) -> Iterator[Fault]:
        facts = self.facts[offer.resource]
        if offer.price is None and self.named_delist(offer) not in _MAY_NAME_NO_PRICE:
            yield "price", "is missing; give 0 for a price taker"
        elif offer.rejected and facts.status == "existing" and not self._bid(offer).delist:
            yield "rejected", "only a de-list bid can be rejected, and this is a price taker"
        if facts.qualified_mw is not None and offered > facts.qualified_mw:
            yield "mw", f"brings the offer to {offered} MW, over the {facts.qualified_mw} MW qualified"
