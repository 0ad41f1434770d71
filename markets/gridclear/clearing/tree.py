"""Nested zones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from gridclear.clearing.curve import Curve
from gridclear.rounding import half_up, round_shares


@dataclass(frozen=True)
class Zone:
    name: str
    parent: int | None
    curve: Curve
    imports: Fraction
    """What the zone can take from outside (PJM's CETL). It counts on the zone's curve."""

    def need_at(self, price: Fraction | int) -> Fraction | float:
        """What the curve buys from inside the zone at a price."""
        return self.curve.mw_at(price) - self.imports


@dataclass(frozen=True)
class Tree:
    """Zones in depth-first order, so that a zone and all below it are one run of indices. The root is 0."""

    zones: tuple[Zone, ...]

    @classmethod
    def build(
        cls, parents: Mapping[str, str | None], curves: Mapping[str, Curve], imports: Mapping[str, Fraction]
    ) -> "Tree":
        zones: list[Zone] = []

        def add_children(parent: str | None, index: int | None) -> None:
            for name in sorted(name for name in parents if parents[name] == parent):
                zones.append(Zone(name, index, curves[name], imports.get(name, Fraction(0))))
                add_children(name, len(zones) - 1)

        add_children(None, None)
        return cls(tuple(zones))

    def __len__(self) -> int:
        return len(self.zones)

    @cached_property
    def index(self) -> dict[str, int]:
        return {zone.name: index for index, zone in enumerate(self.zones)}

    @cached_property
    def children(self) -> list[list[int]]:
        return [[child for child, zone in enumerate(self.zones) if zone.parent == index] for index in range(len(self))]

    @cached_property
    def within(self) -> list[range]:
        """Each zone with all that lie below it."""
        ends = list(range(1, len(self) + 1))
        for index in reversed(range(len(self))):
            ends[index] = max([ends[index], *(ends[child] for child in self.children[index])])
        return [range(index, end) for index, end in enumerate(ends)]

    def totals(self, own: Sequence[int]) -> list[int]:
        """From each zone's own quantity, that of the zone and all below it."""
        return [sum(own[span.start : span.stop]) for span in self.within]

    def round_down_the_tree(self, own: Sequence[Fraction]) -> list[int]:
        """Round each zone's own quantity so that every nested total is also next to its exact value."""
        exact = [sum(own[span.start : span.stop], Fraction(0)) for span in self.within]
        totals = {0: half_up(exact[0])}
        whole = []
        for index, children in enumerate(self.children):
            shares = round_shares([own[index], *(exact[child] for child in children)], totals[index])
            whole.append(shares[0])
            totals.update(zip(children, shares[1:], strict=True))
        return whole

    def price_regions(self, prices: Sequence[Fraction]) -> list[int]:
        """For each zone, the head of its price region: the nearest zone with an adder, or the root."""
        heads: list[int] = []
        for index, zone in enumerate(self.zones):
            follows = zone.parent is not None and prices[index] == prices[zone.parent]
            heads.append(heads[zone.parent] if follows and zone.parent is not None else index)
        return heads
