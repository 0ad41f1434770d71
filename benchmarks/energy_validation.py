"""`python -m benchmarks.energy_validation STUDY PATH` repeats a table of docs/validation-energy.md."""

import argparse
import csv
import gzip
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Any, cast

import gridclear
from benchmarks.days import iso_ne_day
from benchmarks.service import service
from gridclear.importing import import_files
from gridclear_schemas.energy.real_time_result import RealTimeResult
from gridclear_schemas.energy.result import EnergyResult, Prices

Document = dict[str, Any]
Row = list[object]

_FIRST_DAY = date(2020, 7, 5)
# The day-ahead solution of PLEXOS in the repository GridMod/RTS-GMLC, summed by day: the cost and the mean LMP.
_PLEXOS = [(2_129_505, 20.92), (2_090_669, 23.00), (1_742_244, 22.22), (1_555_909, 16.69)]
_PLEXOS += [(1_586_928, 21.97), (1_921_913, 24.57), (2_089_445, 22.58), (1_931_083, 21.41)]
_RULES = ["restricted", "relaxed-minimum"]


def _lmps(prices: Prices) -> str:
    every = [price for series in prices.lmp.values() for price in series]
    return f"{fmean(every):,.2f} ({min(every):z,.2f} to {max(every):,.2f})"


def rts_gmlc(folder: Path, keep: Path) -> Iterator[Row]:
    """Each day begins where real time left the day before. A day whose result is in `keep` is not run again."""
    yield [
        "Day",
        "Cost",
        "PLEXOS",
        "Difference",
        "LMP",
        "PLEXOS mean",
        "Real-time cost",
        "Real-time LMP",
        "MWh shed",
        *_RULES,
    ]
    state: Document = {}
    for number, (cost, price) in enumerate(_PLEXOS):
        day = _FIRST_DAY + timedelta(number)
        if not (kept := keep / f"{day}.json").exists():
            with tempfile.TemporaryDirectory() as out:
                import_files(folder, out, day)
                case = gridclear.load(Path(out) / "real-time.json", {"pricing": _RULES}).to_dict()
            for store in case["day_ahead"]["storage"]:
                store["final_mwh"] = store["initial_mwh"]
            for unit in (*case["day_ahead"]["generators"], *case["day_ahead"]["storage"]):
                unit |= state.get(unit["name"], {})
            kept.write_text(gridclear.run(case).to_json())
        result = RealTimeResult.model_validate_json(kept.read_text())
        state, ahead = result.to_dict()["final_state"], result.day_ahead
        yield [
            *(day, f"{ahead.total_cost:,.0f}", f"{cost:,}", f"{ahead.total_cost / cost - 1:+.1%}"),
            *(_lmps(ahead.pricing["restricted"]), f"{price:.2f}", f"{result.total_cost:,.0f}"),
            *(
                _lmps(result.pricing["restricted"]),
                f"{sum(map(sum, result.shed_mw.values())) * result.period_hours:.1f}",
            ),
            *(f"{each.total_make_whole:,.0f}" for each in result.pricing.values()),
        ]


def iso_ne(folder: Path, keep: Path) -> Iterator[Row]:
    """Each participant sends its own book to the service. The load is that of `system-load.csv`."""
    yield ["Day", "Books", "Cost", "Gap", "LMP", "Uplift", "MWh shed", "Same as offline", "Seconds to clear"]
    for report in sorted(folder.glob("hbdayaheadenergyoffer_*")):
        day, case = iso_ne_day(report)
        with service() as (_, players):
            operator, auction = players.operator, players.set_up(str(day), case)
            operator.open(auction.id)
            players.bid(auction, case)
            operator.close(auction.id)
            began = time.perf_counter()
            operator.wait(operator.clear(auction.id), timeout=1200)
            seconds = time.perf_counter() - began
            operator.publish(auction.id)
            published = operator.results(auction.id)
        result = EnergyResult.model_validate(published)
        pricing, owners = result.pricing["restricted"], {row["participant"] for row in case["resources"]}
        yield [
            *(
                day,
                len(owners),
                f"{result.total_cost:,.0f}",
                f"{result.gap:.3%}",
                _lmps(pricing),
                f"{pricing.total_uplift:,.0f}",
            ),
            *(
                f"{sum(map(sum, result.shed_mw.values())):,.0f}",
                published == gridclear.run(case).to_dict(),
                f"{seconds:.0f}",
            ),
        ]


def jepx(folder: Path, keep: Path) -> Iterator[Row]:
    """Each rise of the nationwide sell curve is a unit, and each fall of the buy curve a bid. Prices are ¥/MWh."""
    yield ["Day", "Half hours", "With the published system price"]
    for summary in sorted(folder.glob("spot_summary_*.csv")):
        day, curves = summary.stem[-8:], defaultdict[str, list[list[float]]](list)
        with gzip.open(folder / f"spot_bid_curves_{day}.csv.gz", "rt", encoding="utf-8") as file:
            for _, half_hour, *figures, area_group in list(csv.reader(file))[1:]:
                curves[half_hour] += [] if area_group else [list(map(float, figures))]
        published = list(csv.reader(summary.read_text("utf-8").splitlines()))[1:]
        yield [
            day,
            len(published),
            sum(_system_price(curves[row[1]]) == round(1000 * float(row[5])) for row in published),
        ]


def _system_price(curve: list[list[float]]) -> float:
    steps = list(enumerate(pairwise([[0, 0, curve[0][2]], *curve, [curve[-1][0], curve[-1][1], 0]])))
    units = [
        {
            "name": f"sell {at}",
            "bus": "Japan",
            "max_mw": round(after[1] - before[1], 1),
            "price": round(1000 * after[0]),
        }
        for at, (before, after) in steps
        if after[1] > before[1]
    ]
    bids = [
        {
            "resource": f"buy {at}",
            "type": "demand",
            "mw": [round(before[2] - after[2], 1)],
            "price": round(1000 * before[0]),
        }
        for at, (before, after) in steps
        if after[2] < before[2]
    ]
    case = {"kind": "energy", "price_cap": 1e6, "buses": [{"name": "Japan", "load_mw": [0]}], "generators": units}
    case |= {"resources": [{"resource": bid["resource"], "bus": "Japan"} for bid in bids], "bids": bids}
    return cast(EnergyResult, gridclear.run(case)).pricing["restricted"].lmp["Japan"][0]


def matpower(folder: Path, keep: Path) -> Iterator[Row]:
    """Reads each case of MATPOWER's `data` folder, and clears those of up to 8,000 buses."""
    yield ["Case", "Cost, or what happens"]
    for path in sorted(folder.glob("case*.m")):
        try:
            case = gridclear.load(path)
            is_small = len(case.to_dict()["buses"]) <= 8000
            yield [path.stem, f"{cast(EnergyResult, gridclear.run(case)).total_cost:,.2f}" if is_small else "read"]
        except gridclear.InputError as error:
            yield [path.stem, error.problems[-1].message]


def main() -> None:
    studies = {each.__name__.replace("_", "-"): each for each in (rts_gmlc, iso_ne, jepx, matpower)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.energy_validation")
    parser.add_argument("study", choices=studies)
    parser.add_argument("folder", type=Path, help="The folder with that study's published files.")
    parser.add_argument("--keep", type=Path, help="A folder for each day's result, from which rts-gmlc resumes.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for number, row in enumerate(studies[arguments.study](arguments.folder, arguments.keep or Path(scratch))):
            print(f"| {' | '.join(map(str, row))} |" + f"\n{'|---' * len(row)}|" * (not number), flush=True)


if __name__ == "__main__":
    main()
