"""A Forward Capacity Auction as the checker reads it. No clock is run: a price is the highest that meets a test."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from gridclear.verify.isone.history import Totals
from gridclear_schemas.isone.fca import FcaCase, FcaResource

_NO_PRICE = Decimal("Infinity")


class Exit(NamedTuple):
    """One bid, with its MW that are `fixed` in an auction and those that are `free` to leave it."""

    facts: FcaResource
    price: Decimal
    mw: Decimal
    delist: str
    rejected: bool
    fixed: Decimal
    free: Decimal
    reached: bool | None = None
    """Whether its zone's clock reaches it, where that does not hang on this auction's price."""


def exits_of(case: FcaCase) -> list[Exit]:
    """In the order of a result's bids."""
    listed, rows = {each.resource: each for each in case.resources}, []
    bid_mw: dict[str, Decimal] = defaultdict(Decimal)
    for offer in case.offers:
        usual, delist = listed.get(offer.resource, offer), offer.delist
        if offer.price != 0 and case.facts[offer.resource].status == "existing":
            delist = delist or usual.delist or "dynamic"
        rejected = bool(delist) and bool(usual.rejected if offer.rejected is None else offer.rejected)
        rows.append(
            (offer.resource, _NO_PRICE if offer.price is None else offer.price, offer.mw, delist or "", rejected)
        )
        bid_mw[offer.resource] += offer.mw
    for name, facts in case.facts.items():
        if facts.status == "existing" and facts.qualified_mw and facts.qualified_mw > bid_mw[name]:
            rows.append((name, Decimal(0), facts.qualified_mw - bid_mw[name], "", False))
    return [
        Exit(case.facts[name], price, mw, delist, rejected, fixed=mw * rejected, free=mw * (not rejected))
        for name, price, mw, delist, rejected in sorted(rows)
    ]


@dataclass(frozen=True)
class Market:
    case: FcaCase
    required: Decimal
    exits: list[Exit]
    uncounted: Decimal = Decimal(0)
    curve_start: Fraction | None = None

    @cached_property
    def _stack(self) -> tuple[list[Fraction], list[Decimal]]:
        free = sorted(
            (each.price, each.free) for each in self.exits if each.free and each.price <= self.case.start_price
        )
        fixed = sum(each.fixed for each in self.exits) - self.uncounted
        return [Fraction(price) for price, _ in free], list(accumulate((mw for _, mw in free), initial=fixed))

    @cached_property
    def prices(self) -> list[Fraction]:
        return [price for price in set(self._stack[0]) if price >= self.case.price_floor]

    @property
    def is_short(self) -> bool:
        return self._stack[1][-1] <= self.required

    def under(self, price: Fraction) -> Fraction:
        """The supply that is left once the exits at a price have gone."""
        return Fraction(self._stack[1][bisect_left(self._stack[0], price)])

    def wants(self, price: Fraction) -> Fraction:
        growth = max(Fraction(1), self.curve_start / price) if self.curve_start and price else 1
        return Fraction(self.required) * growth

    @cached_property
    def price(self) -> Fraction:
        """The highest price at which what is left does not exceed demand."""
        if self.is_short:
            return Fraction(self.case.start_price)
        cost = (self.curve_start or 0) * Fraction(self.required)
        on_curve = [cost / Fraction(mw) for mw in self._stack[1] if cost and mw > self.required]
        met = (each for each in (*self.prices, *on_curve) if self.under(each) <= self.wants(each))
        return max([Fraction(self.case.price_floor), *met])

    @cached_property
    def counted_mw(self) -> Fraction:
        return Fraction(self._stack[1][-1]) if self.is_short else max(self.wants(self.price), self.under(self.price))

    @cached_property
    def ending(self) -> str:
        if self.is_short or not self.price:
            return "short-supply" if self.is_short else "zero"
        if self.under(self.price) > self.wants(self.price):
            return "floor"
        return "exit" if self.price in self.prices else "demand-curve"

    @property
    def proration(self) -> float:
        return float(self.wants(self.price) / self.counted_mw) if self.ending == "floor" else 1

    @cached_property
    def shares(self) -> list[Fraction]:
        """What stays of each bid, before rounding."""
        tied = Fraction(sum(each.free for each in self.exits if each.price == self.price))
        part = (self.counted_mw - self.under(self.price)) / tied if tied else 0
        return [
            Fraction(each.fixed) + Fraction(each.free) * (part if each.price == self.price else each.price < self.price)
            for each in self.exits
        ]

    def denies(self, each: Exit) -> bool:
        return each.rejected and each.price > 0 and (each.price >= self.price if each.reached is None else each.reached)

    def totals(self, cleared: list[Decimal]) -> Totals:
        stays = [(each, mw if each.price else each.mw) for each, mw in zip(self.exits, cleared, strict=True)]
        denied = [each for each in self.exits if self.denies(each)]
        kept_for_good = sum(each.mw for each in denied if each.delist in ("permanent", "retirement"))
        return Totals(
            self.required - sum(each.mw for each in self.exits if each.facts.status == "existing"),
            Decimal(sum(each.mw - mw for each, mw in stays if each.delist == "permanent")),
            Decimal(sum(each.mw for each in denied)),
            Decimal(kept_for_good + sum(mw for each, mw in stays if each.facts.out_of_market)),
        )

    def last_new_exit(self) -> Decimal | None:
        new = (each for each in self.exits if each.facts.status == "new" and not each.facts.out_of_market)
        gone = [each.price for each in new if each.fixed < each.mw and 0 < each.price <= self.case.start_price]
        return min((price for price in gone if price >= self.price and not self.is_short), default=None)

    def under_apr_3(self) -> "Market":
        """The curve starts at the highest price at which supply, less the bids denied by then, is down to demand."""
        top = Fraction(min(self.case.cone * Decimal("0.6"), self.case.start_price))
        denied = [
            (top if each.price > top else Fraction(each.price), each.mw) for each in self.exits if self.denies(each)
        ]
        starts = (
            price
            for price in (top, *self.prices, *(price for price, _ in denied))
            if self.price < price <= top
            and self.under(price) <= self.required + sum(mw for at, mw in denied if at >= price)
        )
        return replace(self, curve_start=max(starts, default=None))
