"""The result of an ICAP spot auction. Quantities are UCAP MW, prices $/kW-month, and money $ for the month."""

from collections.abc import Mapping
from typing import Literal

from gridclear_schemas.base import Column, Output, Report, Result, Table, table_of
from gridclear_schemas.zones import CurveCorner

_MW, _PRICE, _MONEY = ("MW", 1), ("$/kW-month", 2), ("$", 2)


class LocalityPrice(Output):
    parent: str | None = None
    price: float
    unrounded_price: float
    """Money is worked out from this."""


class LocalityResult(LocalityPrice):
    """Its MW are those in the zone and all below it."""

    offered_mw: float
    cleared_mw: float
    sold_ahead_mw: float
    """They count on the curve, and are not paid here."""
    demand_curve: list[CurveCorner]


class PointAward(Output):
    mw: float
    price: float
    cleared_mw: float


class SpotAward(Output):
    participant: str
    zone: str
    offered_mw: float
    cleared_mw: float
    price: float
    revenue: float
    status: Literal["cleared", "partial", "not-cleared"]
    reason: str
    segments: list[PointAward]


class Duration(Output):
    """How far a floor is from its end."""

    participant: str
    offer_floor: float
    floored_mw: float
    """Under the floor in this auction."""
    counted_mw: float
    """What this month adds to the ledger."""
    months_cleared: int
    """With this one."""
    freed_mw: float
    """Free of the floor from next month."""


class Shortfall(Output):
    participant: str
    mw: float
    status: Literal["covered", "penalized"]
    amount: float
    reason: str


class Penalty(Output):
    """Attachment H. `zone` is the mitigated zone with the greatest fall that passes the test, if any does."""

    zone: str
    mw_under_floor: float
    price: float
    price_at_floors: float
    amount: float
    reason: str


class PenaltyWorking(Penalty):
    affiliates: list[str]
    sold_mw: float
    """What the group sold in this auction, in any zone."""
    prices_at_floors: dict[str, float]
    """Each zone's unrounded price in the second clearing."""


class _Accounts(Report):
    month: str
    awards: dict[str, SpotAward]
    shortfalls: dict[str, Shortfall]
    durations: dict[str, Duration]

    def _tables(self, penalties: Mapping[str, Penalty]) -> list[Table]:
        owner, status, reason = Column("participant"), Column("status"), Column("reason")
        price, amount = Column("price", *_PRICE), Column("amount", *_MONEY)
        sold = [Column("offered_mw", *_MW), Column("cleared_mw", *_MW), price, Column("revenue", *_MONEY)]
        tested = [Column("zone"), Column("mw_under_floor", *_MW), price, Column("price_at_floors", *_PRICE)]
        months = [Column("offer_floor", *_PRICE), Column("floored_mw", *_MW), Column("counted_mw", *_MW)]
        months += [Column("months_cleared", "", 0), Column("freed_mw", *_MW)]
        return [
            table_of("awards", "resource", self.awards, [owner, Column("zone"), *sold, status, reason]),
            table_of("penalties", "participant", penalties, [*tested, amount, reason]),
            table_of("shortfalls", "resource", self.shortfalls, [owner, Column("mw", *_MW), status, amount, reason]),
            table_of("durations", "resource", self.durations, [owner, *months]),
        ]


class SpotResult(_Accounts, Result):
    cleared_mw: float
    revenue: float
    """Paid for all awards."""
    zones: dict[str, LocalityResult]
    penalties: dict[str, PenaltyWorking]
    """For each aggregator that offered under a floor."""

    def tables(self) -> list[Table]:
        amounts = [Column(name, *_MW) for name in ("offered_mw", "cleared_mw", "sold_ahead_mw")]
        return [
            table_of("summary", "month", {self.month: self}, [Column("cleared_mw", *_MW), Column("revenue", *_MONEY)]),
            table_of("zones", "zone", self.zones, [Column("parent"), Column("price", *_PRICE), *amounts]),
            *self._tables(self.penalties),
        ]


class SpotStatement(_Accounts):
    """A participant's view: the prices, and its own awards, charges and floors."""

    zones: dict[str, LocalityPrice]
    penalties: dict[str, Penalty]

    def tables(self) -> list[Table]:
        zones = table_of("zones", "zone", self.zones, [Column("parent"), Column("price", *_PRICE)])
        return [zones, *self._tables(self.penalties)]
