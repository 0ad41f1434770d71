"""The result of a Base Residual Auction. Quantities are UCAP MW, prices $/MW-day, money $ a delivery year."""

from dataclasses import dataclass
from typing import Literal

from gridclear_schemas.base import Column, Output, Report, Result, Table, table_of
from gridclear_schemas.pjm.bra import SubsidyRule
from gridclear_schemas.pjm.load_zones import LoadZoneResult, load_zone_tables
from gridclear_schemas.zones import CurveCorner

Status = Literal["cleared", "partial", "not-cleared", "passed-over", "removed"]

MW, PRICE, MONEY = ("MW", 1), ("$/MW-day", 2), ("$", 2)


# A book may have a million of these, and dataclasses are made several times faster than models.
@dataclass(slots=True)
class SegmentAward:
    mw: float
    price: float
    cleared_mw: float
    min_mw: float | None = None
    capped_price: float | None = None
    """Where the offer cap lowered the price."""
    mitigated_price: float | None = None
    """Where the reference price raised it."""
    competitive_mw: float | None = None
    """Cleared in the mitigated run, where that differs from `cleared_mw`."""
    as_offered_mw: float | None = None
    """Cleared in the run as offered, where that differs from `cleared_mw`."""


@dataclass(slots=True)
class Award:
    participant: str
    zone: str
    offered_mw: float
    cleared_mw: float
    price: float
    revenue: float
    make_whole_mw: float
    """What its blocks cleared short of their minimums."""
    held_back_mw: float
    """What the election would have removed, had its zone not needed it."""
    make_whole: float
    status: Status
    reason: str
    segments: list[SegmentAward]


@dataclass(slots=True)
class ParticipantTotal:
    cleared_mw: float
    revenue: float
    make_whole: float


class ElectionStep(Output):
    """One removal."""

    offer_price: float
    removed: dict[str, float]
    removed_mw: float
    cleared_mw: float
    """What the price region has left."""
    price: float


class ZonePrices(Output):
    """What every participant may see of a zone."""

    parent: str | None = None
    price: float
    adder: float
    """Over the parent's price."""
    unrounded_price: float
    """Money is worked out from this."""
    competitive_price: float | None = None
    """In the mitigated run."""
    subsidized_price: float | None = None
    """In the election model, once subsidized MW are back and before any removal."""
    as_offered_price: float | None = None


class ZoneResult(ZonePrices):
    price_region: str
    offered_mw: float
    cleared_mw: float
    """In the zone and all below it."""
    own_cleared_mw: float
    """In the zone and none below it."""
    revenue: float
    """Paid for `own_cleared_mw`."""
    cetl_mw: float
    """It counts on the curve, beside `cleared_mw`. The root's is 0."""
    demand_curve: list[CurveCorner]
    steps: list[ElectionStep]
    """The removals of the price region that this zone heads."""
    block_gap: float = 0
    """$ a day of surplus that the choice among blocks may have missed. 0 means that it is proven best."""


class PivotalOwner(Output):
    supply_mw: float
    residual_supply_index: float


class PivotalTest(Output):
    supply_mw: float
    demand_mw: float
    failed: dict[str, PivotalOwner]


class CappedOffer(Output):
    resource: str
    participant: str
    mw: float
    price: float
    capped_price: float


class MarketPower(Output):
    unmitigated_prices: dict[str, float]
    """Each zone's unrounded price before any cap."""
    capped_prices: dict[str, float]
    """Each zone's unrounded price with every cap applied."""
    tests: dict[str, PivotalTest]
    capped_offers: list[CappedOffer]


class MissedOffer(Output):
    participant: str
    qualified_mw: float
    offered_mw: float


def _zone_table(zones: dict[str, ZonePrices] | dict[str, ZoneResult], *more: Column) -> Table:
    prices = ("price", "adder", "competitive_price", "subsidized_price", "as_offered_price")
    return table_of("zones", "zone", zones, [Column("parent"), *(Column(name, *PRICE) for name in prices), *more])


def _award_table(awards: dict[str, Award]) -> Table:
    columns = [
        Column("participant"),
        Column("zone"),
        Column("offered_mw", *MW),
        Column("cleared_mw", *MW),
        Column("price", *PRICE),
        Column("revenue", *MONEY),
        Column("make_whole", *MONEY),
        Column("status"),
        Column("reason"),
    ]
    return table_of("awards", "resource", awards, columns)


class BraResult(Result):
    delivery_year: str
    days: int
    subsidy_rule: SubsidyRule
    cleared_mw: float
    cost_to_load: float
    make_whole: float
    """Paid apart from `cost_to_load`."""
    added_block_cost: float | None = None
    """Under `election` and `pro-rata`, which hold `cost_to_load`: the blocks' make-whole, less the mitigated run's."""
    pro_rata_factor: float | None = None
    zones: dict[str, ZoneResult]
    load_zones: dict[str, LoadZoneResult] | None = None
    runs: dict[Literal["mitigated", "as-offered"], dict[str, float]]
    """Each zone's unrounded price in each clearing on which the rule rests."""
    participants: dict[str, ParticipantTotal]
    awards: dict[str, Award]
    market_power: MarketPower | None = None
    missed_must_offers: dict[str, MissedOffer]

    def tables(self) -> list[Table]:
        totals = [Column("cleared_mw", *MW), Column("cost_to_load", *MONEY), Column("make_whole", *MONEY)]
        head = [Column("subsidy_rule"), *totals, Column("added_block_cost", *MONEY), Column("pro_rata_factor", "", 6)]
        revenue = [Column("cleared_mw", *MW), Column("revenue", *MONEY), Column("make_whole", *MONEY)]
        missed = [Column("participant"), Column("qualified_mw", *MW), Column("offered_mw", *MW)]
        return [
            table_of("summary", "delivery_year", {self.delivery_year: self}, head),
            _zone_table(self.zones, Column("cleared_mw", *MW)),
            *load_zone_tables(self.load_zones),
            self._step_table(),
            _award_table(self.awards),
            table_of("participants", "participant", self.participants, revenue),
            *self._market_power_tables(),
            table_of("missed_must_offers", "resource", self.missed_must_offers, missed),
        ]

    def _step_table(self) -> Table:
        columns = [
            Column("price_region"),
            Column("step", "", 0),
            Column("removed"),
            Column("offer_price", *PRICE),
        ]
        columns += [Column("removed_mw", *MW), Column("cleared_mw", *MW), Column("price", *PRICE)]
        rows = [
            (
                name,
                number,
                ", ".join(step.removed),
                step.offer_price,
                step.removed_mw,
                step.cleared_mw,
                step.price,
            )
            for name, zone in self.zones.items()
            for number, step in enumerate(zone.steps, 1)
        ]
        return Table("election_steps", columns, rows)

    def _market_power_tables(self) -> list[Table]:
        if self.market_power is None:
            return []
        failed = [
            (zone, owner, each.supply_mw, test.supply_mw, test.demand_mw, each.residual_supply_index)
            for zone, test in self.market_power.tests.items()
            for owner, each in test.failed.items()
        ]
        columns = [Column("zone"), Column("participant"), Column("own_mw", *MW), Column("supply_mw", *MW)]
        columns += [Column("demand_mw", *MW), Column("residual_supply_index", "", 4)]
        moved = [Column("resource"), Column("participant"), Column("mw", *MW)]
        moved += [Column("price", *PRICE), Column("capped_price", *PRICE)]
        return [
            Table("pivotal_suppliers", columns, failed),
            Table(
                "capped_offers",
                moved,
                [tuple(dict(each).values()) for each in self.market_power.capped_offers],
            ),
        ]


class BraStatement(Report):
    """A participant's view: the prices, and its own awards."""

    delivery_year: str
    days: int
    subsidy_rule: SubsidyRule
    zones: dict[str, ZonePrices]
    participants: dict[str, ParticipantTotal]
    awards: dict[str, Award]
    missed_must_offers: dict[str, MissedOffer]

    def tables(self) -> list[Table]:
        return [_zone_table(self.zones), _award_table(self.awards)]
