"""The conditions on one clock and its APR: the pool's, or an import-constrained zone's own."""

from collections.abc import Generator, Iterator
from decimal import Decimal
from fractions import Fraction

from gridclear.verify.conditions import NOISE, equal, quotes, same
from gridclear.verify.isone.history import Past, Totals, check_year
from gridclear.verify.isone.market import Market
from gridclear_schemas.isone.fca import CapacityZone, FcaCase
from gridclear_schemas.isone.fca_result import AuctionOutcome

HALF_MIL = 0.0005 + NOISE
_HALF_TENTH = 0.05 + NOISE


def check_auction(
    plain: Market, ledger: FcaCase | CapacityZone, found: AuctionOutcome, cleared: list[Decimal]
) -> Generator[str, None, Market]:
    """Returns the market that decides the awards."""
    case, row = plain.case, len(ledger.history)
    market = plain.under_apr_3() if found.trigger == "APR-3" else plain
    past = Past(
        [*(year.year for year in ledger.history), case.commitment_period or ""],
        [*map(Totals.of, ledger.history), market.totals(cleared)],
        ledger.carried_forward_mw or Decimal(0),
        case.roll_off_years,
    )
    yield from check_year("the auction", found, past, row)
    price, last_exit = market.price, None
    if found.trigger in ("APR-1", "APR-2"):
        last_exit = plain.last_new_exit()
        price = max(price, Fraction(case.cone if last_exit is None else min(case.cone, last_exit - Decimal("0.01"))))
    elif found.trigger == "APR-3":
        # Rounding the shares of tied bids moves the permanent de-lists by under a tenth each.
        slack = Decimal("0.1") * sum(each.price == plain.price for each in plain.exits)
        if plain.totals([Decimal(float(each)) for each in plain.shares]).need + past.carried_in(row) > slack:
            yield "trigger: APR-3 is applied, but the auction without it triggers another rule"
    yield from equal("clock", "auction_price", found.auction_price, float(plain.price), HALF_MIL)
    yield from same("clock", "ending", found.ending, market.ending)
    yield from equal("price", "price", found.price, float(price), HALF_MIL)
    yield from equal("price", "last_new_exit_price", found.last_new_exit_price, last_exit)
    curve_start = None if market.curve_start is None else float(market.curve_start)
    yield from equal("price", "curve_start_price", found.curve_start_price, curve_start)
    prices = (f"${each:,.3f}" if each else "$0" for each in (found.auction_price, found.price))
    yield from quotes("price", "price_reason", found.price_reason, *prices)
    yield from equal("money", "payment_price", found.payment_price, found.price * market.proration, HALF_MIL)
    yield from equal("totals", "cleared_mw", found.cleared_mw, Decimal(sum(cleared)))
    counted = sum(cleared) - market.uncounted
    yield from equal("totals", "shortage_mw", found.shortage_mw, max(Decimal(0), market.required - counted))
    yield from check_shares(market, cleared)
    yield from _check_rounds(market, found, float(counted))
    return market


def check_shares(market: Market, cleared: list[Decimal]) -> Iterator[str]:
    counted = float(sum(cleared) - market.uncounted)
    yield from equal("totals", "the MW that count", counted, float(market.counted_mw), _HALF_TENTH)
    for each, share, mw in zip(market.exits, market.shares, cleared, strict=True):
        if mw != share:
            what = f"what stays of {each.facts.resource}'s {each.mw} MW at {each.price}"
            within = 0.1 + _HALF_TENTH if each.price == market.price else NOISE
            yield from equal("merit order", what, float(mw), float(share), within)
            if not each.fixed <= mw <= each.fixed + each.free or mw % Decimal("0.1"):
                yield f"bounds: {what} is {mw}"


def _check_rounds(market: Market, found: AuctionOutcome, counted_mw: float) -> Iterator[str]:
    case = market.case
    start, step = float(case.start_price), float(case.start_price - case.price_floor) / case.rounds
    for number, each in enumerate(found.rounds, 1):
        is_last = number == len(found.rounds)
        end = market.price if is_last else Fraction(str(each.end_price))
        supply, wanted = counted_mw if is_last else float(market.under(end)), float(market.wants(end))
        if not (0 if is_last else step - 4 * HALF_MIL) <= start - each.end_price <= step + 4 * HALF_MIL:
            yield f"rounds: round {number} goes from {start} to {each.end_price}, but a step is {step:.4f}"
        yield from equal("rounds", f"the start of round {number}", each.start_price, start)
        yield from equal("rounds", f"the end of round {number}", each.end_price, float(end), HALF_MIL)
        yield from equal("rounds", f"supply in round {number}", each.supply_mw, supply)
        yield from equal("rounds", f"demand in round {number}", each.demand_mw, wanted, _HALF_TENTH)
        yield from equal("rounds", f"excess in round {number}", each.excess_mw, supply - wanted, _HALF_TENTH)
        start = each.end_price
    if not found.rounds:
        yield "rounds: there are none"
