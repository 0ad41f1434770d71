"""What each version of the rules changed in an auction's result. No other change can explain an older one."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, get_args

from gridclear_schemas.energy.fields import PricingRule
from gridclear_schemas.hosting import Document
from gridclear_schemas.isone.history import period_start


class Mend(NamedTuple):
    kind: str
    version: int
    """The first that has it."""
    change: str
    bears_on: Callable[[Document, Document], object]
    """From a case and its result under today's rules. The stored result, which may be forged, has no say."""
    fields: set[str]
    """Of the result: those that it can move."""
    conditions: set[str]
    """Of the checker: those that a result without it can break."""


def mends_since(version: int, case: Document, replayed: Document) -> list[Mend]:
    return [m for m in MENDS if m.kind == case["kind"] and m.version > version and m.bears_on(case, replayed)]


def _has_unreached_rejection(case: Document, replayed: Document) -> bool:
    return any(bid.get("denied") is False for award in replayed["awards"].values() for bid in award["bids"])


def _skips_years(case: Document, replayed: Document) -> bool:
    labels = [*(row["year"] for row in case.get("history", ())), case.get("commitment_period")]
    return any(first and second and second != first + 1 for first, second in pairwise(map(period_start, labels)))


def _sells_ineligible_ahead(case: Document, replayed: Document) -> bool:
    rows = [*case.get("resources", ()), *case.get("offers", ())]
    return any(row.get("eligible") is False and row["resource"] in replayed["shortfalls"] for row in rows)


def _starts_from_a_rounded_output(case: Document, replayed: Document) -> bool:
    units = [unit for table in ("generators", "offers") for unit in case.get(table, ()) if unit.get("initial_mw")]
    figures = [mw for unit in units for name, mw in unit.items() if name.endswith("_mw") and isinstance(mw, float)]
    return any(round(mw, 3) != mw for mw in figures)


_SCHEDULE = {"dispatch", "flow_mw", "losses_mw", "shed_mw", "reserves", "pricing"}
_SCHEDULE |= {"total_cost", "demand_value", "shortage_cost"}
_PAID = {"price", "payment_price", "cost_to_load", "awards"}
# Where the clock stops decides which bids leave, and those decide the trigger's figures.
_OUTCOME = _PAID | {"auction_price", "curve_start_price", "cleared_mw", "ending", "rounds", "last_new_exit_price"}
_OUTCOME |= {"trigger", "need_mw", "permanent_delist_mw", "rejected_delist_mw", "out_of_market_mw"}
_OUTCOME |= {"carried_in_mw", "rolled_off_mw", "carried_out_mw"}
_OF_THE_CLOCK = {"clock", "rounds", "merit order", "price", "totals"}

MENDS = (
    Mend(
        "isone-fca",
        2,
        "a rejected de-list bid counts only once the clock reaches it",
        _has_unreached_rejection,
        _OUTCOME,
        _OF_THE_CLOCK | {"trigger", "carry-forward"},
    ),
    Mend(
        "isone-fca",
        2,
        "APR-3 starts no higher than the rejected bid's own price",
        lambda case, replayed: replayed["trigger"] == "APR-3",
        _OUTCOME,
        _OF_THE_CLOCK,
    ),
    Mend(
        "isone-fca",
        2,
        "payments at the price floor are prorated over the MW that these rules keep",
        lambda case, replayed: (
            case.get("price_floor") and (replayed["trigger"] == "APR-3" or _has_unreached_rejection(case, replayed))
        ),
        _PAID,
        {"money"},
    ),
    Mend(
        "isone-fca",
        2,
        "roll-off counts years, and not rows",
        _skips_years,
        _OUTCOME,
        _OF_THE_CLOCK | {"trigger", "carry-forward"},
    ),
    Mend(
        "nyiso-spot",
        2,
        "idle MW cover no floor, and a penalty is on all that was sold, by the greatest fall in any mitigated zone",
        lambda case, replayed: replayed["penalties"],
        {"penalties"},
        {"penalties", "second clearing"},
    ),
    Mend(
        "nyiso-spot",
        2,
        "an ineligible resource's sale ahead is a shortfall",
        _sells_ineligible_ahead,
        {"shortfalls", "zones", "awards", "cleared_mw", "revenue", "penalties", "durations"},
        {"shortfalls", "zones", "curve", "nesting", "ties", "durations", "penalties", "second clearing"},
    ),
    Mend(
        "energy",
        2,
        "equal offers share, and bids weigh in the choice among valid prices",
        lambda case, replayed: True,
        _SCHEDULE,
        set(),
    ),
    Mend(
        "energy",
        2,
        "an initial output that was rounded past a limit counts as at it",
        _starts_from_a_rounded_output,
        _SCHEDULE | {"objective", "bound", "gap"},
        {f"{rule} uplift" for rule in get_args(PricingRule)},
    ),
)
