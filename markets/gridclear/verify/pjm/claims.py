"""What a case offered and what its result claims, side by side as arrays."""

import math
from collections.abc import Iterator
from datetime import date
from operator import attrgetter

import numpy as np

from gridclear.verify.conditions import Array, differs, wherever
from gridclear.verify.crossing import Area, Offers
from gridclear_schemas.pjm.bra import BraCase, BraZone
from gridclear_schemas.pjm.bra_result import BraResult
from gridclear_schemas.pjm.vintages import vrr_shape


def days_of(delivery_year: str) -> int:
    return (date(int(delivery_year[5:]), 6, 1) - date(int(delivery_year[:4]), 6, 1)).days


def _area(case: BraCase, zone: BraZone) -> Area:
    points = [(float(point.mw), float(point.price)) for point in zone.demand_curve or ()]
    if (plan := zone.planning) and (shape := vrr_shape(case.delivery_year)):
        net, margin = float(plan.net_cone), 100 + float(case.irm_pct or 0)
        prices = (max(float(plan.gross_cone), float(shape.net_cone_multiple) * net), 0.75 * net, 0)
        for percent, price in zip(map(float, shape.percents), prices, strict=True):
            mw = float(plan.reliability_requirement_mw) * (
                1 + percent / margin if shape.from_reserve_margin else percent / 100
            )
            points.append((mw + float(plan.ee_addback_mw - plan.prd_mw * (case.fpr or 0)), price))
    cap = math.inf if case.price_cap is None else float(case.price_cap)
    floor = None if case.price_floor is None else float(case.price_floor)
    return Area(zone.name, zone.parent, float(zone.cetl_mw or 0), points, cap, floor)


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
            areas=[_area(case, zone) for zone in case.zones],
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
        references = [case.reference_price_of(each) or 0 for each in self.facts]
        self.reference_price = np.array(references, float)[self.resource] * (case.subsidy_rule != "none")
        self.prices = np.array([zone.unrounded_price for zone in self.zones])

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
                [float(row.ucap_mw) for row in rows],
                [float(row.in_ucap(row.min_mw)) if row.min_mw else 0 for row in rows],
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
