"""The load zones of a Base Residual Auction, and what each pays."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Annotated

from gridclear_schemas.base import Column, Model, Output, Table, table_of
from gridclear_schemas.columns import Headings, RefersTo
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import Exact, Mw, Name
from gridclear_schemas.resources import Fault, in_row
from gridclear_schemas.validation import repeats
from gridclear_schemas.zones import TreeZone, unknown_zone, zone_problem


class LoadZone(Model):
    """A transmission zone, whose load pays one price."""

    name: Annotated[Name, Headings("Load Zone", "Transmission Zone")]
    """Its name, such as BGE."""
    zone: Annotated[Name, RefersTo("zones"), Headings("LDA")]
    """The innermost of `zones` that holds all of it."""
    peak_load_mw: Annotated[Decimal, Exact("MW", positive=True), Headings("Peak Load", "Peak Load Forecast")]
    """Its peak load forecast, net of FRR load, MW."""
    prd_mw: Annotated[Mw, Headings("PRD")] = Decimal(0)
    """Its price-responsive demand, in MW of that forecast. Load funds the credit for them."""
    holds: Annotated[Name | None, RefersTo("zones")] = None
    """A child of `zone` that is part of this load zone, as DPLSOUTH is of DPL. Only needed where `zone` has others."""
    rest_cleared_mw: Mw | None = None
    """With `holds`: what clears in this load zone outside that zone, MW. The auction cannot tell."""


class LoadZoneResult(Output):
    obligation_mw: float
    preliminary_price: float
    """Before the credits for price-responsive demand are funded."""
    zonal_capacity_price: float
    ctr_credit_rate: float
    net_load_price: float
    cost: float
    """`net_load_price` × `obligation_mw` × days."""


def load_zone_tables(load_zones: Mapping[str, LoadZoneResult] | None) -> list[Table]:
    prices = [Column(name, "$/MW-day", 2) for name in ("zonal_capacity_price", "ctr_credit_rate", "net_load_price")]
    columns = [Column("obligation_mw", "MW", 1), *prices, Column("cost", "$", 2)]
    return [table_of("load_zones", "load_zone", load_zones, columns)] if load_zones else []


def load_zone_problems(loads: Sequence[LoadZone], zones: Sequence[TreeZone]) -> Iterator[Problem]:
    """Each zone must hold load, or be part of just one load zone. `zones` form a tree."""
    parents = {zone.name: zone.parent for zone in zones}

    def chain(name: str | None) -> list[str]:
        return [name, *chain(parents[name])] if name in parents and name else []

    within, held = Counter(name for load in loads for name in chain(load.zone)), Counter(load.holds for load in loads)

    def faults(load: LoadZone) -> Iterator[Fault]:
        if load.zone not in parents:
            yield "zone", unknown_zone(load.zone, list(parents))
        if load.prd_mw >= load.peak_load_mw:
            yield "prd_mw", "must be under peak_load_mw"
        if (load.holds is None) != (load.rest_cleared_mw is None):
            yield "rest_cleared_mw", "give both this and holds, or neither"
        if load.holds and parents.get(load.holds) != load.zone:
            yield "holds", f"must be a zone whose parent is {load.zone}"
        elif load.holds and (within[load.holds] or held[load.holds] > 1):
            yield "holds", f"{load.holds} holds, or is part of, another load zone"

    yield from repeats("load_zones", (load.name for load in loads), "name")
    for number, load in enumerate(loads, 1):
        yield from in_row("load_zones", number, load.name, faults(load))
    alone = {load.zone for load in loads if within[load.zone] == 1}
    for number, zone in enumerate(zones, 1):
        if zone.parent and within[zone.parent] and not (within[zone.name] or held[zone.name] or zone.parent in alone):
            fault = "holds no load zone; give it one, or name it in `holds` of the load zone that it is part of"
            yield zone_problem(number, zone, "name", fault)
