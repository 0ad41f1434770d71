"""How a checker words a broken condition: `name: what is wrong`."""

import re
from collections.abc import Callable, Collection, Iterator
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

NOISE = 1e-6
HALF_CENT = 0.005 + NOISE
_SHOWN = 10


def differs(found: Any, expected: Any, within: float = NOISE) -> Any:
    """Whether two numbers, or arrays of them, lie further apart than `within` and a float's noise."""
    return np.logical_not(abs(found - expected) <= within + 1e-12 * abs(expected))


def equal(
    condition: str, what: str, found: float | None, expected: float | Decimal | None, within: float = NOISE
) -> Iterator[str]:
    if found is None or expected is None:
        yield from same(condition, what, found, expected)
    elif differs(found, float(expected), within):
        yield f"{condition}: {what} is {found:,.12g}, but should be {float(expected):,.12g}"


def same(condition: str, what: str, found: object, expected: object) -> Iterator[str]:
    if found != expected:
        yield f"{condition}: {what} is {found}, but should be {expected}"


def same_names(condition: str, found: Collection[str], expected: Collection[str]) -> list[str]:
    stated, wanted = set(found), set(expected)
    missing, extra = (set(), set()) if stated == wanted else (wanted - stated, stated - wanted)
    return [
        *(f"{condition}: {name} is missing" for name in sorted(missing)[:_SHOWN]),
        *(f"{condition}: {name} should not be there" for name in sorted(extra)[:_SHOWN]),
    ]


def quotes(condition: str, what: str, sentence: str, *figures: str) -> Iterator[str]:
    """A sentence is free in its words, but must hold the figures that decided."""
    for figure in figures:
        if figure not in sentence:
            yield f"{condition}: {what} does not say {figure}"


def quotes_prices(condition: str, what: str, sentence: str, *prices: float) -> Iterator[str]:
    """The same for prices, which it may give to the cent or finer."""
    said = [float(each.replace(",", "")) for each in re.findall(r"\$(\d[\d,]*\.\d+)", sentence)]
    for price in prices:
        if not any(abs(each - price) <= HALF_CENT for each in said):
            yield f"{condition}: {what} does not say ${price:,.2f}"


def wherever(condition: str, broken: Array, describe: Callable[[int], str]) -> Iterator[str]:
    """The first few places where a condition is broken."""
    places = np.flatnonzero(broken).tolist()
    yield from (f"{condition}: {describe(place)}" for place in places[:_SHOWN])
    if len(places) > _SHOWN:
        yield f"{condition}: and {len(places) - _SHOWN:,} more"
