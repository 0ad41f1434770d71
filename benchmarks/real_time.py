"""A day of five-minute real time, against each of its intervals cleared as a case of its own."""

import tempfile
import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import cast

import gridclear
from benchmarks.measure import Finding, Inputs, agree
from gridclear.importing import import_files
from gridclear_schemas.energy.real_time import RealTimeCase
from gridclear_schemas.energy.real_time_result import RealTimeResult
from gridclear_schemas.energy.result import EnergyResult
from gridclear_schemas.hosting import Document

_DAY = date(2020, 7, 6)
_SERIES = {"load_mw", "available_mw", "self_schedule_mw", "minimum_mw", "step_2b_mw"}


def _interval(whole: Document, rolled: RealTimeResult, periods: slice) -> Document:
    """One interval and its look-ahead, with the commitment that the rolling dispatch reached."""

    def cut(row: Document) -> Document:
        return {name: value[periods] if name in _SERIES and value else value for name, value in row.items()}

    def unit(row: Document) -> Document | None:
        award = rolled.dispatch[row["name"]]
        on = (award.on or [])[periods]
        available = cut(row).get("available_mw") or [row["max_mw"]] * len(on)
        state = {"initial_on": True, "initial_hours": None, "initial_mw": award.mw[periods.start], "must_run": True}
        return cut(row) | state if on[0] and min(available) >= row.get("min_mw", 0) else None

    return whole | {
        "buses": [cut(row) for row in whole["buses"]],
        "reserves": [cut(row) for row in whole["reserves"]],
        "generators": [made for row in whole["generators"] if (made := unit(row))],
        "threads": 1,
    }


def real_time(inputs: Inputs) -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        import_files(inputs.files("rts-gmlc")[0], folder, _DAY)
        case = cast(RealTimeCase, gridclear.load(Path(folder, "real-time.json")))
    began = time.process_time()
    rolled = cast(RealTimeResult, gridclear.run(case))
    together = time.process_time() - began

    whole, length = case.intervals.to_dict(), 1 + int(case.look_ahead_minutes / case.period_minutes)
    cases = [_interval(whole, rolled, slice(at, at + length)) for at in range(rolled.periods)]
    began = time.process_time()
    results = [cast(EnergyResult, gridclear.run(each)) for each in cases]
    apart = time.process_time() - began
    served = sum(award.mw[0] for each in results for award in each.dispatch.values())
    agree("the MW served", served, sum(sum(award.mw) for award in rolled.dispatch.values()), served / 1000)
    work = f"Real time, RTS-GMLC, {rolled.periods} intervals"
    yield Finding(work, f"{together:.1f} s", f"separate runs: {apart:.1f} s", f"{together / apart:.2f} of the time")
