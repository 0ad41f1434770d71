"""Settle a Forward Capacity Auction, explain it, and cut a participant's statement from the result."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from gridclear.isone.apr import Apr
from gridclear.isone.clock import Stop, demand, exits, opening_supply
from gridclear.isone.ledger import PERIOD
from gridclear.rounding import half_up, round_shares, rounded
from gridclear_schemas.isone.fca import Bid, FcaCase
from gridclear_schemas.isone.fca_result import BidAward, FcaAward, FcaPrices, FcaResult, FcaStatement, FcaStatus, Round

_KW_MONTHS_A_MW_YEAR = 12_000

Fate = tuple[Bid, Fraction]
"""A bid, and the MW of it that stay."""


def award(case: FcaCase, clock: Stop, apr: Apr) -> FcaResult:
    stop, price, cleared_mw = apr.stop, _posted(apr.price), sum(apr.stop.cleared, Fraction(0))
    paid = price * stop.demand_mw / cleared_mw if stop.ending == "floor" else price
    fates: dict[str, list[Fate]] = defaultdict(list)
    for bid, cleared in zip(case.bids, stop.cleared, strict=True):
        fates[bid.resource].append((bid, cleared))
    cents = round_shares([100 * paid * _KW_MONTHS_A_MW_YEAR * sum(mw for _, mw in each) for each in fates.values()])
    return FcaResult(
        **dict(apr.year),
        commitment_period=case.commitment_period,
        auction_price=rounded(clock.price, 3),
        price=float(price),
        payment_price=rounded(paid, 3),
        net_icr_mw=float(case.net_icr_mw),
        cleared_mw=float(cleared_mw),
        shortage_mw=float(max(Fraction(0), Fraction(case.net_icr_mw) - cleared_mw)),
        cost_to_load=sum(cents) / 100,
        ending=stop.ending,
        last_new_exit_price=None if apr.last_new_exit is None else float(apr.last_new_exit),
        curve_start_price=None if apr.curve_start is None else float(apr.curve_start),
        price_reason=_price_reason(case, clock, apr),
        rounds=list(_rounds(case, apr)),
        awards={
            name: _award(case, stop, each, paid, revenue)
            for (name, each), revenue in zip(fates.items(), cents, strict=True)
        },
        warnings=(*review_bids(case, "offers"), *_warnings(case, cleared_mw)),
    )


def statement(result: FcaResult, participant: str) -> FcaStatement:
    """The rounds and the trigger's totals stay out: a step in either may be one rival's bid."""
    public = {name: getattr(result, name) for name in ("kind", "engine_version", *FcaPrices.model_fields)}
    own = {name: each for name, each in result.awards.items() if each.participant == participant}
    return FcaStatement(**public, awards=own)


def review_bids(case: FcaCase, table: str) -> list[str]:
    """Bids that are valid, but may not do what their sender means."""
    warnings = set()
    for offer in case.offers:
        delist, is_new = case.named_delist(offer), case.facts[offer.resource].status == "new"
        if offer.price and not is_new and delist is None:
            warnings.add(f"{offer.resource} names no kind of de-list bid at {_usd(offer.price)}; it counts as dynamic.")
        if offer.price == 0 and delist:
            warnings.add(f"{offer.resource} bids its {delist} de-list at $0, so it stays in at any price.")
        if offer.price and is_new and offer.price > case.start_price:
            warnings.add(f"{offer.resource} offers at {_usd(offer.price)}, over the starting price, and cannot clear.")
    return sorted(warnings)


def _warnings(case: FcaCase, cleared_mw: Fraction) -> Iterator[str]:
    if cleared_mw < case.net_icr_mw:
        yield f"Supply is {_mw(Fraction(case.net_icr_mw) - cleared_mw)} short of net ICR."
    last = case.history[-1].year if case.history else ""
    if case.commitment_period and PERIOD.fullmatch(last) and last[5:] != case.commitment_period[:4]:
        yield f"The history ends with {last}, which is not the period before {case.commitment_period}."


def _posted(price: Fraction) -> Fraction:
    return Fraction(half_up(1000 * price), 1000)


def _rounds(case: FcaCase, apr: Apr) -> Iterator[Round]:
    start, last = Fraction(case.start_price), _posted(apr.stop.price)
    step = (start - Fraction(case.price_floor)) / case.rounds
    ends = {_posted(start - number * step) for number in range(1, case.rounds)}
    supply, leaving = opening_supply(case), list(exits(case).items())[::-1]
    for end in [*sorted((end for end in ends if last < end < start), reverse=True), last]:
        while leaving and leaving[-1][0] >= end:
            supply -= leaving.pop()[1]
        wanted = demand(case, end, apr.curve_start)
        if end == last:
            supply, wanted = sum(apr.stop.cleared, Fraction(0)), apr.stop.demand_mw
        yield Round(
            start_price=float(start),
            end_price=float(end),
            supply_mw=float(supply),
            demand_mw=rounded(wanted, 1),
            excess_mw=rounded(supply - wanted, 1),
        )
        start = end


def _award(case: FcaCase, stop: Stop, fates: list[Fate], paid: Fraction, cents: int) -> FcaAward:
    offered, cleared = Fraction(sum(bid.mw for bid, _ in fates)), sum(mw for _, mw in fates)
    status: FcaStatus
    if cleared == offered:
        status = "retained" if any(bid.rejected for bid, _ in fates) else "cleared"
    elif cleared:
        status = "partial"
    else:
        status = "de-listed" if any(bid.delist for bid, _ in fates) else "not-cleared"
    return FcaAward(
        participant=case.facts[fates[0][0].resource].owner,
        offered_mw=float(offered),
        cleared_mw=float(cleared),
        price=rounded(paid, 3),
        revenue=cents / 100,
        status=status,
        reason="; ".join(_fate(case, stop, *fate) for fate in fates) + ".",
        bids=[
            BidAward(
                mw=float(bid.mw),
                price=float(bid.price) if bid.price.is_finite() else None,
                delist=bid.delist,
                rejected=bid.rejected,
                cleared_mw=float(mw),
            )
            for bid, mw in fates
        ],
    )


def _fate(case: FcaCase, stop: Stop, bid: Bid, cleared: Fraction) -> str:
    at = f"at {_usd(bid.price)}" if bid.price.is_finite() else "with no price"
    if bid.delist:
        what = f"{_mw(bid.mw)} of {bid.delist.replace('-', ' ')} de-list {at}"
    else:
        what = f"{_mw(bid.mw)} offered {at}" if bid.price else f"{_mw(bid.mw)} of price-taking capacity"
    if bid.rejected:
        return f"{what} were rejected for reliability, and stay"
    if bid.price > case.start_price:
        return f"{what} left before the clock started at {_usd(case.start_price)}"
    if bid.price < stop.price or cleared == bid.mw:
        return f"{what} were still in when the clock stopped at {_usd(stop.price)}"
    if stop.ending == "zero" and not bid.price:
        return f"{what} were prorated to {_mw(cleared)}, since supply still exceeded net ICR at $0"
    if bid.price == stop.price and stop.ending == "exit":
        return f"{what} stopped the clock, and {_mw(cleared)} of them are needed"
    return f"{what} left, as the clock fell to {_usd(stop.price)}"


def _price_reason(case: FcaCase, clock: Stop, apr: Apr) -> str:
    at, rule = _usd(clock.price), apr.year.trigger
    told = {
        "short-supply": f"Supply did not exceed net ICR at the starting price of {at}",
        "exit": f"An exit at {at} took supply to net ICR",
        "floor": f"The clock reached the floor of {at} with a surplus",
        "zero": "The clock fell to $0 with a surplus",
    }[clock.ending]
    if rule in ("APR-1", "APR-2"):
        bound = f"CONE ({_usd(case.cone)})"
        if apr.last_new_exit is None:
            bound += ", since no in-market new offer left"
        else:
            bound = f"the lesser of {bound} and a cent under the last in-market new exit ({_usd(apr.last_new_exit)})"
        moved = f"raises the price to {_usd(apr.price)}" if apr.price > clock.price else "cannot lower the price to"
        told += f"; {rule} {moved}{',' * (apr.price > clock.price)} {bound}"
    elif apr.curve_start:
        told += (
            f"; under APR-3 the excess was down to the rejected MW at {_usd(apr.curve_start)}, from where demand grew"
            f" at constant cost, and the clock stopped at {_usd(apr.price)}"
        )
    elif rule == "APR-3":
        told += "; the clock stopped before APR-3's demand curve could begin"
    if apr.stop.ending == "floor":
        told += f"; payments are prorated to {_mw(apr.stop.demand_mw)}"
    return f"{told}."


def _usd(price: Fraction | Decimal) -> str:
    return f"${rounded(price, 3):,.3f}"


def _mw(mw: Fraction | Decimal) -> str:
    return f"{rounded(mw, 1):,.1f} MW"
