"""The offers of a case as arrays, in an order that owes nothing to the order of its rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from gridclear.clearing.arrays import Flags, Ints
from gridclear.clearing.kernel import Segments
from gridclear.clearing.tree import Tree
from gridclear.clearing.units import CENTS, TENTHS
from gridclear_schemas.pjm.bra import BraCase

NO_CAP = 2**40


@dataclass(frozen=True)
class Book:
    """The resources that offered, by name, and their segments, by resource and then by price."""

    resources: list[str]
    owners: list[str]
    resource: Ints
    zone: Ints
    mw: Ints
    min_mw: Ints
    price: Ints
    subsidized: Flags
    elected: Flags
    reference_price: Ints
    """0 where there is none."""
    offer_cap: Ints
    """`NO_CAP` where there is none."""

    def priced(self, price: Ints) -> Segments:
        return Segments(self.zone, self.mw, price, self.min_mw)

    def mitigated(self, price: Ints) -> Ints:
        """A subsidized offer counts at the greater of its own price and the reference price."""
        return np.maximum(price, self.reference_price)


def build_book(case: BraCase, tree: Tree) -> Book:
    names = sorted({offer.resource for offer in case.offers})
    number = {name: index for index, name in enumerate(names)}
    facts = [case.facts[name] for name in names]
    elections = {election.resource for election in case.elections}

    resource = np.array([number[offer.resource] for offer in case.offers], np.int64)
    mw = _scaled([offer.ucap_mw for offer in case.offers], TENTHS)
    min_mw = _scaled([offer.min_mw and offer.in_ucap(offer.min_mw) for offer in case.offers], TENTHS)
    price = _scaled([offer.price for offer in case.offers], CENTS)
    order = np.lexsort((min_mw, mw, price, resource))
    resource = resource[order]
    references = [case.reference_price_of(each) if case.needs_reference_prices else None for each in facts]
    return Book(
        resources=names,
        owners=[each.participant or each.resource for each in facts],
        resource=resource,
        zone=np.array([tree.index[each.zone or ""] for each in facts], np.int64)[resource],
        mw=mw[order],
        min_mw=min_mw[order],
        price=price[order],
        subsidized=np.array([bool(each.subsidized) for each in facts], np.bool_)[resource],
        elected=np.array([name in elections for name in names], np.bool_)[resource],
        reference_price=_scaled(references, CENTS)[resource],
        offer_cap=_scaled(
            [case.offer_cap_of(each) for each in facts] if case.has_offer_caps else [None] * len(facts),
            CENTS,
            absent=NO_CAP,
        )[resource],
    )


def _scaled(values: Sequence[Decimal | None], scale: int, absent: int = 0) -> Ints:
    """The values are whole tenths or cents of at most 15 digits, so the way through floats is exact."""
    if not any(value is not None for value in values):
        return np.full(len(values), absent, np.int64)
    scaled = np.rint(np.array(values, float) * scale)
    return np.where(np.isnan(scaled), absent, scaled).astype(np.int64)
