"""ISO New England's Day-Ahead Energy Market Historical Offer Report: a row for each unit and hour."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from gridclear_schemas.errors import InputError, Problem, shown
from gridclear_schemas.files.imports.reader import Imported, Reader, Source
from gridclear_schemas.files.imports.records import Record, lines_of, record
from gridclear_schemas.validation import Origin

Terms = dict[str, Any]

_BUS = "system"
_ASSET, _OWNER, _HOUR, _STATUS = "Masked Asset ID", "Masked Lead Participant ID", "Trading Interval", "Unit Status"
_STARTS = (("Hot Startup Price", 0), ("Intermediate Startup Price", 8), ("Cold Startup Price", 24))
_ALWAYS_ASSUMED = (
    "The report has no network and no load. All units stand at one bus, system, whose load is 0: fill in buses.csv.",
    "It has no imports, demand bids, ramps, minimum times or reserve requirement, so its prices will not be the ISO's.",
    "Units are named by their masked asset ID. Those that must run in the first hour begin on, and the others cold.",
    "A start is taken to be hot under 8 hours offline, and cold from 24. Claim 10 or Claim 30 gives start_minutes.",
    "The lesser of Maximum Daily Energy Available and Max Daily Award Limit is the daily limit. A limit of 0 is none.",
)
_SHORT = "have segments that end under their maximum; the last price, or $0 if there is none, runs on to it"
_CLIPPED = "have Must Take Energy outside their limits; it is self-scheduled up to the nearer limit"
_GAPS = "have no row for some hours, and are unavailable in those"
_RAISED = "must run for more than their daily limit, which is raised to that"
_UNORDERED = "have a colder start that is cheaper than a hotter one; it is raised to that"


def _rows(source: Source) -> Iterator[Record]:
    headings: list[str] = []
    count, stated = 0, None
    for line, (mark, *cells) in lines_of(source):
        if mark == "H":
            headings = headings or cells
        elif mark == "D":
            count += 1
            yield record(source, line, headings, cells)
        elif mark == "T":
            stated = re.match(r"\d+", cells[0] if cells else "")
        elif mark != "C":
            raise InputError(
                Problem(f"begins with {shown(mark)}, but the report's rows begin with C, H, D or T", row=line)
            )
    if stated and int(stated[0]) != count:
        raise source.fault(
            f"has {count:,} rows, but its last line says {stated[0]}; if you edited it, delete that line"
        )


def _day(row: Record) -> date:
    text = row.text("Day")
    try:
        return date.fromisoformat(text) if "-" in text else date(*time.strptime(text, "%m/%d/%Y")[:3])
    except ValueError:
        raise row.fault("Day", f"must be a date such as 06/24/2025, but is {shown(text)}") from None


def _hour(row: Record) -> tuple[int, str]:
    """The hour that the autumn's change of clocks repeats is 02X."""
    if not (found := re.fullmatch(r"([01]?\d|2[0-4])(X?)", row.text(_HOUR).upper())):
        raise row.fault(_HOUR, f"must be an hour from 01 to 24, but is {shown(row.text(_HOUR))}")
    return int(found[1]), found[2]


def _read(source: Source, day: date | None) -> Imported:
    by_day = defaultdict[date, list[Record]](list)
    for row in _rows(source):
        by_day[_day(row)].append(row)
    if not by_day:
        raise source.fault("has no offers")
    if day not in by_day and (day or len(by_day) > 1):
        raise source.fault(f"holds {', '.join(map(str, sorted(by_day)))}; choose one with --day")
    units = defaultdict[str, dict[tuple[int, str], Record]](dict)
    for row in by_day[day := day or min(by_day)]:
        if units[row.text(_ASSET)].setdefault(_hour(row), row) is not row:
            raise row.fault(_HOUR, f"stands twice for the asset {row.text(_ASSET)}")
    hours = sorted({hour for rows in units.values() for hour in rows})
    assumed = defaultdict[str, set[str]](set)
    offers = [_offer(name, [rows.get(hour) for hour in hours], assumed) for name, rows in units.items()]
    firsts = [next(iter(rows.values())) for rows in units.values()]
    document = {
        "kind": "energy",
        "gap": 0.001,
        "buses": [{"name": _BUS, "load_mw": [0] * len(hours)}],
        "resources": [{"resource": row.text(_ASSET), "participant": row.text(_OWNER), "bus": _BUS} for row in firsts],
        "offers": offers,
    }
    notes = [f"It is {day}: {len(units):,} units over {len(hours)} hours.", *_ALWAYS_ASSUMED]
    notes += [f"{len(names):,} units {what}: {', '.join(sorted(names))}." for what, names in assumed.items()]
    return Imported(document, notes, {"offers": Origin(str(source.path), [row.line for row in firsts])})


def _offer(name: str, rows: list[Record | None], assumed: dict[str, set[str]]) -> Terms:
    """The unit's own terms are those of most of its hours."""
    given, told = [row for row in rows if row], {_GAPS} if None in rows else set()
    for row in given:
        if row.text(_OWNER) != given[0].text(_OWNER):
            raise row.fault(_OWNER, f"differs from that on line {given[0].line}, of the same asset")
    hourly = [_terms(row, told) if row else None for row in rows]
    offered = {repr(terms): terms for terms in hourly if terms}
    usual = (
        offered[Counter(repr(terms) for terms in hourly if terms).most_common(1)[0][0]]
        if offered
        else {"max_mw": 0, "price": 0}
    )
    changes = [
        {
            name: value
            for name, value in (terms or {"max_mw": 0, "must_run": False}).items()
            if value != usual.get(name, False)
        }
        for terms in hourly
    ]
    offer = {"resource": name, **usual, "initial_on": bool(hourly[0] and hourly[0]["must_run"])}
    if by_period := [{"period": period, **changed} for period, changed in enumerate(changes, 1) if changed]:
        offer["by_period"] = by_period
    taken = [_must_take(row, terms, told) if row and terms else 0 for row, terms in zip(rows, hourly, strict=True)]
    offer |= {"self_schedule_mw": taken} if any(taken) else {}
    limits = [
        row.number(column, 0) for row in given for column in ("Maximum Daily Energy Available", "Max Daily Award Limit")
    ]
    if limit := min(filter(None, limits), default=0):
        obliged = sum(
            max(mw, terms["min_mw"] * terms["must_run"]) for mw, terms in zip(taken, hourly, strict=True) if terms
        )
        offer["daily_energy_mwh"] = round(max(limit, obliged), 6)
        told |= {_RAISED} if obliged > limit + 1e-6 else set()
    claims = [minutes for minutes in (10, 30) if any(row.number(f"Claim {minutes}", 0) for row in given)]
    for what in sorted(told):
        assumed[what].add(name)
    return offer | ({"start_minutes": claims[0]} if claims else {})


def _terms(row: Record, told: set[str]) -> Terms | None:
    """None if it is unavailable."""
    if (status := row.text(_STATUS).upper()) not in ("ECONOMIC", "MUST_RUN", "UNAVAILABLE"):
        raise row.fault(_STATUS, f"must be ECONOMIC, MUST_RUN or UNAVAILABLE, but is {shown(status)}")
    if status == "UNAVAILABLE" or not (most := row.number("Economic Maximum")):
        return None
    curve, price = [(0.0, 0.0)], 0.0
    for segment in range(1, 11):
        if width := row.number(f"Segment {segment} MW", 0):
            price = row.number(f"Segment {segment} Price")
            curve.append((round(curve[-1][0] + width, 6), curve[-1][1] + width * price))
    if curve[-1][0] < most:
        told.add(_SHORT)
        curve.append((most, curve[-1][1] + (most - curve[-1][0]) * price))
    starts = [row.number(column, 0) for column, _ in _STARTS]
    told |= {_UNORDERED} if starts != sorted(starts) else set()
    return {
        "min_mw": row.number("Economic Minimum"),
        "max_mw": most,
        "cost_curve": [{"mw": mw, "cost": round(cost, 8)} for mw, cost in curve],
        "no_load_cost": row.number("No Load Price", 0),
        "startup_costs": [
            {"hours_offline": hours, "cost": max(starts[: at + 1])} for at, (_, hours) in enumerate(_STARTS)
        ],
        "must_run": status == "MUST_RUN",
    }


def _must_take(row: Record, terms: Terms, told: set[str]) -> float:
    stated = row.number("Must Take Energy", 0)
    mw: float = stated and min(max(stated, terms["min_mw"]), terms["max_mw"])
    told |= {_CLIPPED} if mw != stated else set()
    return mw


ISONE_OFFERS = Reader(
    "ISO New England's energy offer report",
    recognizes=lambda source: all(
        words.lower() in source.text[:5000].lower() for words in (_ASSET, "Economic Maximum")
    ),
    read=lambda sources, day: _read(sources[0], day),
    takes_day=True,
)
