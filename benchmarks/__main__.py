"""`python -m benchmarks [NAME ...] [--data DIR] [--book CASE]` prints a Markdown table."""

import argparse
import sys
from pathlib import Path

from benchmarks import capacity, energy, files, network, real_time, service, sweep
from benchmarks.measure import Disagreement, Inputs, Skipped

_ALL = (
    *(capacity.kernel, capacity.library, capacity.scaling, files.workbook),
    *(service.trigger, service.intake, service.network, service.upload, sweep.sweep),
    *(energy.rts, energy.ca, energy.ferc, energy.dispatch, energy.hull),
    *(network.small_networks, network.large_networks, network.security, network.iso_ne, network.threads),
    real_time.real_time,
)
BENCHMARKS = {each.__name__: each for each in _ALL}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"By default all of: {', '.join(BENCHMARKS)}.")
    parser.add_argument("--data", type=Path, help="A folder that holds pglib-uc, pglib-opf, iso-ne and rts-gmlc.")
    parser.add_argument("--book", type=Path, help="A pjm-bra case as the fleet. By default the full-size example.")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    print("| Work | gridclear | Peer | Ratio |\n|---|---|---|---|", flush=True)
    status = 0
    for name in arguments.names or BENCHMARKS:
        try:
            for finding in BENCHMARKS[name](Inputs(arguments.data, arguments.book)):
                print(finding, flush=True)
        except Skipped as reason:
            print(f"{name} was skipped: {reason}.", file=sys.stderr)
        except Disagreement as fault:
            print(f"{name}: the answers differ: {fault}.", file=sys.stderr)
            status = 1
    return status


sys.exit(main())
