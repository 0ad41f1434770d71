"""The energy market as a sealed-bid auction: what a bid is checked against, and what its sender sees."""

from collections.abc import Iterator
from itertools import zip_longest

from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.result import EnergyResult, EnergyStatement, OwnPricing, Prices
from gridclear_schemas.energy.unit_problems import cautions
from gridclear_schemas.errors import Problem
from gridclear_schemas.hosting import Document

OPERATORS_OWN = ("generators", "storage")
_OF_THE_NETWORK = ("lines", "dc_lines", "outages", "all_outages", "reserves")


def narrow(parameters: Document, resources: list[Document]) -> Document:
    """A bid is checked against the periods and its own buses, so its cost does not grow with the network."""
    first = parameters["buses"][0]
    buses = sorted({each["bus"] for each in resources}) or [first["name"]]
    kept = {name: value for name, value in parameters.items() if name not in (*OPERATORS_OWN, *_OF_THE_NETWORK)}
    return kept | {"buses": [{"name": name, "load_mw": [0] * len(first["load_mw"])} for name in buses]}


def added_supply(before: Document, after: Document) -> Iterator[Problem]:
    loads = {bus["name"]: bus["load_mw"] for bus in before["buses"]}
    for number, bus in enumerate(after["buses"], 1):
        was = loads.get(bus["name"], ())
        if any(
            mw < min(earlier, 0) for mw, earlier in zip_longest(bus["load_mw"], was[: len(bus["load_mw"])], fillvalue=0)
        ):
            fault = "an amendment cannot take load under 0: that would add supply"
            yield Problem(fault, table="buses", row=number, resource=bus["name"], column="load_mw")
    for table in OPERATORS_OWN:
        known = {row["name"]: row for row in before.get(table, ())}
        for number, row in enumerate(after.get(table, ()), 1):
            if known.get(row["name"]) != row:
                fault = "an amendment may take this out, but cannot add or change it: that would write a bid"
                yield Problem(fault, table=table, row=number, resource=row["name"])


def review(case: EnergyCase, table: str = "") -> list[str]:
    return [f"{unit.name} {caution}." for unit in case.units for caution in cautions(unit.terms, case.periods)]


def statement(result: EnergyResult, participant: str) -> EnergyStatement:
    own = {name: each for name, each in result.dispatch.items() if each.participant == participant}
    pricing = {
        rule: OwnPricing(
            **{name: getattr(each, name) for name in Prices.model_fields},
            uplift={name: each.uplift[name] for name in own},
            settlement={name: each.settlement[name] for name in own},
        )
        for rule, each in result.pricing.items()
    }
    return EnergyStatement(
        kind=result.kind,
        engine_version=result.engine_version,
        periods=result.periods,
        period_minutes=result.period_minutes,
        paying_rule=result.paying_rule,
        dispatch=own,
        pricing=pricing,
    )
