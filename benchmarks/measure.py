"""Timing, and what a benchmark reports."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

GRIDCLEAR = (sys.executable, "-m", "gridclear_cli")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Skipped(Exception):
    """An input of the benchmark was not given."""


class Disagreement(Exception):
    """A ratio means nothing unless both sides found the same answer."""


@dataclass(frozen=True)
class Inputs:
    data: Path | None
    book: Path | None

    def files(self, pattern: str) -> list[Path]:
        if not (found := sorted(self.data.glob(pattern)) if self.data else []):
            raise Skipped(f"--data must name a folder that holds {pattern}")
        return found


@dataclass(frozen=True)
class Finding:
    work: str
    ours: str
    peer: str
    ratio: str

    def __str__(self) -> str:
        return f"| {self.work} | {self.ours} | {self.peer} | {self.ratio} |"


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    answer: Any

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def agree(what: str, ours: float, theirs: float, within: float) -> None:
    if not abs(ours - theirs) <= within:
        raise Disagreement(f"{what} is {ours:,.4f} here and {theirs:,.4f} for the peer")


def fastest(work: Callable[[], T], repeats: int = 5) -> tuple[float, T]:
    """The least time of several, since noise only adds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - began)
    return min(times), answer


def whole_process(command: Sequence[str | Path], *, read: bool = True) -> Run:
    """Processor time and peak memory. The answer is the last line of its output, as JSON."""
    # A child's peak starts from its parent's size, so a small process stands in between.
    with (
        tempfile.TemporaryDirectory() as folder,
        Path(folder, "out").open("w+b") as out,
        Path(folder, "err").open("w+b") as err,
    ):
        watcher = [sys.executable, "-S", str(Path(__file__).with_name("watch.py")), f"{folder}/usage"]
        subprocess.run([*watcher, *map(str, command)], stdout=out, stderr=err, env=os.environ | _ONE_THREAD, check=True)
        seconds, megabytes, status = json.loads(Path(folder, "usage").read_text())
        if status:
            err.seek(0)
            raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{err.read().decode()[-2000:]}")
        out.seek(0)
        return Run(seconds, megabytes, json.loads(out.read().splitlines()[-1]) if read else None)
