"""Faults of an energy case that no single field shows."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence, Sized
from decimal import Decimal
from itertools import pairwise

from gridclear_schemas.energy.inputs import EnergyInputs
from gridclear_schemas.energy.network import DcLine, Line
from gridclear_schemas.energy.offers import EnergyResource, Generator, Storage, StorageOffer, UnitOffer, UnitTerms
from gridclear_schemas.energy.reserves import Reserve
from gridclear_schemas.energy.unit_problems import storage_faults, unit_faults
from gridclear_schemas.errors import Problem, suggestion
from gridclear_schemas.resources import Fault, in_row
from gridclear_schemas.validation import repeats

MOST_CELLS = 5_000_000
"""Buses, lines, units and bids together, times the periods."""
_MOST_STEPS = 10


def row_count(case: EnergyInputs) -> int:
    tables = (case.generators, case.offers, case.storage, case.storage_offers, case.bids)
    return sum(map(len, (case.buses, case.lines, case.dc_lines, *tables)))


def problems(case: EnergyInputs) -> Iterator[Problem]:
    rows = row_count(case)
    if rows * case.periods > MOST_CELLS:
        yield Problem(f"has {rows:,} rows over {case.periods} periods; their product may be at most {MOST_CELLS:,}")
        return
    if len(set(case.pricing)) < len(case.pricing):
        yield Problem("names a rule twice", column="pricing")
    if case.price_floor >= case.price_cap:
        yield Problem(f"must be under price_cap, {case.price_cap:f}", column="price_floor")
    wiring = list(_wiring(case))
    yield from wiring or _islands(case)
    yield from _resources(case)
    yield from _bids(case)
    yield from repeats("reserves", (reserve.product for reserve in case.reserves), "product")
    for row, reserve in enumerate(case.reserves, 1):
        lengths = _lengths(case.periods, minimum_mw=reserve.minimum_mw, step_2b_mw=reserve.step_2b_mw)
        yield from in_row("reserves", row, reserve.product, [*lengths, *reserve_faults(reserve)])


def _lengths(periods: int, **profiles: Sized | None) -> Iterator[Fault]:
    for name, profile in profiles.items():
        if profile is not None and len(profile) != periods:
            yield name, f"has {len(profile)} values, but the first bus's load_mw has {periods}; give one a period"


def known(column: str, name: str, names: Collection[str], table: str) -> Iterator[Fault]:
    if name not in names:
        yield column, f"{name!r} is not in {table}{suggestion(name, names)}"


def _wiring(case: EnergyInputs) -> Iterator[Problem]:
    buses = {bus.name for bus in case.buses}
    yield from repeats("buses", (bus.name for bus in case.buses), "name")
    yield from repeats("lines", (line.name for line in case.lines), "name")
    yield from repeats("dc_lines", (line.name for line in case.dc_lines), "name")
    for row, bus in enumerate(case.buses, 1):
        if len(bus.load_mw) != case.periods:
            yield from in_row("buses", row, bus.name, _lengths(case.periods, load_mw=bus.load_mw))
    for row, line in enumerate(case.lines, 1):
        faults = list(_ends(line, buses))
        if abs(line.reactance) < Decimal("1e-12"):
            faults.append(("reactance", "must not be 0; join the two buses into one, or give a small reactance"))
        if (
            line.min_angle_deg is not None
            and line.max_angle_deg is not None
            and line.min_angle_deg >= line.max_angle_deg
        ):
            faults.append(("min_angle_deg", f"must be under max_angle_deg, {line.max_angle_deg:f}"))
        if faults:
            yield from in_row("lines", row, line.name, faults)
    for row, link in enumerate(case.dc_lines, 1):
        crossed = [("min_mw", f"{link.min_mw:f} is over max_mw, {link.max_mw:f}")] * (link.min_mw > link.max_mw)
        yield from in_row("dc_lines", row, link.name, [*_ends(link, buses), *crossed])


def _ends(line: Line | DcLine, buses: Collection[str]) -> Iterator[Fault]:
    yield from known("from_bus", line.from_bus, buses, "buses")
    yield from known("to_bus", line.to_bus, buses, "buses")
    if line.from_bus == line.to_bus:
        yield "to_bus", "is the same as from_bus"


def _islands(case: EnergyInputs) -> Iterator[Problem]:
    island, references = case.topology.island, case.reference_buses
    lossy = {island[bus.name] for bus in case.buses if bus.loss_factor}
    for row, bus in enumerate(case.buses, 1):
        reference = references[island[bus.name]]
        if bus.reference and bus.name != reference:
            yield from in_row("buses", row, bus.name, [("reference", f"its island has one already, {reference}")])
        elif bus.name == reference and bus.loss_factor and island[bus.name] in lossy:
            fault = "must be 0 at the reference bus; set `reference` on the bus from which the factors are measured"
            yield from in_row("buses", row, bus.name, [("loss_factor", fault)])
    if case.all_outages and case.outages:
        yield Problem("give either this or a list of `outages`", column="all_outages")
    lines = {line.name for line in case.lines}
    yield from repeats("outages", (outage.line for outage in case.outages), "line")
    for row, outage in enumerate(case.outages, 1):
        yield from in_row("outages", row, outage.line, known("line", outage.line, lines, "lines"))
        if outage.line in case.topology.bridges:
            yield from in_row("outages", row, outage.line, [("line", "its loss would split the network; leave it out")])


def _registered(name: str, column: str, mw: Decimal, resources: Mapping[str, EnergyResource]) -> Iterator[Fault]:
    yield from known("resource", name, resources, "resources")
    most = resources[name].qualified_mw if name in resources else None
    if most is not None and mw > most:
        yield column, f"comes to {mw:f} MW, but only {most:f} MW are qualified"


def _resources(case: EnergyInputs) -> Iterator[Problem]:
    buses, resources = {bus.name for bus in case.buses}, {each.resource: each for each in case.resources}
    placed = {row.name: "storage" for row in case.storage} | {row.name: "generators" for row in case.generators}
    yield from repeats("resources", (each.resource for each in case.resources), "resource")
    for row, each in enumerate(case.resources, 1):
        twice = [("resource", f"stands in {placed[each.resource]} too; keep one")] if each.resource in placed else []
        yield from in_row("resources", row, each.resource, [*known("bus", each.bus, buses, "buses"), *twice])

    tables: dict[str, Sequence[Generator | UnitOffer | Storage | StorageOffer]] = {
        "generators": case.generators,
        "offers": case.offers,
        "storage": case.storage,
        "storage_offers": case.storage_offers,
    }
    first_in: dict[tuple[str, str], str] = {}
    for table, rows in tables.items():
        for row, terms in enumerate(rows, 1):
            if isinstance(terms, Generator | Storage):
                column, name, faults = "name", terms.name, list(known("bus", terms.bus, buses, "buses"))
            else:
                size = (
                    ("max_mw", terms.largest_mw)
                    if isinstance(terms, UnitOffer)
                    else ("discharge_mw", terms.discharge_mw)
                )
                column, name, faults = "resource", terms.resource, list(_registered(terms.resource, *size, resources))
            if earlier := first_in.get((column, name)):
                faults.append(
                    (
                        column,
                        "is listed twice; keep one row" if earlier == table else f"stands in {earlier} too; keep one",
                    )
                )
            first_in.setdefault((column, name), table)
            if isinstance(terms, UnitTerms):
                profiles = _lengths(
                    case.periods, available_mw=terms.available_mw, self_schedule_mw=terms.self_schedule_mw
                )
                faults += list(profiles) or unit_faults(terms, case.periods, case.period_minutes)
            else:
                faults += storage_faults(terms, case.periods * case.period_minutes / 60)
            yield from in_row(table, row, name, faults)


def _bids(case: EnergyInputs) -> Iterator[Problem]:
    resources = {each.resource: each for each in case.resources}
    offered = {offer.resource for offer in case.offers} | {offer.resource for offer in case.storage_offers}
    types: dict[str, str] = {}
    steps: Counter[str] = Counter()
    totals: dict[str, list[Decimal]] = {}
    for row, bid in enumerate(case.bids, 1):
        name = bid.resource
        steps[name] += 1
        totals[name] = (
            [sum(pair, Decimal(0)) for pair in zip(bid.mw, totals[name], strict=False)]
            if name in totals
            else list(bid.mw)
        )
        faults = list(_registered(name, "mw", max(totals[name]), resources))
        faults += _lengths(case.periods, mw=bid.mw, price=bid.price if isinstance(bid.price, tuple) else None)
        if types.setdefault(name, bid.type) != bid.type:
            faults.append(("type", f"must be {types[name]}, as in the resource's other rows"))
        if steps[name] == _MOST_STEPS + 1:
            faults.append(("resource", f"has more than {_MOST_STEPS} steps"))
        if name in offered:
            faults.append(("resource", "is offered as a unit too; a resource is one or the other"))
        yield from in_row("bids", row, name, faults)


def reserve_faults(reserve: Reserve) -> Iterator[Fault]:
    if reserve.ordc:
        yield from ((f"ordc {name}", fault) for name, fault in reserve.ordc.faults())
        if reserve.steps:
            yield "ordc", "give either this or `steps`"
    for number, (step, following) in enumerate(pairwise(reserve.steps or ()), 2):
        if following.price > step.price:
            yield f"steps item {number} price", f"must not rise, but goes from {step.price:f} to {following.price:f}"
    for name in ("contingency_pct", "step_2a_mw"):
        if getattr(reserve, name) is not None and not reserve.follows_contingency:
            yield name, "shapes the default curve, so it cannot go with `minimum_mw`, `steps` or `ordc`"
