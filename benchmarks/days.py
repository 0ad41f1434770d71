"""Day-ahead cases: ISO New England's real ones, and synthetic ones on MATPOWER networks."""

import csv
import random
from datetime import date
from pathlib import Path

import gridclear
from gridclear.importing import import_files
from gridclear_schemas.hosting import Document

_LINE_FIELDS = ("name", "from_bus", "to_bus", "reactance", "limit_mw", "phase_shift_deg")
_SHAPE_PCT = (68, 65, 63, 62, 63, 67, 75, 83, 88, 91, 93, 94, 95, 96, 97, 98, 100, 100, 98, 95, 91, 85, 78, 72)


def iso_ne_day(report: Path) -> tuple[date, Document]:
    """A day's published offers, with the load of `system-load.csv` beside them."""
    day = date.fromisoformat(report.name.partition("_")[2][:8])
    case = import_files(report).case.to_dict() | {"value_of_lost_load": 2000}
    with report.with_name("system-load.csv").open() as file:
        case["buses"][0]["load_mw"] = [float(row["load_mw"]) for row in csv.DictReader(file) if row["date"] == str(day)]
    return day, case


def day_on(network: Path, seed: int, peak: float = 0.9, *, is_secure: bool = False) -> Document:
    """The network, the units' sizes and their marginal costs are the file's. All else is drawn from the seed.

    `peak` is a share of the file's load. A secure day withstands any one outage, at 130% of each rating.
    """
    draw, given = random.Random(seed), gridclear.load(network).to_dict()
    shape = [peak * pct / 100 for pct in _SHAPE_PCT]
    buses = [
        {"name": bus["name"], "load_mw": [round(float(bus["load_mw"][0]) * share, 2) for share in shape]}
        for bus in given["buses"]
    ]
    load = [sum(hour) for hour in zip(*(bus["load_mw"] for bus in buses), strict=True)]
    units, lacking = [], 1.15 * load[0]
    for each in sorted(given["generators"], key=lambda each: (_marginal_cost(each), each["name"])):
        if float(each["max_mw"]) >= 5:
            units.append(_unit(each, draw) | {"initial_on": lacking > 0})
            lacking -= float(each["max_mw"])
    lines = [{name: line[name] for name in _LINE_FIELDS if name in line} for line in given["lines"]]
    for line in lines:
        if is_secure and line.get("limit_mw"):
            line["emergency_limit_mw"] = round(1.3 * float(line["limit_mw"]), 1)
    return {
        "kind": "energy",
        "gap": 0.001,
        "value_of_lost_load": 5000,
        "base_mva": given.get("base_mva", 100),
        "all_outages": is_secure,
        "buses": buses,
        "lines": lines,
        "generators": units,
        "reserves": [{"product": "synchronized", "minimum_mw": [round(0.03 * mw, 1) for mw in load]}],
    }


def _unit(given: Document, draw: random.Random) -> Document:
    most = round(float(given["max_mw"]), 1)
    least, price = round(most * draw.uniform(0.2, 0.45), 1), _marginal_cost(given) * draw.uniform(0.95, 1.05)
    hours = 1 if most < 100 else draw.choice((2, 3, 4) if most < 300 else (4, 6, 8))
    cost, width = least * price * draw.uniform(1.1, 1.3), (most - least) / 3
    curve = [{"mw": least, "cost": round(cost, 2)}]
    for mw, factor in ((round(least + width, 4), 0.9), (round(least + 2 * width, 4), 1), (most, 1.15)):
        cost += width * price * factor
        curve.append({"mw": mw, "cost": round(cost, 2)})
    ramp = round(max(least, most * draw.uniform(0.4, 1.0)), 1)
    return {
        "name": given["name"],
        "bus": given["bus"],
        "min_mw": least,
        "max_mw": most,
        "cost_curve": curve,
        "startup_cost": round(most * draw.uniform(15, 80)),
        "min_up_hours": hours,
        "min_down_hours": hours,
        "ramp_up_mw": ramp,
        "ramp_down_mw": ramp,
    }


def _marginal_cost(unit: Document) -> float:
    """At half output, and at least $5."""
    if curve := unit.get("cost_curve"):
        rise, run = (float(curve[-1][name]) - float(curve[0][name]) for name in ("cost", "mw"))
        return max(rise / run if run else 0, 5)
    return max(float(unit.get("price") or 0) + float(unit.get("slope") or 0) * float(unit["max_mw"]) / 2, 5)
