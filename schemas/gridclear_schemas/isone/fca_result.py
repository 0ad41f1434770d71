"""The result of a Forward Capacity Auction. Prices are $/kW-month, and money is $ a year."""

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


class FcaAward(Output):
    participant: str
    offered_mw: float
    cleared_mw: float
    """The MW that stay, and take on the obligation."""
    price: float
    revenue: float
    status: FcaStatus
    reason: str
    bids: list[BidAward]


class FcaPrices(Output):
    """What every participant may see."""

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
    return table_of("awards", "resource", awards, columns)


class FcaResult(FcaPrices, YearOutcome, Result):
    net_icr_mw: float
    cleared_mw: float
    shortage_mw: float
    """What supply lacks of net ICR."""
    cost_to_load: float
    ending: Ending
    """What stopped the clock."""
    last_new_exit_price: float | None = None
    """Under APR-1 and APR-2, where the last in-market new offer left."""
    curve_start_price: float | None = None
    """Under APR-3, where the constant-cost demand curve began."""
    price_reason: str
    rounds: list[Round]
    awards: dict[str, FcaAward]

    def tables(self) -> list[Table]:
        summary = self._summary(Column("cleared_mw", *MW), Column("shortage_mw", *MW), Column("cost_to_load", *_MONEY))
        clock = [Column("start_price", *_PRICE), Column("end_price", *_PRICE)]
        clock += [Column(name, *MW) for name in ("supply_mw", "demand_mw", "excess_mw")]
        return [
            Table("summary", [*summary.columns, Column("reason")], [(*summary.rows[0], self.price_reason)]),
            trigger_table({self.commitment_period or "FCA": self}),
            table_of("rounds", "round", {str(number): each for number, each in enumerate(self.rounds, 1)}, clock),
            _award_table(self.awards),
        ]


class FcaStatement(FcaPrices, Report):
    """A participant's view: the prices, and its own awards."""

    awards: dict[str, FcaAward]

    def tables(self) -> list[Table]:
        return [self._summary(), _award_table(self.awards)]
