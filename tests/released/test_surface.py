"""A program that was written against 0.1.0 keeps working."""

import json
from pathlib import Path

from tests.released.surface import surface

RELEASED = json.loads((Path(__file__).parent / "0.1.0" / "surface.json").read_text())


def is_of_a_new_method(fact, then, now):
    method, bracket, _ = fact.partition("(")
    return bool(bracket) and f".{method}" in set(now["offers"]) - set(then["offers"])


def breaks(released, present):
    for name, then in released.items():
        if name not in present:
            yield f"{name} is gone"
            continue
        now = present[name]
        yield from (f"{name} has lost {fact}" for fact in then["offers"] if fact not in now["offers"])
        # No old program calls a new method.
        asked = [fact for fact in now["requires"] if not is_of_a_new_method(fact, then, now)]
        yield from (f"{name} now requires {fact}" for fact in asked if fact not in then["requires"])


def test_all_that_was_public_is_still_there_and_requires_no_more():
    assert list(breaks(RELEASED, surface(name for name in RELEASED if ":" in name))) == []


def test_each_sort_of_break_is_seen():
    receipt = RELEASED[name := "gridclear_schemas.api:Receipt"]
    released = {
        name: {"offers": [*receipt["offers"], ".colour"], "requires": receipt["requires"][1:]},
        "gridclear:levitate": receipt,
    }
    assert list(breaks(released, surface(released))) == [
        f"{name} has lost .colour",
        f"{name} now requires auction_id",
        "gridclear:levitate is gone",
    ]
