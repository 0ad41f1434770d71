"""Retire and build supply, and keep a book whole when a study changes its MW."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from gridclear.rounding import round_shares
from gridclear.studies.paths import Fields, fields_of, get
from gridclear_schemas.base import Case


def resource_facts(case: Case) -> dict[str, Fields]:
    """What any row says of each resource. The `resources` table speaks first."""
    facts: dict[str, Fields] = defaultdict(dict)
    for table, model in sorted(case.table_rows().items(), key=lambda each: each[0] != "resources"):
        for row in getattr(case, table) if "resource" in model.model_fields else ():
            facts[row.resource] = {k: v for k, v in fields_of(row).items() if v is not None} | facts[row.resource]
    return dict(facts)


def retired(sizes: Sequence[int], prices: Sequence[float], amount: int) -> list[int]:
    """The sizes less an amount, which the cheapest give up first, and those of one price in proportion.

    The whole supply curve then moves left by the amount. Scaling every row would also retire MW that never clear.
    """
    left = list(sizes)
    for _, group in groupby(sorted(range(len(sizes)), key=prices.__getitem__), prices.__getitem__):
        rows = [at for at in group if sizes[at] > 0]
        taken = min(amount, total := sum(sizes[at] for at in rows))
        for at, share in zip(rows, round_shares([Fraction(taken * sizes[at], total) for at in rows]), strict=True):
            left[at] -= share
        amount -= taken
    return left


def requalified(before: Fields, after: Fields) -> Fields:
    """A resource's qualified MW move by as much as its offers, or more MW could never be tried."""
    moved: dict[str, Decimal] = defaultdict(Decimal)
    for sign, document in ((-1, before), (1, after)):
        for row in document["offers"]:
            moved[get(row, "resource")] += sign * Decimal(str(get(row, "mw") or 0))

    def follow(row: Fields) -> Fields:
        qualified, by = get(row, "qualified_mw"), moved[get(row, "resource")]
        return fields_of(row) | {"qualified_mw": Decimal(str(qualified)) + by} if by and qualified is not None else row

    return after | {table: [*map(follow, after[table])] for table in ("resources", "offers") if table in after}


def shrunk(document: Fields, table: str, size: str) -> Fields:
    """A row of 0 MW goes, with the election of a resource that is then unknown. No minimum is over its row's size."""
    rows = [
        fields_of(row) | {"min_mw": mw} if type(mw) is float and float(get(row, "min_mw") or 0) > mw else row
        for row in document[table]
        if (mw := get(row, size)) != 0
    ]
    document = document | {table: rows}
    if "elections" in document:
        known = {get(row, "resource") for name in ("resources", "offers") for row in document[name]}
        document["elections"] = [row for row in document["elections"] if get(row, "resource") in known]
    return document
