"""Commitment to a proven 0.1%: on networks against Egret, with N-1 security, on two cores, and on real offers."""

import json
import math
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import gridclear
from benchmarks.days import day_on, iso_ne_day
from benchmarks.energy import agree_on_commitment, commit
from benchmarks.measure import Disagreement, Finding, Inputs, Run, fastest
from benchmarks.peers import run_peer
from gridclear_schemas.hosting import Document

_BUSES = (73, 118, 1354, 2000)
_DAYS = (("seed 1", 1, 0.9), ("seed 2", 2, 0.9), ("seed 3", 3, 0.9), ("low load", 1, 0.6))
_EGRET_SECONDS = 200


def _network(inputs: Inputs, buses: int) -> Path:
    return inputs.files(f"pglib-opf/*case{buses}_*.m")[0]


def _run(day: Document, *, with_egret: bool = False) -> list[Run]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "day.json")).write_text(json.dumps(day))
        return [
            commit(path, day["gap"]),
            *([run_peer("egret_network", path, str(_EGRET_SECONDS))] if with_egret else []),
        ]


def _against_egret(inputs: Inputs, sizes: tuple[int, ...]) -> Iterator[Finding]:
    """Where Egret is stopped, its time counts as the limit, so the ratio is understated."""
    speeds = []
    for buses in sizes:
        for name, seed, peak in _DAYS:
            ours, egret = _run(day_on(_network(inputs, buses), seed, peak), with_egret=True)
            agree_on_commitment(work := f"{buses:,} buses, {name}", ours, egret)
            speeds.append(egret.seconds / ours.seconds)
            over = "over " * math.isinf(egret.answer["cost"])
            yield Finding(work, str(ours), f"Egret: {over}{egret}", f"{over}{speeds[-1]:.1f} × as fast")
    yield Finding(f"These {len(speeds)} days, geometric mean", "", "", f"{geometric_mean(speeds):.1f} × as fast")


def small_networks(inputs: Inputs) -> Iterator[Finding]:
    return _against_egret(inputs, _BUSES[:2])


def large_networks(inputs: Inputs) -> Iterator[Finding]:
    return _against_egret(inputs, _BUSES[2:])


def security(inputs: Inputs) -> Iterator[Finding]:
    for buses in _BUSES:
        plain, secure = (_run(day_on(_network(inputs, buses), 1, is_secure=each))[0] for each in (False, True))
        ratio = f"{secure.seconds / plain.seconds:.1f} × the time"
        yield Finding(f"N-1, {buses:,} buses, seed 1", str(secure), f"without: {plain}", ratio)


def iso_ne(inputs: Inputs) -> Iterator[Finding]:
    for report in inputs.files("iso-ne/hbdayaheadenergyoffer_*"):
        day, case = iso_ne_day(report)
        yield Finding(f"ISO New England's offers of {day}", str(_run(case | {"gap": 0.001})[0]), "not run", "")


def threads(inputs: Inputs) -> Iterator[Finding]:
    day = day_on(_network(inputs, 1354), 1)
    for rules in (["restricted"], ["integer-relaxation", "relaxed-minimum"]):
        (one, alone), (two, together) = (
            fastest(partial(gridclear.run, day | {"pricing": rules, "threads": count}), repeats=1) for count in (1, 2)
        )
        if alone.to_json() != together.to_json():
            raise Disagreement("the result depends on the number of threads")
        work = f"1,354 buses, seed 1, {' and '.join(f'`{rule}`' for rule in rules)}"
        yield Finding(work, f"two threads: {two:.1f} s", f"one: {one:.1f} s", f"{one / two:.2f} × as fast")
