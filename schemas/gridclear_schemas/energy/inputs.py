"""The parameters and tables of an energy case, and what follows from them."""

from decimal import Decimal
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from gridclear_schemas.base import Case
from gridclear_schemas.energy.fields import MINUTES_A_DAY, EnergyPrice, PeriodMinutes, Power, PricingRule
from gridclear_schemas.energy.network import Bus, DcLine, Line, Outage, Topology, topology
from gridclear_schemas.energy.offers import (
    Bid,
    EnergyResource,
    Generator,
    Storage,
    StorageOffer,
    StorageTerms,
    UnitOffer,
    UnitTerms,
)
from gridclear_schemas.energy.reserves import Reserve
from gridclear_schemas.fields import Exact, Ratio

MOST_BUSES = 100_000


class Unit(NamedTuple):
    name: str
    participant: str
    bus: str
    terms: UnitTerms


class Bidder(NamedTuple):
    name: str
    participant: str
    bus: str
    steps: list[Bid]
    """By price, then MW."""


class EnergyInputs(Case):
    kind: Literal["energy"]
    pricing: Annotated[tuple[PricingRule, ...], Field(min_length=1)] = ("restricted",)
    """The rules to price by, side by side. The first is the one that pays."""
    period_minutes: PeriodMinutes = Decimal(60)
    """The length of a period: 5, 10, 15, 30 or 60."""
    gap: Ratio = Decimal("0.0001")
    """The search for a commitment stops once its cost is proven to be within this share of the least."""
    hull_gap: Ratio = Decimal("0.00000001")
    """The same for the dual value of `convex-hull`."""
    time_limit_s: Annotated[Decimal, Exact("s", most=86_400, positive=True)] = Decimal(600)
    """Seconds in the solver for the search for a commitment, and as many again for that for `convex-hull` prices."""
    threads: Annotated[Decimal, Exact(places=0, least=1, most=64)] = Decimal(2)
    """The most cores to use. It changes neither the result nor the case's hash."""
    value_of_lost_load: Annotated[Decimal, Exact("$/MWh", most=1e6, positive=True)] | None = None
    """The cost of shedding load, $/MWh. If absent, a case whose load cannot be served is refused."""
    price_floor: EnergyPrice = Decimal(-1000)
    """Where prices are not unique, none is chosen under this, $/MWh."""
    price_cap: EnergyPrice = Decimal(10_000)
    """Where prices are not unique, none is chosen over this, $/MWh."""
    uplift_to_offline_units: bool = True
    """Whether a unit that is off in every period is paid its lost opportunity."""
    largest_contingency_mw: Power | None = None
    """MW. If absent: the most that any one unit can give in the period."""
    base_mva: Annotated[Decimal, Exact("MVA", most=1e6, positive=True)] = Decimal(100)
    """The base of the reactances. It matters only with a phase shift or an angle limit."""
    all_outages: bool = False
    """Whether to withstand the loss of any one line that leaves the network whole."""
    buses: Annotated[tuple[Bus, ...], Field(min_length=1, max_length=MOST_BUSES)]
    """The buses, with their load."""
    lines: tuple[Line, ...] = ()
    """The lines. Buses that no line joins are islands, each with its own balance."""
    dc_lines: tuple[DcLine, ...] = ()
    """The lines whose flow the market sets."""
    outages: tuple[Outage, ...] = ()
    """The lines whose loss, one at a time, the dispatch must withstand."""
    reserves: tuple[Reserve, ...] = ()
    """One row for each reserve product that is bought."""
    generators: tuple[Generator, ...] = ()
    """Units with their buses. In an auction these are the operator's own, and only staff can read them."""
    storage: tuple[Storage, ...] = ()
    """Storage with its buses. In an auction it is the operator's own, and only staff can read it."""
    resources: tuple[EnergyResource, ...] = ()
    """The bus and owner of each resource in `offers`, `storage_offers` and `bids`."""
    offers: tuple[UnitOffer, ...] = ()
    """One row for each unit that a participant offers."""
    storage_offers: tuple[StorageOffer, ...] = ()
    """One row for each store that a participant offers."""
    bids: tuple[Bid, ...] = ()
    """Price-sensitive demand and virtual bids."""

    unhashed: ClassVar[frozenset[str]] = frozenset({"threads"})

    @property
    def periods(self) -> int:
        return len(self.buses[0].load_mw)

    @property
    def period_hours(self) -> float:
        return float(self.period_minutes) / 60

    @property
    def periods_a_day(self) -> int:
        return MINUTES_A_DAY // int(self.period_minutes)

    @cached_property
    def stores(self) -> dict[str, StorageTerms]:
        """`storage` and `storage_offers` together."""
        return {**{row.name: row for row in self.storage}, **{row.resource: row for row in self.storage_offers}}

    @cached_property
    def units(self) -> list[Unit]:
        """`generators`, `offers` and the stores together, by name."""
        units = [Unit(row.name, row.participant or row.name, row.bus, row) for row in self.generators]
        units += [Unit(*self._placed[row.resource], row) for row in self.offers]
        units += [Unit(row.name, row.participant or row.name, row.bus, row.as_unit()) for row in self.storage]
        units += [Unit(*self._placed[row.resource], row.as_unit()) for row in self.storage_offers]
        return sorted(units, key=lambda unit: unit.name)

    @cached_property
    def bidders(self) -> list[Bidder]:
        steps: dict[str, list[Bid]] = {}
        for bid in sorted(self.bids, key=lambda bid: (bid.resource, bid.prices, bid.mw)):
            steps.setdefault(bid.resource, []).append(bid)
        return [Bidder(*self._placed[name], rows) for name, rows in steps.items()]

    @cached_property
    def units_and_bidders(self) -> list[Unit | Bidder]:
        return [*self.units, *self.bidders]

    @cached_property
    def topology(self) -> Topology:
        return topology(self.buses, self.lines)

    @cached_property
    def reference_buses(self) -> list[str]:
        """By island."""
        ranked = sorted(self.buses, key=lambda bus: (not bus.reference, -sum(bus.load_mw), bus.name))
        chosen = {self.topology.island[bus.name]: bus.name for bus in reversed(ranked)}
        return [chosen[island] for island in range(len(chosen))]

    @cached_property
    def outage_lines(self) -> list[str]:
        if self.all_outages:
            return sorted({line.name for line in self.lines} - self.topology.bridges)
        return sorted(outage.line for outage in self.outages)

    @cached_property
    def _placed(self) -> dict[str, tuple[str, str, str]]:
        return {row.resource: (row.resource, row.owner, row.bus) for row in self.resources}
