"""What moved between two results of one kind."""

from dataclasses import dataclass

from gridclear_schemas.base import Cell, Column, Output, Report, Table

_MONEY = ("$", 2)


@dataclass(slots=True)
class Move:
    """One cell of a result's tables. A side that has no such cell is None."""

    table: str
    row: str
    column: str
    unit: str
    base: Cell = None
    scenario: Cell = None
    change: float | None = None
    """The scenario less the base. MW or money that one side lacks count as 0 there."""


class Gain(Output):
    """One party's money, $. What it pays is negative."""

    base: float
    scenario: float
    gain: float


class Difference(Report):
    """Each list follows the order of the result's tables and columns, with each column's greatest change first."""

    base_hash: str | None = None
    scenario_hash: str | None = None
    prices: list[Move]
    quantities: list[Move]
    """MW and MWh."""
    money: list[Move]
    other: list[Move]
    """Statuses, triggers, counts and ratios."""
    load: Gain | None = None
    """In a market where load pays."""
    gains: dict[str, Gain]
    """The participants whose money moved, with the most at stake first."""
    warnings: tuple[str, ...] = ()

    @property
    def is_empty(self) -> bool:
        return not (self.prices or self.quantities or self.money or self.other or self.gains)

    def tables(self) -> list[Table]:
        sides = [Column(name, *_MONEY) for name in Gain.model_fields]
        parties = [("load", "all", self.load)] if self.load and self.load.gain else []
        parties += [("participant", name, each) for name, each in self.gains.items()]
        gains = [(name, side, each.base, each.scenario, each.gain) for side, name, each in parties]
        return [
            _moves("prices", self.prices, 3),
            Table("gains", [Column("name"), Column("party"), *sides], gains),
            _moves("quantities", self.quantities, 1),
            _moves("money", self.money, 2),
            _moves("other", self.other, None),
        ]


def _moves(name: str, moves: list[Move], places: int | None) -> Table:
    columns = [*map(Column, ("table", "row", "column", "unit"))]
    columns += [Column(side, places=places) for side in ("base", "scenario", "change")]
    return Table(name, columns, [[getattr(move, column.name) for column in columns] for move in moves])
