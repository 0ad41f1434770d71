"""What each load zone pays, worked out for one at a time from the inside out."""

from collections.abc import Iterator

import numpy as np

from gridclear.verify.conditions import Array, equal, same_names
from gridclear.verify.pjm.claims import Claims
from gridclear_schemas.pjm.load_zones import LoadZone

_PRICE_ROUNDING = 0.00005 + 1e-8


def check_load(claims: Claims) -> Iterator[str]:
    loads, found = claims.case.load_zones, claims.result.load_zones or {}
    if (faults := same_names("load zones", found, [load.name for load in loads])) or not loads:
        yield from faults
        return
    account = _Account(claims)
    for load in loads:
        shown, obligation = found[load.name], account.per_mw * float(load.peak_load_mw)
        preliminary, zonal, credit = account.prices(load)
        for name, expected, within in (
            ("obligation_mw", obligation, 0.00101),
            ("preliminary_price", preliminary, _PRICE_ROUNDING),
            ("zonal_capacity_price", zonal, _PRICE_ROUNDING),
            ("ctr_credit_rate", credit, _PRICE_ROUNDING),
            ("net_load_price", zonal - credit, _PRICE_ROUNDING),
            ("cost", (zonal - credit) * obligation * claims.days, 0.006 + 1e-12 * claims.result.cost_to_load),
        ):
            yield from equal("load zones", f"the {name} of {load.name}", getattr(shown, name), expected, within)
    total = sum(each.obligation_mw for each in found.values())
    yield from equal("load zones", "the sum of the obligations", total, claims.result.cleared_mw, 1e-4)


class _Account:
    def __init__(self, claims: Claims) -> None:
        self._claims, offers, case = claims, claims.offers, claims.case
        self._index = {zone.name: index for index, zone in enumerate(case.zones)}
        homes = [self._index[load.zone] for load in case.load_zones]
        self._peak = offers.holds[:, homes] @ np.array([load.peak_load_mw for load in case.load_zones], float)
        self._prd = offers.holds[:, homes] @ np.array([load.prd_mw for load in case.load_zones], float)
        self._mw = offers.own(claims.cleared)
        self.per_mw = self._mw.sum() / self._peak.max()
        paid = claims.of_awards("revenue") + claims.of_awards("make_whole")
        self._apart = np.bincount(claims.resource_zone, paid, len(self._mw)) / claims.days - claims.prices * self._mw
        self._apart += np.array([zone.other_make_whole for zone in case.zones], float)
        # The zones whose MW count as those of no zone above them.
        self._heads = np.flatnonzero(self._peak > 0).tolist()
        self._heads += [self._index[load.holds] for load in case.load_zones if load.holds]

    def prices(self, load: LoadZone) -> Array:
        """The preliminary price, the zonal capacity price and the CTR credit rate."""
        area: int | None = self._index[load.zone]
        total = np.zeros(3)
        if load.holds:
            rest = float(load.rest_cleared_mw or 0)
            total += self._terms(self._index[load.holds], float(load.peak_load_mw), float(load.prd_mw), rest)
        while area is not None:
            total += self._terms(area, self._peak[area], self._prd[area], None)
            area = self._claims.offers.parents[area]
        return total

    def _terms(self, area: int, peak: float, prd: float, rest: float | None) -> Array:
        claims, holds, owed = self._claims, self._claims.offers.holds, self.per_mw * peak
        inner = [each for each in self._heads if each != area and holds[area, each]]
        parts, parent = holds[area] & ~holds[inner].any(axis=0), claims.offers.parents[area]
        adders = claims.prices - (0 if parent is None else claims.prices[parent])
        mw = self._mw[parts].sum() + (rest or 0)
        adder = (adders * self._mw)[parts].sum() / mw if mw else adders[area] * (rest is None)
        if not owed:
            return np.array([adder, adder * peak / (peak - prd), 0])
        zone, term = claims.case.zones[area], adder + self._apart[parts].sum() / owed
        imported = owed - self._mw[holds[area]].sum() - (rest or 0) - float(zone.grandfathered_mw + zone.upgrade_mw)
        rights = max(0, imported - float(zone.ictr_mw)) if imported > 0 else imported
        return np.array([term, term * peak / (peak - prd), 0 if parent is None else rights * adder / owed])
