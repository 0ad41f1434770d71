"""Faults of an energy case that no single field shows."""

from collections import Counter
from collections.abc import Collection, Iterator, Sized
from decimal import Decimal
from itertools import pairwise

from gridclear_schemas.energy.inputs import EnergyInputs
from gridclear_schemas.energy.reserves import Reserve
from gridclear_schemas.energy.unit_problems import unit_faults
from gridclear_schemas.errors import Problem, suggestion
from gridclear_schemas.resources import Fault, in_row
from gridclear_schemas.validation import repeats

MOST_CELLS = 5_000_000
"""Buses, lines, units and bids together, times the periods."""
_MOST_STEPS = 10


def problems(case: EnergyInputs) -> Iterator[Problem]:
    rows = sum(map(len, (case.buses, case.lines, case.generators, case.offers, case.bids)))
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
    yield from repeats("reserves", (reserve.product for reserve in case.reserves), "product")
    for row, reserve in enumerate(case.reserves, 1):
        yield from in_row("reserves", row, reserve.product, _reserve(reserve, case.periods))


def _lengths(periods: int, **profiles: Sized | None) -> Iterator[Fault]:
    for name, profile in profiles.items():
        if profile is not None and len(profile) != periods:
            yield name, f"has {len(profile)} values, but the first bus's load_mw has {periods}; give one a period"


def _known(column: str, name: str, known: Collection[str], table: str) -> Iterator[Fault]:
    if name not in known:
        yield column, f"{name!r} is not in {table}{suggestion(name, known)}"


def _wiring(case: EnergyInputs) -> Iterator[Problem]:
    buses = {bus.name for bus in case.buses}
    yield from repeats("buses", (bus.name for bus in case.buses), "name")
    yield from repeats("lines", (line.name for line in case.lines), "name")
    for row, bus in enumerate(case.buses, 1):
        if len(bus.load_mw) != case.periods:
            yield from in_row("buses", row, bus.name, _lengths(case.periods, load_mw=bus.load_mw))
    for row, line in enumerate(case.lines, 1):
        faults = [*_known("from_bus", line.from_bus, buses, "buses"), *_known("to_bus", line.to_bus, buses, "buses")]
        if line.from_bus == line.to_bus:
            faults.append(("to_bus", "is the same as from_bus"))
        if abs(line.reactance) < Decimal("1e-9"):
            faults.append(("reactance", "must not be 0; join the two buses into one, or give a small reactance"))
        if faults:
            yield from in_row("lines", row, line.name, faults)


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
        yield from in_row("outages", row, outage.line, _known("line", outage.line, lines, "lines"))
        if outage.line in case.topology.bridges:
            yield from in_row("outages", row, outage.line, [("line", "its loss would split the network; leave it out")])


def _resources(case: EnergyInputs) -> Iterator[Problem]:
    buses, resources = {bus.name for bus in case.buses}, {each.resource: each for each in case.resources}
    generators, offered = {unit.name for unit in case.generators}, {offer.resource for offer in case.offers}
    yield from repeats("generators", (unit.name for unit in case.generators), "name")
    yield from repeats("resources", (each.resource for each in case.resources), "resource")
    yield from repeats("offers", (offer.resource for offer in case.offers), "resource")
    for row, each in enumerate(case.resources, 1):
        twice = [("resource", "stands in generators too; keep one")] * (each.resource in generators)
        yield from in_row("resources", row, each.resource, [*_known("bus", each.bus, buses, "buses"), *twice])

    def over_qualified(name: str, column: str, mw: Decimal) -> Iterator[Fault]:
        most = resources[name].qualified_mw if name in resources else None
        if most is not None and mw > most:
            yield column, f"comes to {mw:f} MW, but only {most:f} MW are qualified"

    for table, units in (("generators", case.generators), ("offers", case.offers)):
        for row, unit in enumerate(units, 1):
            if table == "generators":
                name = case.generators[row - 1].name
                faults = list(_known("bus", case.generators[row - 1].bus, buses, "buses"))
            else:
                name = case.offers[row - 1].resource
                faults = [
                    *_known("resource", name, resources, "resources"),
                    *over_qualified(name, "max_mw", unit.max_mw),
                ]
            profiles = _lengths(case.periods, available_mw=unit.available_mw, self_schedule_mw=unit.self_schedule_mw)
            yield from in_row(table, row, name, [*faults, *(list(profiles) or unit_faults(unit, case.periods))])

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
        faults = [*_known("resource", name, resources, "resources"), *_lengths(case.periods, mw=bid.mw)]
        faults += over_qualified(name, "mw", max(totals[name]))
        if types.setdefault(name, bid.type) != bid.type:
            faults.append(("type", f"must be {types[name]}, as in the resource's other rows"))
        if steps[name] == _MOST_STEPS + 1:
            faults.append(("resource", f"has more than {_MOST_STEPS} steps"))
        if name in offered:
            faults.append(("resource", "is offered as a unit too; a resource is one or the other"))
        yield from in_row("bids", row, name, faults)


def _reserve(reserve: Reserve, periods: int) -> Iterator[Fault]:
    yield from _lengths(periods, minimum_mw=reserve.minimum_mw, step_2b_mw=reserve.step_2b_mw)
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
