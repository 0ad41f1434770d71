"""What load pays, from its obligation to its net price (PJM, Manual 18, on zonal capacity prices and CTRs).

Each LDA adds a term to the price of the load zones in it, and hands them back the value of its Capacity Transfer
Rights (CTRs). Quantities here are MW, and money is $ a day.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from gridclear.clearing.tree import Tree
from gridclear.rounding import round_shares, rounded
from gridclear_schemas.pjm.bra import BraCase, BraZone
from gridclear_schemas.pjm.load_zones import LoadZone, LoadZoneResult

_PRICE_PLACES, _MW_PARTS = 4, 1000


class Part(NamedTuple):
    """What cleared in a zone, outside its children."""

    price: Fraction
    mw: Fraction
    make_whole: Fraction
    """All that these MW are paid apart from the price."""


@dataclass(frozen=True)
class Lda:
    """An LDA as load sees it. One load zone with smaller LDAs in it counts as one, of several parts."""

    zone: BraZone
    loads: list[LoadZone]
    parts: list[Part]
    parent_price: Fraction | None
    cleared_mw: Fraction

    @property
    def adder(self) -> Fraction:
        mw = sum(part.mw for part in self.parts)
        price = sum(part.price * part.mw for part in self.parts) / Fraction(mw) if mw else self.parts[0].price
        return price - (self.parent_price or 0)

    def preliminary_term(self, obligation: Fraction) -> Fraction:
        return self.adder + (sum(part.make_whole for part in self.parts) / obligation if obligation else 0)

    @property
    def prd_factor(self) -> Fraction:
        """The load that does not respond to price pays for the credits of that which does."""
        peak = Fraction(sum(load.peak_load_mw for load in self.loads))
        return peak / (peak - Fraction(sum(load.prd_mw for load in self.loads)))

    def ctr_credit(self, obligation: Fraction) -> Fraction:
        """Load holds the imports that others' rights leave. Incremental rights shrink to fit; a deficit stands."""
        if self.parent_price is None or not obligation:
            return Fraction(0)
        left = obligation - self.cleared_mw - Fraction(self.zone.grandfathered_mw + self.zone.upgrade_mw)
        return (left - min(Fraction(self.zone.ictr_mw), max(left, Fraction(0)))) * self.adder / obligation


def price_load(case: BraCase, tree: Tree, parts: Sequence[Part], days: int) -> dict[str, LoadZoneResult]:
    """`parts` are in the tree's order."""
    loads = sorted(case.load_zones, key=lambda load: load.name)
    per_mw = sum(part.mw for part in parts) / Fraction(sum(load.peak_load_mw for load in loads))
    obligations = {load.name: per_mw * Fraction(load.peak_load_mw) for load in loads}
    preliminary, zonal, credit = (dict.fromkeys(obligations, Fraction(0)) for _ in range(3))
    for lda in ldas(case, tree, parts):
        obligation = sum((obligations[load.name] for load in lda.loads), Fraction(0))
        term, factor, ctr = lda.preliminary_term(obligation), lda.prd_factor, lda.ctr_credit(obligation)
        for load in lda.loads:
            preliminary[load.name] += term
            zonal[load.name] += term * factor
            credit[load.name] += ctr
    shown_mw = round_shares([mw * _MW_PARTS for mw in obligations.values()])
    return {
        name: LoadZoneResult(
            obligation_mw=shown / _MW_PARTS,
            preliminary_price=rounded(preliminary[name], _PRICE_PLACES),
            zonal_capacity_price=rounded(zonal[name], _PRICE_PLACES),
            ctr_credit_rate=rounded(credit[name], _PRICE_PLACES),
            net_load_price=rounded(zonal[name] - credit[name], _PRICE_PLACES),
            cost=rounded((zonal[name] - credit[name]) * mw * days, 2),
        )
        for (name, mw), shown in zip(obligations.items(), shown_mw, strict=True)
    }


def ldas(case: BraCase, tree: Tree, parts: Sequence[Part]) -> Iterator[Lda]:
    loads = [[load for load in case.load_zones if tree.index[load.zone] in span] for span in tree.within]
    holders = {tree.index[load.holds]: load for load in case.load_zones if load.holds}
    for zone in case.zones:
        index = tree.index[zone.name]
        inside = [parts[each] for each in tree.within[index]]
        parent_price = parts[tree.index[zone.parent]].price if zone.parent else None
        if loads[index]:
            unloaded = (child for child in tree.children[index] if not loads[child] and child not in holders)
            own = [parts[index], *(parts[each] for child in unloaded for each in tree.within[child])]
            yield Lda(zone, loads[index], own, parent_price, Fraction(sum(part.mw for part in inside)))
        elif holder := holders.get(index):
            own = [Part(parent_price or Fraction(0), Fraction(holder.rest_cleared_mw or 0), Fraction(0)), *inside]
            yield Lda(zone, [holder], own, parent_price, Fraction(sum(part.mw for part in own)))
