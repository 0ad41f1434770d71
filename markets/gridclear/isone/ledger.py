"""The ledger of a market's auctions. It holds each year's totals, from which the carried MW are worked out afresh."""

from gridclear_schemas.hosting import Document, LedgerEntry, LedgerReader
from gridclear_schemas.isone.fca import CapacityZone, FcaCase
from gridclear_schemas.isone.fca_result import FcaResult
from gridclear_schemas.isone.history import Year, YearOutcome, period_start

_START = ("carried_forward_mw", "history")


def place(parameters: Document) -> tuple[str, str | None]:
    market = parameters.get("market", FcaCase.model_fields["market"].default)
    return f"isone-fca {market}", parameters.get("commitment_period")


def record_year(case: FcaCase, result: FcaResult) -> LedgerEntry:
    """The pool's year, and that of each import-constrained zone."""
    entry: Document = {"period": case.commitment_period, **_recorded(case, result)}
    auctions = {name: zone.auction for name, zone in (result.zones or {}).items() if zone.auction}
    if auctions:
        entry["zones"] = {
            zone.name: _recorded(zone, auctions[zone.name]) for zone in case.zones if zone.name in auctions
        }
    return LedgerEntry(*place(dict(case)), entry)


def _recorded(past: FcaCase | CapacityZone, year: YearOutcome) -> Document:
    """An auction that stated its own history starts the ledger again from that."""
    totals = {name: getattr(year, name) for name in Year.model_fields if name != "year"}
    start = {} if past.from_ledger else {"start": past.model_dump(mode="json", include=set(_START))}
    return {"totals": totals, "carried_out_mw": year.carried_out_mw, **start}


def carry_history(parameters: Document, read: LedgerReader) -> Document:
    ledger, period = place(parameters)
    entries = _in_order([entry for entry in read(ledger) if _is_before(entry["period"], period)], "period")

    def with_history(zone: Document) -> Document:
        name = zone["name"]
        own = [each["zones"][name] | {"period": each["period"]} for each in entries if name in each.get("zones", ())]
        return zone | _carried(zone, own, period) if zone.get("local_sourcing_requirement_mw") else zone

    zones = [with_history(zone) for zone in parameters.get("zones", ())]
    return _carried(parameters, entries, period) | ({"zones": zones} if zones else {})


def _carried(stated: Document, entries: list[Document], period: str | None) -> Document:
    if not stated.get("from_ledger") and any(name in stated for name in _START):
        return {}
    opening, years = None, dict[str | int, Document]()
    for entry in entries:
        if start := entry.get("start"):
            opening = start["carried_forward_mw"]
            years = {period_start(year["year"]) or year["year"]: year for year in start["history"]}
        unused = (label for number in range(len(years) + 1, 2 * len(years) + 2) if (label := f"#{number}") not in years)
        label = entry["period"] or next(unused)
        years[period_start(label) or label] = {"year": label, **entry["totals"]}
    history = _in_order([year for year in years.values() if _is_before(year["year"], period)], "year")
    return {"from_ledger": True, "carried_forward_mw": opening, "history": history}


def _is_before(label: str | None, period: str | None) -> bool:
    first, second = period_start(label), period_start(period)
    return first is None or second is None or first < second


def _in_order(rows: list[Document], label: str) -> list[Document]:
    """Periods may be published in any order. Rows that name none keep their place."""
    periods = iter(
        sorted((row for row in rows if period_start(row[label])), key=lambda row: period_start(row[label]) or 0)
    )
    return [next(periods) if period_start(row[label]) else row for row in rows]
