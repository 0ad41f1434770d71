"""The conditions on a Forward Capacity Auction. The clock is not run: each price is the highest that meets a test."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from gridclear.verify.conditions import NOISE, equal, same, same_names
from gridclear.verify.isone.history import Totals, carried_out_of, check_year
from gridclear_schemas.isone.fca import Bid, FcaCase
from gridclear_schemas.isone.fca_result import BidAward, FcaResult

_HALF_MIL = 0.0005 + NOISE
_HALF_TENTH = 0.05 + NOISE


@dataclass(frozen=True)
class _Market:
    case: FcaCase
    curve_start: Fraction | None = None

    @cached_property
    def _stack(self) -> tuple[list[Fraction], list[Decimal]]:
        bids = sorted((b.price, b.mw) for b in self.case.bids if not b.rejected and b.price <= self.case.start_price)
        kept = sum((bid.mw for bid in self.case.bids if bid.rejected), Decimal(0))
        return [Fraction(price) for price, _ in bids], list(accumulate((mw for _, mw in bids), initial=kept))

    @cached_property
    def prices(self) -> list[Fraction]:
        return [price for price in set(self._stack[0]) if price >= self.case.price_floor]

    @property
    def is_short(self) -> bool:
        return self._stack[1][-1] <= self.case.net_icr_mw

    def under(self, price: Fraction) -> Fraction:
        """The supply that is left once the exits at a price have gone."""
        return Fraction(self._stack[1][bisect_left(self._stack[0], price)])

    def wants(self, price: Fraction) -> Fraction:
        growth = max(Fraction(1), self.curve_start / price) if self.curve_start and price else 1
        return Fraction(self.case.net_icr_mw) * growth

    @cached_property
    def price(self) -> Fraction:
        """The highest price at which what is left does not exceed demand."""
        if self.is_short:
            return Fraction(self.case.start_price)
        cost = (self.curve_start or 0) * Fraction(self.case.net_icr_mw)
        on_curve = [cost / Fraction(mw) for mw in self._stack[1] if mw > self.case.net_icr_mw]
        met = (each for each in (*self.prices, *on_curve) if self.under(each) <= self.wants(each))
        return max([Fraction(self.case.price_floor), *met])

    @cached_property
    def cleared_mw(self) -> Fraction:
        return Fraction(self._stack[1][-1]) if self.is_short else max(self.wants(self.price), self.under(self.price))

    @property
    def is_prorated(self) -> bool:
        return self.price > 0 and self.under(self.price) > self.wants(self.price)

    @cached_property
    def shares(self) -> list[Fraction]:
        """What stays of each bid, before rounding."""
        tied = Fraction(sum(bid.mw for bid in self.case.bids if bid.price == self.price and not bid.rejected))
        part = (self.cleared_mw - self.under(self.price)) / tied if tied else 0
        return [
            Fraction(bid.mw) * (1 if bid.rejected or bid.price < self.price else part if bid.price == self.price else 0)
            for bid in self.case.bids
        ]


def check_fca(case: FcaCase, result: FcaResult) -> Iterator[str]:
    found = [each for _, award in sorted(result.awards.items()) for each in award.bids]
    broken = same_names("awards", result.awards, {bid.resource for bid in case.bids})
    if broken or len(found) != len(case.bids):
        yield from broken or ["awards: they do not list each bid once"]
        return
    opening, history = case.carried_forward_mw or Decimal(0), [Totals.of(year) for year in case.history]
    totals = _totals(case, [Decimal(str(each.cleared_mw)) for each in found])
    yield from check_year("the auction", result, [*history, totals], len(history), opening, case.roll_off_years)

    plain = market = _Market(case)
    price, last_exit = plain.price, None
    if result.trigger in ("APR-1", "APR-2"):
        in_market = {name for name, each in case.facts.items() if each.status == "new" and not each.out_of_market}
        gone = [bid.price for bid in case.bids if bid.resource in in_market and 0 < bid.price <= case.start_price]
        last_exit = min((each for each in gone if each >= plain.price and not plain.is_short), default=None)
        price = max(price, Fraction(case.cone if last_exit is None else min(case.cone, last_exit - Decimal("0.01"))))
    elif result.trigger == "APR-3":
        carried = carried_out_of(history, len(history), opening, case.roll_off_years)
        # Rounding the shares of tied bids moves the permanent de-lists by under a tenth each.
        slack = Decimal("0.1") * sum(bid.price == plain.price for bid in case.bids)
        if _totals(case, [Decimal(float(each)) for each in plain.shares]).need + carried > slack:
            yield "trigger: APR-3 is applied, but the auction without it triggers another rule"
        market = _Market(case, _curve_start(plain, totals.rejected_delist_mw))
        price = market.price
    yield from equal("clock", "auction_price", result.auction_price, float(plain.price), _HALF_MIL)
    yield from equal("price", "price", result.price, float(price), _HALF_MIL)
    yield from equal("price", "last_new_exit_price", result.last_new_exit_price, last_exit)
    curve_start = None if market.curve_start is None else float(market.curve_start)
    yield from equal("price", "curve_start_price", result.curve_start_price, curve_start)
    for bid, share, each in zip(case.bids, market.shares, found, strict=True):
        yield from _check_bid(bid, share, each, is_tied=bid.price == market.price and not bid.rejected)
    yield from _check_totals(market, result)
    yield from _check_rounds(market, result)


def _totals(case: FcaCase, cleared: list[Decimal]) -> Totals:
    stays = [(bid, mw if bid.price else bid.mw) for bid, mw in zip(case.bids, cleared, strict=True)]
    kept_for_good = [bid.mw for bid in case.bids if bid.rejected and bid.delist in ("permanent", "retirement")]
    return Totals(
        case.net_icr_mw - sum(bid.mw for bid in case.bids if case.facts[bid.resource].status == "existing"),
        Decimal(sum(bid.mw - mw for bid, mw in stays if bid.delist == "permanent")),
        Decimal(sum(bid.mw for bid in case.bids if bid.rejected)),
        Decimal(sum(kept_for_good) + sum(mw for bid, mw in stays if case.facts[bid.resource].out_of_market)),
    )


def _curve_start(plain: _Market, rejected_mw: Decimal) -> Fraction | None:
    top = Fraction(min(plain.case.cone * Decimal("0.6"), plain.case.start_price))
    reached = (price for price in (top, *plain.prices) if plain.price < price <= top)
    return max((price for price in reached if plain.under(price) <= plain.case.net_icr_mw + rejected_mw), default=None)


def _check_bid(bid: Bid, share: Fraction, found: BidAward, *, is_tied: bool) -> Iterator[str]:
    told = (found.mw, found.price, found.delist, found.rejected)
    price = float(bid.price) if bid.price.is_finite() else None
    yield from same("awards", f"a bid of {bid.resource}", told, (float(bid.mw), price, bid.delist, bid.rejected))
    what = f"what stays of {bid.resource}'s {bid.mw} MW at {price}"
    yield from equal("merit order", what, found.cleared_mw, float(share), 0.1 + _HALF_TENTH if is_tied else NOISE)
    if not 0 <= found.cleared_mw <= found.mw:
        yield f"bounds: {what} is {found.cleared_mw}"


def _check_totals(market: _Market, result: FcaResult) -> Iterator[str]:
    case, awards = market.case, result.awards.values()
    yield from equal("totals", "net_icr_mw", result.net_icr_mw, case.net_icr_mw)
    yield from equal("totals", "cleared_mw", result.cleared_mw, float(market.cleared_mw), _HALF_TENTH)
    yield from equal("totals", "the awards' sum", sum(each.cleared_mw for each in awards), result.cleared_mw, 1e-4)
    yield from equal("totals", "shortage_mw", result.shortage_mw, max(0, result.net_icr_mw - result.cleared_mw))
    paid = result.price * (float(market.wants(market.price) / market.cleared_mw) if market.is_prorated else 1)
    yield from equal("money", "payment_price", result.payment_price, paid, _HALF_MIL)
    yield from equal("money", "cost_to_load", result.cost_to_load, paid * result.cleared_mw * 12_000, 0.006)
    yield from equal("money", "the revenues' sum", sum(each.revenue for each in awards), result.cost_to_load, 0.004)
    for name, award in result.awards.items():
        yield from same("awards", f"the owner of {name}", award.participant, case.facts[name].owner)
        yield from equal("awards", f"offered_mw of {name}", award.offered_mw, sum(bid.mw for bid in award.bids))
        yield from equal("awards", f"cleared_mw of {name}", award.cleared_mw, sum(b.cleared_mw for b in award.bids))
        yield from equal("money", f"the price of {name}", award.price, result.payment_price)
        yield from equal("money", f"the revenue of {name}", award.revenue, paid * award.cleared_mw * 12_000, 0.0101)
        whole = "retained" if any(bid.rejected for bid in award.bids) else "cleared"
        none = "de-listed" if any(bid.delist for bid in award.bids) else "not-cleared"
        status = {0: none, award.offered_mw: whole}.get(award.cleared_mw, "partial")
        yield from same("awards", f"the status of {name}", award.status, status)


def _check_rounds(market: _Market, result: FcaResult) -> Iterator[str]:
    start = float(market.case.start_price)
    for number, each in enumerate(result.rounds, 1):
        is_last = number == len(result.rounds)
        end = market.price if is_last else Fraction(str(each.end_price))
        supply, wanted = result.cleared_mw if is_last else float(market.under(end)), float(market.wants(end))
        step = float(market.case.start_price - market.case.price_floor) / market.case.rounds
        if not 0 <= start - each.end_price <= step + 4 * _HALF_MIL:
            yield f"rounds: round {number} goes from {start} to {each.end_price}, but a step is {step:.4f}"
        yield from equal("rounds", f"the start of round {number}", each.start_price, start)
        yield from equal("rounds", f"the end of round {number}", each.end_price, float(end), _HALF_MIL)
        yield from equal("rounds", f"supply in round {number}", each.supply_mw, supply)
        yield from equal("rounds", f"demand in round {number}", each.demand_mw, wanted, _HALF_TENTH)
        yield from equal("rounds", f"excess in round {number}", each.excess_mw, supply - wanted, _HALF_TENTH)
        start = each.end_price
    if not result.rounds:
        yield "rounds: there are none"
