"""The folder of RTS-GMLC (DOE/NREL/ALLIANCE): one day, as a day-ahead case and a real-time case."""

import json
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Any

from gridclear_schemas.base import Column, Table
from gridclear_schemas.files.imports.reader import Imported, Reader, Source
from gridclear_schemas.files.imports.records import Record, records
from gridclear_schemas.files.writers import to_csv
from gridclear_schemas.validation import Origin

Row = dict[str, Any]

_AHEAD, _REAL = "DAY_AHEAD", "REAL_TIME"
_PERIODS = {_AHEAD: 24, _REAL: 288}
_LEFT_OUT = ("CSP", "SYNC_COND")
_SYNCHRONIZED_SECONDS = 600
_ASSUMED = (
    "case.json is the day-ahead market, to a gap of 0.5%. real-time.json rolls it by five minutes and looks 10 ahead.",
    "Each area's load is shared among its buses by MW Load. Load is shed at $5,000/MWh.",
    "Steam, combined-cycle and nuclear units begin on, at any output. Turbines begin off, and start within 10 minutes.",
    "A thermal unit starts and stops at its minimum. Its cost is heat rate × fuel price, plus VOM.",
    "Wind and large solar plants may be curtailed. A series of minimums, as of hydro, is a self-schedule.",
    "There is one reserve zone. Upward products of up to 10 minutes are synchronized, and slower ones 30-minute.",
    "They are hard requirements a day ahead, and worth $300/MWh in real time. Downward products are left out.",
)


def _tables_in(folder: Path) -> Path | None:
    places = (folder, folder / "SourceData", folder / "RTS_Data" / "SourceData")
    return next((each for each in places if (each / "timeseries_pointers.csv").is_file()), None)


class _Series:
    """The time series of one day. They are in MW already, whatever the pointers' scaling factors say."""

    def __init__(self, tables: Path, day: date | None) -> None:
        self._tables, self._files = tables, dict[str, dict[date, list[Record]]]()
        pointers = records(Source(tables / "timeseries_pointers.csv"))
        self._pointers = {(row.text("Simulation"), row.text("Object"), row.text("Parameter")): row for row in pointers}
        self.day = day or min(self._days(pointers[0]))

    def of(self, market: str, name: str, parameter: str) -> list[float]:
        """Empty if there is no such series."""
        if not (pointer := self._pointers.get((market, name, parameter))):
            return []
        days, count = self._days(pointer), _PERIODS[market]
        if not (rows := days.get(self.day)):
            raise days[min(days)][0].source.fault(f"has no {self.day}; it runs from {min(days)} to {max(days)}")
        if not rows[0].has("Period"):
            return [rows[0].number(str(period)) for period in range(1, count + 1)]
        if [row.number("Period") for row in rows] != list(range(1, count + 1)):
            raise rows[0].fault("Period", f"must run from 1 to {count} on {self.day}")
        return [row.number(name) for row in rows]

    @staticmethod
    def _date(row: Record) -> date:
        year, month, day = (int(row.number(part)) for part in ("Year", "Month", "Day"))
        try:
            return date(year, month, day)
        except (ValueError, OverflowError):
            raise row.fault("Day", f"{year}-{month}-{day} is no date") from None

    def _days(self, pointer: Record) -> dict[date, list[Record]]:
        """The pointers differ from the files in letter case. They may lead nowhere but into the data set's folder."""
        if (name := pointer.text("Data File")) not in self._files:
            parts = PurePosixPath(name.replace("\\", "/")).parts
            path, parts = (self._tables.resolve().parent, parts[1:]) if parts[0] == ".." else (self._tables, parts)
            for part in parts:
                entries = sorted(path.iterdir()) if path.is_dir() else []
                if not (found := [each for each in entries if each.name.casefold() == part.casefold()]):
                    raise pointer.fault("Data File", f"{name} is not in the data set's folder")
                path = found[0]
            days = self._files[name] = {}
            for row in records(Source(path)):
                days.setdefault(self._date(row), []).append(row)
        return self._files[name]


def _read(source: Source, day: date | None) -> Imported:
    tables = _tables_in(source.path) or source.path
    series = _Series(tables, day)
    buses, branches, units, products = (
        records(Source(tables / f"{name}.csv")) for name in ("bus", "branch", "gen", "reserves")
    )
    upward = [row for row in products if row.text("Direction") == "Up"]
    stores = [row for row in units if row.text("Unit Type") == "STORAGE"]
    generators = [row for row in units if row.text("Unit Type") not in ("STORAGE", *_LEFT_OUT)]
    links = records(Source(path)) if (path := tables / "dc_branch.csv").is_file() else []
    document = {
        "kind": "energy",
        "gap": 0.005,
        "value_of_lost_load": 5000,
        "buses": _loads(buses, series, _AHEAD),
        "lines": [_ends(row) | _line(row) for row in branches],
        "dc_lines": [_ends(row) | {"min_mw": -row.number("MW Load"), "max_mw": row.number("MW Load")} for row in links],
        "reserves": [{"product": name, "minimum_mw": mw} for name, mw in _reserves(upward, series, _AHEAD).items()],
        "generators": [_generator(row, series, upward) for row in generators],
        "storage": [_store(row, records(Source(tables / "storage.csv"))) for row in stores],
    }
    left_out = [row.text("GEN UID") for row in units if row.text("Unit Type") in _LEFT_OUT]
    notes = [f"It is {series.day}." + " Choose another with --day." * (not day), *_ASSUMED]
    notes += [f"Solar thermal plants and synchronous condensers are left out: {', '.join(left_out)}."] * bool(left_out)
    read_from = {"buses": buses, "lines": branches, "dc_lines": links, "generators": generators, "storage": stores}
    origins = {
        name: Origin(str(rows[0].source.path), [row.line for row in rows]) for name, rows in read_from.items() if rows
    }
    return Imported(document, notes, origins, _real_time(buses, generators, upward, series))


def _real_time(
    buses: list[Record], generators: list[Record], upward: list[Record], series: _Series
) -> dict[str, bytes]:
    def table(key: str, field: str, rows: list[tuple[str, list[float]]]) -> bytes:
        columns = [Column(key), *(Column(f"{field} {interval + 1}") for interval in range(_PERIODS[_REAL]))]
        return to_csv(Table(field, columns, [(name, *mw) for name, mw in rows if mw]))

    names = [row.text("GEN UID") for row in generators]
    reserves = [
        {"product": name, "contingency_pct": 0, "step_2a_mw": 0, "step_2b_mw": mw}
        for name, mw in _reserves(upward, series, _REAL).items()
    ]
    case = {"kind": "real-time", "day_ahead": "case.json", "period_minutes": 5, "look_ahead_minutes": 10}
    case |= {"buses": "actual-load.csv", "available": "actual-availability.csv", "reserves": reserves}
    return {
        "real-time.json": f"{json.dumps(case, indent=2)}\n".encode(),
        "actual-load.csv": table(
            "name", "load_mw", [(bus["name"], bus["load_mw"]) for bus in _loads(buses, series, _REAL)]
        ),
        "actual-availability.csv": table(
            "resource", "available_mw", [(name, series.of(_REAL, name, "PMax MW")) for name in names]
        ),
    }


def _loads(buses: list[Record], series: _Series, market: str) -> list[Row]:
    by_area: dict[str, list[float]] = {}
    for bus in buses:
        if (area := bus.text("Area")) not in by_area:
            if not (load := series.of(market, area, "MW Load")):
                raise bus.fault("Area", f"{area} has no {market} load in timeseries_pointers.csv")
            if not (total := sum(each.number("MW Load") for each in buses if each.text("Area") == area)):
                raise bus.fault("MW Load", f"is 0 throughout the area {area}, so its load cannot be shared")
            by_area[area] = [mw / total for mw in load]
    return [
        {
            "name": bus.text("Bus ID"),
            "load_mw": [round(share * bus.number("MW Load"), 4) for share in by_area[bus.text("Area")]],
        }
        for bus in buses
    ]


def _ends(row: Record) -> Row:
    return {"name": row.text("UID"), "from_bus": row.text("From Bus"), "to_bus": row.text("To Bus")}


def _line(row: Record) -> Row:
    reactance = round(row.number("X") * (row.number("Tr Ratio", 0) or 1), 9)
    return {
        "reactance": reactance,
        "limit_mw": row.number("Cont Rating"),
        "emergency_limit_mw": row.number("STE Rating"),
    }


def _reserves(upward: list[Record], series: _Series, market: str) -> dict[str, list[float]]:
    """Our products nest, so the slower one's requirement holds the faster one's too."""
    given = [
        (row.number("Timeframe (sec)"), series.of(market, row.text("Reserve Product"), "Requirement")) for row in upward
    ]
    fast, every = (
        [mw for seconds, mw in given if mw and seconds <= _SYNCHRONIZED_SECONDS],
        [mw for _, mw in given if mw],
    )
    nested = {"synchronized": fast, "30-minute": every if len(every) > len(fast) else []}
    return {name: [round(sum(mw), 4) for mw in zip(*parts, strict=True)] for name, parts in nested.items() if parts}


def _generator(row: Record, series: _Series, upward: list[Record]) -> Row:
    name, most, per_minute = row.text("GEN UID"), row.number("PMax MW"), row.number("Ramp Rate MW/Min")
    may_hold = any(row.text("Category") in each.text("Eligible Device SubCategories") for each in upward)
    unit: Row = {"name": name, "bus": row.text("Bus ID"), "max_mw": most}
    unit |= {"reserve_mw": round(10 * per_minute * may_hold, 6), "reserve_30_mw": round(20 * per_minute * may_hold, 6)}
    if available := series.of(_AHEAD, name, "PMax MW"):
        unit |= {"max_mw": max(most, *available, *series.of(_REAL, name, "PMax MW")), "available_mw": available}
        unit |= {"price": row.number("VOM"), "must_run": True, "initial_on": True}
        return unit | ({"self_schedule_mw": least} if (least := series.of(_AHEAD, name, "PMin MW")) else {})
    least_mw, is_turbine = row.number("PMin MW"), row.text("Unit Type") == "CT"
    unit |= {"min_mw": least_mw, "startup_mw": least_mw, "shutdown_mw": least_mw, "initial_on": not is_turbine}
    unit |= dict.fromkeys(("ramp_up_mw", "ramp_down_mw"), round(60 * per_minute, 6))
    unit |= {"min_up_hours": row.number("Min Up Time Hr"), "min_down_hours": row.number("Min Down Time Hr")}
    return (
        unit
        | {"cost_curve": _cost_curve(row), "startup_costs": _starts(row)}
        | ({"start_minutes": 10} if is_turbine else {})
    )


def _cost_curve(row: Record) -> list[Row]:
    """Heat rates are BTU/kWh, and fuel is $/MMBTU. The first point is the minimum, whose share is printed rounded."""
    fuel, variable = row.number("Fuel Price $/MMBTU") / 1000, row.number("VOM")
    points = [(mw := row.number("PMin MW"), mw * (row.number("HR_avg_0") * fuel + variable))]
    while row.has(f"Output_pct_{len(points)}"):
        mw = round(row.number(f"Output_pct_{len(points)}") * row.number("PMax MW"), 4)
        price = row.number(f"HR_incr_{len(points)}") * fuel + variable
        points.append((mw, points[-1][1] + (mw - points[-1][0]) * price))
    return [{"mw": mw, "cost": round(cost, 8)} for mw, cost in points]


def _starts(row: Record) -> list[Row]:
    fuel, other = row.number("Fuel Price $/MMBTU"), row.number("Non Fuel Start Cost $")
    by_time = {0.0: row.number("Start Heat Hot MBTU")}
    by_time |= {
        row.number(f"Start Time {state} Hr"): row.number(f"Start Heat {state} MBTU") for state in ("Warm", "Cold")
    }
    return [{"hours_offline": hours, "cost": round(heat * fuel + other, 2)} for hours, heat in by_time.items()]


def _store(row: Record, reservoirs: list[Record]) -> Row:
    name = row.text("GEN UID")
    if not (heads := [each for each in reservoirs if (each.text("GEN UID"), each.text("position")) == (name, "head")]):
        raise row.fault("GEN UID", f"{name} has no head reservoir in storage.csv")
    return {
        "name": name,
        "bus": row.text("Bus ID"),
        "charge_mw": row.number("Pump Load MW"),
        "discharge_mw": row.number("PMax MW"),
        "energy_mwh": round(1000 * heads[0].number("Max Volume GWh"), 6),
        "initial_mwh": round(1000 * heads[0].number("Initial Volume GWh"), 6),
        "efficiency": row.number("Storage Roundtrip Efficiency") / 100,
    }


RTS_GMLC = Reader(
    "the folder of RTS-GMLC",
    recognizes=lambda source: _tables_in(source.path) is not None,
    read=lambda sources, day: _read(sources[0], day),
    takes_day=True,
)
