"""PJM's published figures, by delivery year.

They are from PJM Interconnection, RPM Base Residual Auction Planning Parameters and Base Residual Auction Results, 2018
to 2026. Those of 2028/2029 are its first posting, with no FRR load and no results. That year's price cap and floor are
second-hand, and its `rest_cleared_mw` is the year before's.
"""

import csv
from importlib.resources import files

from gridclear_schemas.errors import InputError, Problem, shown
from gridclear_schemas.hosting import Document
from gridclear_schemas.pjm.bra import Planning

_NAMES = ("year", "name", "parent", "zone", "holds")
_OUTCOMES = ("year", "own_cleared_mw", "published_price", "published_net_load_price")


def rows(table: str, year: str | None = None) -> list[Document]:
    """Of `years`, `zones` or `load_zones`."""
    lines = csv.DictReader((files(__name__) / f"{table}.csv").read_text().splitlines())
    return [
        {name: cell if name in _NAMES else float(cell) for name, cell in line.items() if cell}
        for line in lines
        if year in (None, line["year"])
    ]


def known_year(year: str, *, with_results: bool = False) -> str:
    """The year as the tables write it. 2026/27 and 2026-2027 will do."""
    years = list(dict.fromkeys(row["year"] for row in rows("zones") if "published_price" in row or not with_results))
    for each in years:
        if year.strip().replace("-", "/") in (each, each[:5] + each[7:]):
            return str(each)
    what = "results" if with_results else "figures"
    fault = f"we have no {what} for {shown(year)}; use one of {', '.join(years)}, or import PJM's workbooks"
    raise InputError(Problem(fault, column="year"))


def parameters(year: str = "2021/2022") -> Document:
    """A case with neither offers nor a subsidy rule."""

    def inputs(row: Document) -> Document:
        return {name: value for name, value in row.items() if name not in _OUTCOMES}

    zones = [inputs(row) for row in rows("zones", year)]
    for zone in zones:
        zone["planning"] = {name: zone.pop(name) for name in Planning.model_fields if name in zone}
    return {
        "kind": "pjm-bra",
        "delivery_year": year,
        "parameters_year": year,
        **inputs(rows("years", year)[0]),
        "zones": zones,
        "load_zones": [inputs(row) for row in rows("load_zones", year)],
    }
