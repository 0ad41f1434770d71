"""Where a value falls along an axis, and which round values get a tick."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

Span = tuple[float, float]

_MARGIN = 0.05


@dataclass(frozen=True)
class Scale:
    values: Span
    places: Span
    """Where the two ends are drawn."""

    def __call__(self, value: float) -> float:
        (low, high), (start, end) = self.values, self.places
        return round(start + (end - start) * (value - low) / (high - low), 1)


def span_of(values: Iterable[float], wanted: Span | None) -> Span:
    """The wanted span, or else room for all the values. Those that differ only by rounding count as one."""
    if wanted and wanted[0] < wanted[1]:
        return wanted
    found = list(values) or [0]
    low, high = min(found), max(found)
    is_flat = math.isclose(low, high, rel_tol=1e-9, abs_tol=1e-5)
    margin = _MARGIN * (max(abs(high), 1) if is_flat else high - low)
    return low - margin, high + margin


def ticks(span: Span, most_steps: int) -> dict[float, str]:
    """Round values, each with every digit and the same places."""
    low, high = span
    least = (high - low) / most_steps
    power = 10.0 ** math.floor(math.log10(least))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= least)
    places = max(0, -math.floor(math.log10(step) + 1e-9))
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return {count * step: f"{count * step:z,.{places}f}" for count in counts}
