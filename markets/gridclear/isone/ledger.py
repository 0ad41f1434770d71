"""The ledger of a market's auctions. It holds each year's totals, from which the carried MW are worked out afresh."""

import re

from gridclear_schemas.hosting import Document, LedgerEntry, LedgerReader
from gridclear_schemas.isone.fca import FcaCase
from gridclear_schemas.isone.fca_result import FcaResult
from gridclear_schemas.isone.history import Year

_START = ("carried_forward_mw", "history")
PERIOD = re.compile(r"\d{4}/\d{4}")


def _ledger(market: str) -> str:
    return f"isone-fca {market}"


def record_year(case: FcaCase, result: FcaResult) -> LedgerEntry:
    """An auction that stated its own history starts the ledger again from that."""
    totals = {name: getattr(result, name) for name in Year.model_fields if name != "year"}
    entry: Document = {"period": case.commitment_period, "totals": totals, "carried_out_mw": result.carried_out_mw}
    if not case.from_ledger:
        entry["start"] = case.model_dump(mode="json", include=set(_START))
    return LedgerEntry(_ledger(case.market), case.commitment_period, entry)


def carry_history(parameters: Document, read: LedgerReader) -> Document:
    if not parameters.get("from_ledger") and any(name in parameters for name in _START):
        return {}
    period = parameters.get("commitment_period")

    def is_earlier(label: str | None) -> bool:
        return not (period and label and PERIOD.fullmatch(label)) or label < period

    ledger = read(_ledger(parameters.get("market", FcaCase.model_fields["market"].default)))
    entries = [entry for entry in ledger if is_earlier(entry["period"])]
    if all(entry["period"] for entry in entries):
        entries.sort(key=lambda entry: entry["period"])
    opening, years = None, dict[str, Document]()
    for entry in entries:
        if start := entry.get("start"):
            opening, years = start["carried_forward_mw"], {year["year"]: year for year in start["history"]}
        unused = (label for number in range(len(years) + 1, 2 * len(years) + 2) if (label := f"#{number}") not in years)
        label = entry["period"] or next(unused)
        years[label] = {"year": label, **entry["totals"]}
    history = [year for label, year in years.items() if is_earlier(label)]
    return {"from_ledger": True, "carried_forward_mw": opening, "history": history}
