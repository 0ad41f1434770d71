"""The buses and lines of a DC network."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, NamedTuple

from gridclear_schemas.base import Listed, Model
from gridclear_schemas.columns import (
    Headings,
    RefersTo,
)
from gridclear_schemas.energy.fields import Power, SignedPower, SignedProfile
from gridclear_schemas.fields import Exact, Name

Rating = Annotated[Decimal, Exact("MW", most=1e9, positive=True)]
Angle = Annotated[Decimal, Exact("deg", least=-360, most=360)]


class Bus(Model):
    """A place with one price."""

    name: Annotated[Name, Headings("Bus", "Node", "Pnode", "Bus Name", "Bus ID", "Bus Number")]
    """The bus's name."""
    load_mw: Annotated[SignedProfile, Headings("Load", "Demand", "Demand MW", "MW")]
    """Its load in each period, MW. The length of this list is the number of periods."""
    loss_factor: Annotated[Decimal, Exact(least=-0.5, most=0.5)] = Decimal(0)
    """The share of a MW injected here that is lost on its way to the reference bus."""
    reference: bool = False
    """Whether its price is the energy part of the LMPs of its island. By default the bus with the most load is."""


class Line(Model):
    """A line or a transformer. Flow is positive from `from_bus` to `to_bus`."""

    name: Annotated[Name, Headings("Line", "Branch", "Line Name")]
    """The line's name."""
    from_bus: Annotated[Name, RefersTo("buses"), Headings("From", "From Node")]
    """One end."""
    to_bus: Annotated[Name, RefersTo("buses"), Headings("To", "To Node")]
    """The other end."""
    reactance: Annotated[Decimal, Exact("pu", least=-1e6, most=1e6), Headings("X")]
    """Per unit, times the tap ratio for a transformer. It may be negative, but not 0."""
    limit_mw: Annotated[Rating | None, Headings("Limit", "Rating", "Normal Rating", "Rate A")] = None
    """The most flow either way, MW. If absent, no limit."""
    emergency_limit_mw: Annotated[Rating | None, Headings("Emergency Limit", "Emergency Rating")] = None
    """The limit after an outage, MW. If absent, as `limit_mw`."""
    phase_shift_deg: Angle = Decimal(0)
    """Degrees, with MATPOWER's sign: a positive shift lowers the flow."""
    min_angle_deg: Annotated[Angle | None, Headings("AngMin")] = None
    """The least angle of `from_bus` less that of `to_bus`, with the network intact. If absent, no limit."""
    max_angle_deg: Annotated[Angle | None, Headings("AngMax")] = None
    """The most."""


class DcLine(Model):
    """A line whose flow the market sets. Flow is measured at `from_bus`, and is positive toward `to_bus`."""

    name: Annotated[Name, Headings("Line", "DC Line", "Line Name")]
    """The line's name."""
    from_bus: Annotated[Name, RefersTo("buses"), Headings("From", "From Node")]
    """One end."""
    to_bus: Annotated[Name, RefersTo("buses"), Headings("To", "To Node")]
    """The other end. It may be in another island."""
    min_mw: Annotated[SignedPower, Headings("Pmin")]
    """The least flow, MW. Negative if it can run backward."""
    max_mw: Annotated[SignedPower, Headings("Pmax")]
    """The most flow, MW."""
    loss_mw: Annotated[Power, Headings("Loss0")] = Decimal(0)
    """Lost at any flow, MW."""
    loss_factor: Annotated[Decimal, Exact(most=0.5), Headings("Loss1")] = Decimal(0)
    """`to_bus` receives the flow × (1 − this), less `loss_mw`."""


class Outage(Listed):
    """A line whose loss the dispatch must withstand."""

    line: Annotated[Name, RefersTo("lines"), Headings("Branch", "Line Name")]
    """The line's name."""


class Topology(NamedTuple):
    island: dict[str, int]
    """By bus."""
    bridges: frozenset[str]
    """The lines whose outage would split an island."""


def topology(buses: Sequence[Bus], lines: Sequence[Line]) -> Topology:
    """One depth-first search (Tarjan's), with a stack of its own, since a feeder can be thousands of buses deep."""
    ends: dict[str, list[tuple[str, str]]] = {bus.name: [] for bus in buses}
    for line in lines:
        ends[line.from_bus].append((line.name, line.to_bus))
        ends[line.to_bus].append((line.name, line.from_bus))
    island: dict[str, int] = {}
    reached: dict[str, int] = {}
    earliest: dict[str, int] = {}
    bridges, count = set(), 0
    for root in sorted(ends):
        if root in island:
            continue
        island[root] = count
        reached[root] = earliest[root] = len(reached)
        path = [(root, "", iter(ends[root]))]
        while path:
            bus, came_by, onward = path[-1]
            for name, other in onward:
                if other not in island:
                    island[other] = count
                    reached[other] = earliest[other] = len(reached)
                    path.append((other, name, iter(ends[other])))
                    break
                if name != came_by:
                    earliest[bus] = min(earliest[bus], reached[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    earliest[parent] = min(earliest[parent], earliest[bus])
                    if earliest[bus] > reached[parent]:
                        bridges.add(came_by)
        count += 1
    return Topology(island, frozenset(bridges))
