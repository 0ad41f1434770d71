"""The promises of the election model."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from gridclear.verify.conditions import HALF_CENT, NOISE, Array, differs, equal, wherever
from gridclear.verify.crossing import TENTH
from gridclear.verify.pjm.claims import Claims


def check_election(claims: Claims) -> Iterator[str]:
    offers, cleared = claims.offers, claims.cleared
    competitive = claims.run_prices("mitigated")
    heads = offers.heads(competitive)
    returning = claims.subsidized & (claims.offer_price < competitive[offers.area])
    eligible = np.where(returning, offers.mw, claims.competitive_mw)
    yield from wherever(
        "election",
        np.where(claims.may_leave, (cleared < 0) | (cleared > eligible + NOISE), differs(cleared, eligible)),
        lambda at: f"{offers.names[at]} is awarded {cleared[at]:,.1f} MW, but is eligible for {eligible[at]:,.1f}",
    )

    wanted = [area.wants(price) for area, price in zip(offers.areas, competitive, strict=True)]
    spare = offers.nested(cleared) - np.minimum(wanted, offers.nested(claims.competitive_mw))
    is_inner = heads != np.arange(len(heads))
    yield from wherever(
        "election",
        is_inner & (spare < -NOISE),
        lambda at: f"{offers.areas[at].name} ends {-spare[at]:,.1f} MW under what its curve buys",
    )
    is_tight = is_inner & (spare < TENTH)
    is_needed = (offers.holds & is_tight[:, None] & (heads[:, None] == heads)).any(axis=0)[offers.area]

    for index, zone in enumerate(claims.zones):
        name, inside = offers.areas[index].name, heads[offers.area] == heads[index]
        cost = competitive[index] * claims.competitive_mw[inside].sum()
        for what, found, mw, within in (
            ("price", zone.unrounded_price, cleared[inside].sum(), NOISE),
            ("subsidized price", zone.subsidized_price, eligible[inside].sum(), HALF_CENT),
        ):
            expected = cost / mw if mw else competitive[index]
            yield from equal("election", f"at the competitive cost, the {what} of {name}", found, expected, within)
        if zone.unrounded_price > competitive[index] + NOISE:
            yield f"election: the price of {name} is over its competitive price of {competitive[index]:,.4f}"
        if not is_inner[index]:
            yield from _steps(claims, index, inside, eligible, cost)
            yield from _dearest_left_first(claims, inside & claims.may_leave & ~is_needed, eligible, index)
        elif zone.steps:
            yield f"election: {name} heads no price region, so it has no steps"


def _steps(claims: Claims, head: int, inside: Array, eligible: Array, cost: float) -> Iterator[str]:
    name, mw, removed = claims.offers.areas[head].name, eligible[inside].sum(), eligible - claims.cleared
    left: Counter[tuple[str, float]] = Counter()
    for at in np.flatnonzero(inside & (removed > NOISE)).tolist():
        left[claims.offers.names[at], claims.offer_price[at]] += round(removed[at] * 10)
    last_offer = np.inf
    for number, step in enumerate(claims.zones[head].steps, 1):
        where = f"step {number} of {name}"
        if not (cost < step.offer_price * mw * (1 + 1e-14) and step.offer_price < last_offer):
            yield f"election: {where} removes an offer of {step.offer_price:,.2f} out of turn, or not over the price"
        mw, last_offer = mw - step.removed_mw, step.offer_price
        left.subtract({(resource, step.offer_price): round(each * 10) for resource, each in step.removed.items()})
        yield from equal("election", f"the MW removed at {where}", step.removed_mw, sum(step.removed.values()))
        yield from equal("election", f"the MW left after {where}", step.cleared_mw, mw, TENTH / 2)
        yield from equal("election", f"the price after {where}", step.price, cost / max(mw, NOISE), HALF_CENT)
    for resource in sorted({resource for (resource, _), tenths in left.items() if tenths})[:10]:
        yield f"election: the steps of {name} do not account for what {resource} lost"


def _dearest_left_first(claims: Claims, free: Array, eligible: Array, head: int) -> Iterator[str]:
    """Of the segments that no zone needs, none stays over the price or over one that left, and equals leave alike."""
    price, cleared, steps = claims.offer_price, claims.cleared, claims.zones[head].steps
    last = steps[-1].offer_price if steps else np.inf
    yield from wherever(
        "election",
        free & (cleared > 0) & (price > min(last, claims.prices[head])),
        lambda at: f"{claims.offers.names[at]} did not elect, and should have left with its offer of {price[at]:,.2f}",
    )
    tied = free & (price == last)
    share = cleared[tied].sum() / max(eligible[tied].sum(), NOISE)
    yield from wherever(
        "election",
        tied & differs(cleared, share * eligible, TENTH * (1 + len(set(claims.offers.area[tied])))),
        lambda at: f"{claims.offers.names[at]} did not leave pro rata with the other offers of {last:,.2f}",
    )
