"""The tables of energy results, a day ahead and in real time."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from gridclear_schemas.base import Cell, Column, Table
from gridclear_schemas.energy.fields import PricingRule, Product, in_number_order
from gridclear_schemas.energy.outcomes import BindingLimit, Dispatch, ReserveCleared, Series

_MW, _PRICE, _MONEY = ("MW", 1), ("$/MWh", 2), ("$", 2)
_RULE, _PERIOD = Column("rule"), Column("period", "", 0)
_LEADING_ROWS = 10
_HEADLINE = {"total_cost": _MONEY, "objective": _MONEY, "proven_gap_pct": ("%", 4), "search": ("", None)}


class Priced(Protocol):
    @property
    def periods(self) -> int: ...
    @property
    def period_hours(self) -> float: ...
    @property
    def paying_rule(self) -> PricingRule | None: ...
    @property
    def dispatch(self) -> Mapping[str, Dispatch]: ...
    @property
    def pricing(self) -> Mapping[PricingRule, Any]:
        """Each has the fields of `Prices`, and a `settlement` by resource."""


def rules_of(report: Priced) -> dict[str, Any]:
    """The rule that pays comes first, also where a store of JSON has lost their order."""
    return dict(sorted(report.pricing.items(), key=lambda rule: rule[0] != report.paying_rule))


def _paying(report: Priced) -> Any:
    return next(iter(rules_of(report).values()))


def summary(report: Priced, **figures: Cell) -> Table:
    prices = [price for series in _paying(report).lmp.values() for price in series]
    cells = [(Column(name, *_HEADLINE.get(name, _MONEY)), value) for name, value in figures.items()]
    cells[1:1] = [
        (Column("lowest_lmp", *_PRICE), min(prices, default=None)),
        (Column("highest_lmp", *_PRICE), max(prices, default=None)),
        (Column("paying_rule"), report.paying_rule),
    ]
    cells += [
        (Column("periods", "", 0), report.periods),
        (Column("period_minutes", "", 0), round(60 * report.period_hours)),
    ]
    return Table("summary", [column for column, _ in cells], [[cell for _, cell in cells]])


def in_a_line(table: Table) -> str:
    cells = zip(table.columns, table.rows[0], strict=True)
    return ", ".join(
        f"{column.name} {column.show(cell)} {column.unit}".strip() for column, cell in cells if cell is not None
    )


def by_rule(name: str, report: Priced, money: Sequence[str]) -> Table:
    rows = [(rule, *(getattr(each, field) for field in money)) for rule, each in rules_of(report).items()]
    return Table(name, [_RULE, *(Column(field, *_MONEY) for field in money)], rows)


def _loading(limit: BindingLimit) -> float | None:
    return None if limit.flow_mw is None or not limit.limit_mw else 100 * limit.flow_mw / limit.limit_mw


def congested_lines(report: Priced) -> Table:
    """Under the rule that pays: the limits that earn the most rent, each in its dearest period."""
    limits: dict[tuple[str, str | None], list[BindingLimit]] = {}
    for limit in _paying(report).binding:
        limits.setdefault((limit.line, limit.outage), []).append(limit)
    ranked = sorted(
        limits.values(), key=lambda periods: -sum(abs(each.limit_mw) * each.shadow_price for each in periods)
    )
    dearest = [(max(each, key=lambda limit: limit.shadow_price), len(each)) for each in ranked[:_LEADING_ROWS]]
    columns = [Column("line"), Column("outage"), Column("periods_binding", "", 0), Column("limit_mw", *_MW)]
    columns += [Column("loading_pct", "%", 1), Column("highest_shadow_price", *_PRICE)]
    rows = [
        (each.line, each.outage, count, each.limit_mw, _loading(each), each.shadow_price) for each, count in dearest
    ]
    return Table("congested_lines", columns, rows)


def largest(name: str, report: Priced, money: Sequence[str]) -> Table:
    """Under the rule that pays: the resources that get the most of these payments together."""
    paid = {
        resource: [getattr(each, field) for field in money] for resource, each in _paying(report).settlement.items()
    }
    ranked = sorted((resource for resource in paid if any(paid[resource])), key=lambda each: (-sum(paid[each]), each))
    rows = [(each, report.dispatch[each].participant, *paid[each]) for each in ranked[:_LEADING_ROWS]]
    return Table(name, [Column("resource"), Column("participant"), *(Column(field, *_MONEY) for field in money)], rows)


def _by_period(series: Mapping[str, Series]) -> list[tuple[str, int, float]]:
    return [(name, period, mw) for name in in_number_order(series) for period, mw in enumerate(series[name], 1)]


def shortages(shed_mw: Mapping[str, Series], products: Mapping[Product, ReserveCleared]) -> list[Table]:
    cleared = [Column(name, *_MW) for name in ("demand_mw", "cleared_mw", "shortage_mw")]
    reserves = [
        (product, period, *figures)
        for product, each in products.items()
        for period, figures in enumerate(zip(each.demand_mw, each.cleared_mw, each.shortage_mw, strict=True), 1)
    ]
    shed = [row for row in _by_period(shed_mw) if row[2]]
    return [
        Table("shed_load", [Column("bus"), _PERIOD, Column("mw", *_MW)], shed),
        Table("reserves", [Column("product"), _PERIOD, *cleared], reserves),
    ]


def flows(flow_mw: Mapping[str, Series], dc_flow_mw: Mapping[str, Series] | None) -> list[Table]:
    columns = [Column("line"), _PERIOD, Column("mw", *_MW)]
    direct = [Table("dc_flows", columns, _by_period(dc_flow_mw))] if dc_flow_mw else []
    return [Table("flows", columns, _by_period(flow_mw)), *direct]


def own_tables(report: Priced, money: Sequence[str]) -> list[Table]:
    """What a participant sees too. `money` names the fields of a settlement."""
    dispatch, rules = {name: report.dispatch[name] for name in in_number_order(report.dispatch)}, rules_of(report)
    awards = [
        (
            name,
            each.participant,
            each.bus,
            each.type,
            sum(each.mw) * report.period_hours,
            each.cost,
            each.status,
            each.reason,
        )
        for name, each in dispatch.items()
    ]
    award_columns = [*map(Column, ("resource", "participant", "bus", "type")), Column("energy", "MWh", 1)]
    award_columns += [Column("cost", *_MONEY), Column("status"), Column("reason")]
    settlement = [
        (name, rule, *(getattr(each.settlement[name], field) for field in money))
        for name in dispatch
        for rule, each in rules.items()
    ]
    return [
        *_price_tables(rules, report.periods),
        Table("awards", award_columns, awards),
        Table("settlement", [Column("resource"), _RULE, *(Column(name, *_MONEY) for name in money)], settlement),
        _schedule_table(dispatch),
    ]


def _price_tables(rules: Mapping[str, Any], periods: int) -> list[Table]:
    parts = [Column(name, *_PRICE) for name in ("lmp", "energy", "congestion", "loss")]
    lmp = [
        (bus, at + 1, rule, each.lmp[bus][at], each.energy[bus][at], each.congestion[bus][at], each.loss[bus][at])
        for bus in in_number_order(next(iter(rules.values())).lmp)
        for at in range(periods)
        for rule, each in rules.items()
    ]
    reserve = [
        (product, period, rule, price)
        for rule, each in rules.items()
        for product, series in each.reserve_price.items()
        for period, price in enumerate(series, 1)
    ]
    binding = [
        (
            limit.line,
            limit.outage,
            limit.period,
            rule,
            limit.limit_mw,
            limit.shadow_price,
            _loading(limit),
            limit.angle_deg,
        )
        for rule, each in rules.items()
        for limit in each.binding
    ]
    limits = [
        Column("line"),
        Column("outage"),
        _PERIOD,
        _RULE,
        Column("limit_mw", *_MW),
        Column("shadow_price", *_PRICE),
    ]
    return [
        Table("prices", [Column("bus"), _PERIOD, _RULE, *parts], lmp),
        Table("reserve_prices", [Column("product"), _PERIOD, _RULE, Column("price", *_PRICE)], reserve),
        Table("binding_limits", [*limits, Column("loading_pct", "%", 1), Column("angle_limit", "deg", 2)], binding),
    ]


def _schedule_table(dispatch: dict[str, Dispatch]) -> Table:
    products = list(dict.fromkeys(product for each in dispatch.values() for product in each.reserve_mw or ()))
    stores = any(each.stored_mwh for each in dispatch.values())
    rows = [
        (
            name,
            at + 1,
            each.on[at] if each.on else None,
            mw,
            *(each.reserve_mw[product][at] if each.reserve_mw else None for product in products),
            *[each.stored_mwh[at] if each.stored_mwh else None] * stores,
        )
        for name, each in dispatch.items()
        for at, mw in enumerate(each.mw)
    ]
    columns = [Column("resource"), _PERIOD, Column("on", "", 0), Column("mw", *_MW)]
    columns += [*(Column(product, *_MW) for product in products), *[Column("stored", "MWh", 1)] * stores]
    return Table("schedules", columns, rows)
