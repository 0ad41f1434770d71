"""What a case offered and what its result claims, side by side as arrays."""

import math
from collections.abc import Iterator
from functools import cached_property
from operator import attrgetter

import numpy as np

from gridclear.verify.conditions import Array, differs, wherever
from gridclear.verify.crossing import Offers
from gridclear.verify.pjm.terms import area_of, days_of, reference_prices, ucap
from gridclear_schemas.pjm.bra import BraCase
from gridclear_schemas.pjm.bra_result import BraResult


class Claims:
    """Arrays have one entry for each segment of the result. It must have the case's zones and resources."""

    def __init__(self, case: BraCase, result: BraResult) -> None:
        self.case, self.result, self.days = case, result, days_of(case.delivery_year)
        self.resources, self.awards = list(result.awards), list(result.awards.values())
        self.facts = [case.facts[name] for name in self.resources]
        self.owners = [each.participant or each.resource for each in self.facts]
        self.zones = [result.zones[zone.name] for zone in case.zones]
        self._segments = [segment for award in self.awards for segment in award.segments]
        self.resource = np.repeat(np.arange(len(self.awards)), [len(award.segments) for award in self.awards])

        number = {zone.name: index for index, zone in enumerate(case.zones)}
        self.resource_zone = np.array([number[each.zone or ""] for each in self.facts], int)
        self.offers = Offers(
            areas=[area_of(case, zone) for zone in case.zones],
            names=np.array(self.resources, object)[self.resource].tolist(),
            area=self.resource_zone[self.resource],
            mw=self.column("mw"),
            min_mw=self.column("min_mw", 0),
        )
        self.own_price, self.cleared = self.column("price"), self.column("cleared_mw")
        self.offer_price = self.column("capped_price", self.own_price)
        self.competitive_mw = self.column("competitive_mw", self.cleared)
        self.as_offered_mw = self.column("as_offered_mw", self.cleared)
        self.subsidized = np.array([bool(each.subsidized) for each in self.facts], bool)[self.resource]
        elected = {each.resource for each in case.elections}
        self.may_leave = (
            ~self.subsidized & np.array([name not in elected for name in self.resources], bool)[self.resource]
        )
        self.reference_price = np.array(reference_prices(case, self.facts), float)[self.resource]
        self.prices = np.array([zone.unrounded_price for zone in self.zones])

    @cached_property
    def by_name(self) -> Array:
        """The segments in order of resource, then of price, size and minimum."""
        rank = np.argsort(sorted(range(len(self.resources)), key=self.resources.__getitem__))
        return np.lexsort((self.offers.min_mw, self.offers.mw, self.own_price, rank[self.resource]))

    def column(self, name: str, absent: Array | float = math.nan) -> Array:
        values = list(map(attrgetter(name), self._segments))
        if values.count(None) == len(values):
            return np.zeros(len(values)) + absent
        array = np.array(values, float)
        return np.where(np.isnan(array), absent, array)

    def of_awards(self, name: str) -> Array:
        return np.array(list(map(attrgetter(name), self.awards)), float)

    def by_resource(self, values: Array) -> Array:
        return np.bincount(self.resource, values, len(self.awards))

    def run_prices(self, run: str) -> Array:
        prices = next(prices for name, prices in self.result.runs.items() if name == run)
        return np.array([prices[area.name] for area in self.offers.areas])

    def misquoted(self) -> Iterator[str]:
        """The result's segments must be the case's offers."""
        number, rows = {name: index for index, name in enumerate(self.resources)}, self.case.offers
        offered = np.array(
            [
                [number[row.resource] for row in rows],
                [float(row.price) for row in rows],
                [ucap(row, row.mw or row.icap_mw) for row in rows],
                [ucap(row, row.min_mw) if row.min_mw else 0 for row in rows],
            ]
        )
        claimed = np.array([self.resource, self.own_price, self.offers.mw, self.offers.min_mw])
        wrong = np.bincount(offered[0].astype(int), minlength=len(number)) != np.bincount(
            self.resource, minlength=len(number)
        )
        if not wrong.any():
            offered, claimed = (table[:, np.lexsort(table[::-1])] for table in (offered, claimed))
            wrong[offered[0][differs(claimed, offered).any(axis=0)].astype(int)] = True
        return wherever(
            "offers",
            wrong,
            lambda index: f"the segments of {self.resources[index]} are not those that it offered",
        )
