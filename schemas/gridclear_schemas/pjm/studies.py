"""The cases and results of the comparison of subsidy rules, and of the Clearing Price Impact Factor."""

from collections.abc import Iterator
from typing import Literal

from gridclear_schemas.base import Case, Column, Output, Result, Table
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import Mw
from gridclear_schemas.pjm.bra import PastAuctions, SubsidyRule
from gridclear_schemas.pjm.bra_result import MONEY, MW, PRICE, BraResult
from gridclear_schemas.zones import DemandCurve


class CompareResult(Result):
    baseline: SubsidyRule
    rules: dict[SubsidyRule, BraResult]
    """The whole result under each rule."""
    gains: dict[str, dict[SubsidyRule, float]]
    """Each participant's revenue and make-whole under each rule, less the baseline's, $."""
    load_gains: dict[SubsidyRule, float]
    """What load saves against the baseline, make-whole included, $."""

    def tables(self) -> list[Table]:
        def side_by_side(name: str, key: str, unit: tuple[str, int], rows: list[tuple[str | float, ...]]) -> Table:
            return Table(name, [Column(key), *(Column(rule, *unit) for rule in self.rules)], rows)

        results, zones = self.rules.values(), self.rules[self.baseline].zones
        totals = [Column("subsidy_rule"), Column("cleared_mw", *MW), Column("cost_to_load", *MONEY)]
        totals += [Column("make_whole", *MONEY), Column(f"load_gain_over_{self.baseline}", *MONEY)]
        totals += [Column("added_block_cost", *MONEY)]
        loads = [each.load_zones for each in results if each.load_zones]
        by_load_zone = [
            side_by_side(title, "load_zone", unit, [(z, *(getattr(each[z], name) for each in loads)) for z in loads[0]])
            for title, name, unit in (("net_load_prices", "net_load_price", PRICE), ("load_costs", "cost", MONEY))
            if loads
        ]
        by_stake = sorted(self.gains.items(), key=lambda item: -max(map(abs, item[1].values())))
        return [
            Table(
                "rules",
                totals,
                [
                    (r, each.cleared_mw, each.cost_to_load, each.make_whole, self.load_gains[r], each.added_block_cost)
                    for r, each in self.rules.items()
                ],
            ),
            side_by_side("prices", "zone", PRICE, [(z, *(each.zones[z].price for each in results)) for z in zones]),
            side_by_side("cleared", "zone", MW, [(z, *(each.zones[z].cleared_mw for each in results)) for z in zones]),
            *by_load_zone,
            side_by_side(
                f"gains_over_{self.baseline}",
                "participant",
                MONEY,
                [(name, *gains.values()) for name, gains in by_stake],
            ),
        ]


class ImpactFactorCase(Case):
    """How far subsidized resources could lower the price under the election model."""

    kind: Literal["impact-factor"]
    subsidized_mw: Mw
    """Subsidized capacity in the rest of the RTO, MW."""
    past_cleared_mw: PastAuctions
    """Cleared in the rest of the RTO in each of the last three auctions, MW."""
    demand_curve: DemandCurve | None = None
    """The VRR curve, as points `{mw, price}` in MW and $/MW-day, for the sensitivity."""
    outside_mw: Mw | None = None
    """MW on that curve that clear in zones with an adder, and so do not share the cost. If absent, 0."""

    def _problems(self) -> Iterator[Problem]:
        if self.demand_curve and (self.outside_mw or 0) >= self.demand_curve[0].mw > 0:
            yield Problem("must be under the MW of the curve's first point", column="outside_mw")


class ImpactPoint(Output):
    """If the auction clears at this point of the curve, and every resource elects."""

    competitive_price: float
    cleared_mw: float
    impact_factor_pct: float
    subsidized_price: float
    """The lowest price that a resource which elects can get. One that offered under it risks nothing either way."""


class ImpactFactorResult(Result):
    subsidized_mw: float
    mean_cleared_mw: float
    impact_factor_pct: float
    sensitivity: list[ImpactPoint]

    def tables(self) -> list[Table]:
        factor = Column("impact_factor_pct", "%", 2)
        points = [
            Column("competitive_price", *PRICE),
            Column("cleared_mw", *MW),
            factor,
            Column("subsidized_price", *PRICE),
        ]
        return [
            Table(
                "impact_factor",
                [Column("subsidized_mw", *MW), Column("mean_cleared_mw", *MW), factor],
                [(self.subsidized_mw, self.mean_cleared_mw, self.impact_factor_pct)],
            ),
            Table("sensitivity", points, [tuple(dict(point).values()) for point in self.sensitivity]),
        ]
