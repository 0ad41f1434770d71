"""The capacity kernel, the library and the command. The random books are synthetic."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linprog

import gridclear
from benchmarks.measure import GRIDCLEAR, Finding, Inputs, Run, agree, fastest, whole_process
from gridclear.clearing.kernel import Segments, clear
from gridclear.examples import pjm
from gridclear.pjm.vrr import zone_tree
from gridclear_schemas.files.writers import write_case
from gridclear_schemas.pjm.bra import BraCase

Document = dict[str, Any]


def fleet_book(inputs: Inputs) -> Document:
    return (gridclear.load(inputs.book) if inputs.book else gridclear.parse(pjm.full_size())).to_dict()


def times_over(book: Document, copies: int) -> Document:
    """So many copies of each resource, against so many times the demand."""

    def scaled(row: Document) -> Document:
        return {
            name: scaled(value) if isinstance(value, dict) else value * copies if name.endswith("_mw") else value
            for name, value in row.items()
        }

    copied = {
        table: [row | {"resource": f"{row['resource']} #{copy}"} for copy in range(copies) for row in book[table]]
        for table in ("resources", "offers", "elections")
        if table in book
    }
    return book | copied | {"zones": [scaled(zone) for zone in book["zones"]], "subsidy_rule": "election"}


def kernel(inputs: Inputs) -> Iterator[Finding]:
    count, draw = 1_000_000, np.random.default_rng(1)
    tree = zone_tree(
        BraCase.model_validate(times_over(pjm.full_size() | {"offers": [], "elections": [], "resources": []}, 300))
    )
    segments = Segments(
        draw.integers(len(tree), size=count),
        draw.integers(1, 1500, count),
        draw.integers(40_000, size=count),
        np.zeros(count, np.int64),
    )
    ours, clearing = fastest(lambda: clear(tree, segments))
    sort, _ = fastest(lambda: np.argsort(segments.price, kind="stable"))
    price = np.array([float(each) for each in clearing.prices])[segments.zone]
    agree(
        "the MW under their price",
        clearing.cleared[segments.price < price].sum(),
        segments.mw[segments.price < price].sum(),
        0,
    )
    agree("the MW over their price", clearing.cleared[segments.price > price].sum(), 0, 0)
    work = f"Capacity kernel, {count:,} segments, {len(tree)} zones"
    yield Finding(work, f"{ours:.3f} s", f"stable argsort: {sort:.3f} s", f"{ours / sort:.1f} × the time")


def library(inputs: Inputs) -> Iterator[Finding]:
    count, draw = 100_000, np.random.default_rng(1)
    mw, price = draw.integers(1, 1000, count) / 10, draw.integers(40_000, size=count) / 100
    corners, heights = mw.sum() * np.array([0.5, 0.52, 0.56]), [450, 225, 0]
    curve = [{"mw": each, "price": height} for each, height in zip(corners.round(-1).tolist(), heights, strict=True)]

    def clear_book(per_resource: int) -> tuple[float, float]:
        offers = [
            {"resource": f"unit {number // per_resource}", "zone": "RTO", "mw": size, "price": ask}
            for number, (size, ask) in enumerate(zip(mw.tolist(), price.tolist(), strict=True))
        ]
        book = {"kind": "pjm-bra", "delivery_year": "2021/2022", "subsidy_rule": "none", "offers": offers}
        # A case keeps figures that it has worked out, so each repeat gets a fresh one.
        cases = [gridclear.parse(book | {"zones": [{"name": "RTO", "demand_curve": curve}]}) for _ in range(3)]
        return fastest(lambda: gridclear.run(cases.pop()).zones["RTO"].price, repeats=3)

    first, *_, last = corners.round(-1)
    middles = np.arange(first + 5, last, 10)
    worth, width = (
        np.r_[heights[0], np.interp(middles, corners.round(-1), heights)],
        np.r_[first, np.full(len(middles), 10)],
    )
    balance, bounds = (
        [np.r_[np.ones(count), -np.ones(len(worth))]],
        np.c_[np.zeros(count + len(worth)), np.r_[mw, width]],
    )
    peer, program = fastest(lambda: linprog(np.r_[price, -worth], A_eq=balance, b_eq=[0], bounds=bounds), repeats=1)
    for per_resource in (4, 1):
        ours, found = clear_book(per_resource)
        agree("the price", found, program.eqlin.marginals[0], 0.05)
        work = f"`gridclear.run`, {count:,} segments of {count // per_resource:,} resources"
        yield Finding(work, f"{ours:.2f} s", f"`linprog`: {peer:.1f} s", f"{peer / ours:.0f} × as fast")


def offline_run(book: Document, *, read: bool = False) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        command = [*GRIDCLEAR, "run", write_case(book, BraCase, Path(folder)), "--json"]
        return min((whole_process(command, read=read) for _ in range(3)), key=lambda run: run.seconds)


def scaling(inputs: Inputs) -> Iterator[Finding]:
    small, large = (offline_run(times_over(fleet_book(inputs), copies), read=True) for copies in (2, 20))
    agree("the competitive price", *(run.answer["zones"]["RTO"]["competitive_price"] for run in (small, large)), 0.01)
    ratio = large.seconds / small.seconds
    yield Finding(
        "`gridclear run`, the fleet 20 times over", str(large), f"twice over: {small}", f"{ratio:.1f} × the time"
    )
