"""What a search may spend and how far it has got, and the thread on which it solves."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field

import numpy as np

from gridclear.progress import Cancelled, Watcher, watcher

_SECONDS_BETWEEN_NOTES = 0.2
_SECONDS_TO_STOP = 0.3


class Infeasible(Exception):
    """No point meets the constraints."""


class OutOfTime(Exception):
    """The time ran out before the solver had any answer."""


class Abandoned(Cancelled):
    """The solver has not stopped, and may hold its core for many seconds. Only the end of the process frees it now."""


def relative_gap(value: float, bound: float) -> float:
    return max(value - bound, 0) / max(abs(value), 1)


@dataclass
class Effort:
    """What a search may still spend, and how far it has got. The rules have no clock, so the time is the solver's."""

    task: str
    seconds: float = np.inf
    value: float = np.inf
    bound: float = -np.inf
    scale: float = 1
    """The dollars that 1 of the value stands for."""
    watch: Watcher = field(default_factory=watcher)
    _thread: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1), init=False, repr=False)

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound) if np.isfinite(self.value) else np.inf

    def note(self, value: float = np.inf, bound: float = -np.inf) -> str:
        """`value` and `bound` are those of a solve that is under way."""
        value, bound = min(value, self.value), max(bound, self.bound)
        figures = [
            f"{name} ${each * self.scale:,.0f}"
            for name, each in (("cost", value), ("bound", bound))
            if np.isfinite(each)
        ]
        if len(figures) == 2:
            figures.append(f"gap {relative_gap(value, bound):.3%}")
        return f"{self.task}: {', '.join(figures)}" if figures else self.task

    def spend_on(self, solve: Callable[[], object], stop: Callable[[], None], note: Callable[[], str]) -> None:
        """Solve on a thread of our own, which ends with this effort.

        HiGHS fixes the number of its workers for each calling thread, so on the caller's thread our solves and the
        caller's own would refuse each other. It also swallows a Ctrl-C, and may not look up for ten seconds. The
        program waits for the thread before it exits: HiGHS aborts if it calls back into a Python that has gone.
        """
        try:
            solving = self._thread.submit(solve)
            while not wait([solving], _SECONDS_BETWEEN_NOTES).done:
                if not self.watch(note()):
                    stop()
                    raise Cancelled if wait([solving], _SECONDS_TO_STOP).done else Abandoned
            solving.result()
        finally:
            stop()
