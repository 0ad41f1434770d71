"""What a spot auction takes from enrollments and from earlier months, and what it hands on."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from gridclear_schemas.hosting import ENROLLMENTS, Document, LedgerEntry, LedgerReader
from gridclear_schemas.nyiso.ptid import freed_mw
from gridclear_schemas.nyiso.spot import SpotCase
from gridclear_schemas.nyiso.spot_result import SpotResult

_DURATIONS = "nyiso-spot"


def place(parameters: Document) -> tuple[str, str | None]:
    return _DURATIONS, parameters["month"]


def record_month(case: SpotCase, result: SpotResult) -> LedgerEntry:
    """The ledger goes by resource, so a floor's history owes nothing to who offered it."""
    entry: Document = {
        name: {"offer_floor": each.offer_floor, "counted_mw": each.counted_mw, "earlier": {}}
        for name, each in result.durations.items()
    }
    # Kept apart, since the rows that came from this ledger must not undo a later correction of their month.
    for row in case.history:
        if row.resource in entry:
            entry[row.resource]["earlier"][row.month] = float(row.cleared_mw)
    return LedgerEntry(_DURATIONS, None, {"month": case.month, "resources": entry})


def past_months(read: LedgerReader) -> dict[str, dict[str, Document]]:
    """For each resource and month, its floor and the MW that count. A month that is published twice counts once."""
    past: dict[str, dict[str, Document]] = defaultdict(dict)
    for entry in read(_DURATIONS):
        for name, each in entry["resources"].items():
            for month, mw in each["earlier"].items():
                past[name].setdefault(month, {"offer_floor": each["offer_floor"], "counted_mw": mw})
            past[name][entry["month"]] = {"offer_floor": each["offer_floor"], "counted_mw": each["counted_mw"]}
    return dict(past)


def durations(read: LedgerReader) -> dict[str, tuple[int, float]]:
    """For each resource, the months in which it has cleared, and the MW that are free."""
    awards = {
        name: [Decimal(str(m["counted_mw"])) for m in months.values()] for name, months in past_months(read).items()
    }
    return {name: (sum(mw > 0 for mw in each), float(freed_mw(each))) for name, each in awards.items()}


def carry_floors(parameters: Document, read: LedgerReader) -> Document:
    month = parameters["month"]
    past = {name: {m: each for m, each in months.items() if m < month} for name, months in past_months(read).items()}
    return {
        "enrolled": {each["resource"]: _enrolled(each, month) for each in read(ENROLLMENTS)},
        "last_floors": {name: months[max(months)]["offer_floor"] for name, months in past.items() if months},
        "awards": {name: {m: each["counted_mw"] for m, each in months.items()} for name, months in past.items()},
    }


def _enrolled(enrollment: Document, month: str) -> Document:
    """After its first twelve months a floor repeats by the month of the year."""
    found = enrollment.get("determination") or {"status": "ineligible"}
    floors = {
        each[5:]: floor for each, floor in zip(found.get("months", ()), found.get("monthly_floors", ()), strict=False)
    }
    facts = {
        "ptid": enrollment["terms"].get("ptid"),
        "qualified_mw": enrollment["terms"].get("mw"),
        "offer_floor": floors.get(month[5:]),
        "eligible": False if found["status"] == "ineligible" else None,
    }
    stated = {name: value for name, value in facts.items() if value is not None}
    return {"participant": enrollment["participant"], "facts": stated}


def assemble(document: Document, carried: Document) -> Document:
    """Add floors and history to the resources that are in the document. What the operator states stands."""
    if not carried:
        return document
    resources = [_with_floor(row, carried) for row in document["resources"]]
    history: list[Any] = list(document.get("history", ()))
    stated = {row["resource"] for row in history}
    history += [
        {"resource": row["resource"], "month": month, "cleared_mw": mw}
        for row in resources
        if row["resource"] not in stated
        for month, mw in sorted(carried["awards"].get(row["resource"], {}).items())
    ]
    return document | {"resources": resources, "history": history}


def _with_floor(row: Document, carried: Document) -> Document:
    enrolled, last_floor = carried["enrolled"].get(row["resource"]), carried["last_floors"].get(row["resource"])
    # Or else an aggregator could put a floor on a rival's resource by enrolling its name.
    if enrolled and enrolled["participant"] != row["participant"] and last_floor is None:
        return row | {"enrolled_by": enrolled["participant"]}
    facts: Document = {} if last_floor is None else {"offer_floor": last_floor}
    facts |= (enrolled["facts"] if enrolled else {}) | row
    if row.get("sold_ahead_mw", 0) > facts.get("qualified_mw", float("inf")):
        facts["qualified_mw"] = row["sold_ahead_mw"]  # The operator's certified MW outrank the aggregator's figure.
    return facts
