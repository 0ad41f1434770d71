"""The result of a Forward Capacity Auction. Prices are $/kW-month, and money is $ a year."""

from collections.abc import Mapping
from typing import Literal

from gridclear_schemas.base import Column, Output, Report, Result, Table, table_of
from gridclear_schemas.isone.fca import DelistKind
from gridclear_schemas.isone.history import MW, Trigger, YearOutcome, trigger_table

Ending = Literal["short-supply", "exit", "demand-curve", "floor", "zero"]
FcaStatus = Literal["cleared", "partial", "not-cleared", "de-listed", "retained"]

_PRICE, _MONEY = ("$/kW-month", 3), ("$", 2)


class Round(Output):
    """The clock at the end of a round."""

    start_price: float
    end_price: float
    supply_mw: float
    demand_mw: float
    excess_mw: float


class BidAward(Output):
    mw: float
    price: float | None = None
    delist: DelistKind | None = None
    rejected: bool
    cleared_mw: float
    denied: bool | None = None
    """Of a rejected bid, whether the clock reached it."""
    zone_mw: float | None = None
    """In a zone with a limit, what stays when that zone's clock runs alone."""


class FcaAward(Output):
    participant: str
    zone: str | None = None
    offered_mw: float
    cleared_mw: float
    """The MW that stay, and take on the obligation."""
    price: float
    revenue: float
    status: FcaStatus
    reason: str
    bids: list[BidAward]


class FcaPrices(Output):
    """What every participant may see. With zones, these are the prices of the rest of the pool."""

    commitment_period: str | None = None
    trigger: Trigger
    auction_price: float
    """Where the clock stops against net ICR, before any APR."""
    price: float
    payment_price: float
    """`price`, prorated if the clock stopped at the floor."""

    def _summary(self, *more: Column) -> Table:
        columns = [Column("trigger"), *(Column(name, *_PRICE) for name in ("auction_price", "price", "payment_price"))]
        return table_of("summary", "auction", {self.commitment_period or "FCA": self}, [*columns, *more])


def _award_table(awards: dict[str, FcaAward]) -> Table:
    amounts = [Column("offered_mw", *MW), Column("cleared_mw", *MW), Column("price", *_PRICE)]
    columns = [Column("participant"), *amounts, Column("revenue", *_MONEY), Column("status"), Column("reason")]
    if any(each.zone for each in awards.values()):
        columns.insert(1, Column("zone"))
    return table_of("awards", "resource", awards, columns)


class FcaZonePrices(Output):
    trigger: Trigger
    """An import-constrained zone's own. Any other zone has the pool's, or none where its limit sets its price."""
    price: float
    payment_price: float


def _zone_tables(zones: Mapping[str, FcaZonePrices] | None, *more: Column) -> list[Table]:
    columns = [Column("trigger"), Column("price", *_PRICE), Column("payment_price", *_PRICE), *more]
    return [table_of("zones", "zone", zones, columns)] if zones else []


class AuctionOutcome(YearOutcome):
    """One clock and its APR: the pool's, or an import-constrained zone's own."""

    auction_price: float
    price: float
    payment_price: float
    cleared_mw: float
    shortage_mw: float
    """What the supply that counts lacks of the requirement."""
    ending: Ending
    """What stopped the clock."""
    last_new_exit_price: float | None = None
    """Under APR-1 and APR-2, where the last in-market new offer left."""
    curve_start_price: float | None = None
    """Under APR-3, where the constant-cost demand curve began."""
    price_reason: str
    rounds: list[Round]


class FcaZoneResult(FcaZonePrices):
    cleared_mw: float
    cost_to_load: float
    """Paid to the zone's resources."""
    reason: str
    auction: AuctionOutcome | None = None
    """An import-constrained zone's own, against its local sourcing requirement."""


class FcaResult(FcaPrices, AuctionOutcome, Result):
    net_icr_mw: float
    cost_to_load: float
    zones: dict[str, FcaZoneResult] | None = None
    awards: dict[str, FcaAward]

    def tables(self) -> list[Table]:
        cleared, cost = Column("cleared_mw", *MW), Column("cost_to_load", *_MONEY)
        summary = self._summary(cleared, Column("shortage_mw", *MW), cost)
        own = {name: zone.auction for name, zone in (self.zones or {}).items() if zone.auction}
        period = self.commitment_period or "FCA"
        return [
            Table("summary", [*summary.columns, Column("reason")], [(*summary.rows[0], self.price_reason)]),
            *_zone_tables(self.zones, cleared, cost, Column("reason")),
            trigger_table({period: self, **{f"{period} in {name}": each for name, each in own.items()}}),
            _round_table({"": self, **{f" in {name}": each for name, each in own.items()}}),
            _award_table(self.awards),
        ]


def _round_table(auctions: Mapping[str, AuctionOutcome]) -> Table:
    columns = [Column("start_price", *_PRICE), Column("end_price", *_PRICE)]
    columns += [Column(name, *MW) for name in ("supply_mw", "demand_mw", "excess_mw")]
    rounds = {f"{n}{where}": each for where, auction in auctions.items() for n, each in enumerate(auction.rounds, 1)}
    return table_of("rounds", "round", rounds, columns)


class FcaStatement(FcaPrices, Report):
    """A participant's view: the prices, and its own awards."""

    zones: dict[str, FcaZonePrices] | None = None
    awards: dict[str, FcaAward]

    def tables(self) -> list[Table]:
        return [self._summary(), *_zone_tables(self.zones), _award_table(self.awards)]
