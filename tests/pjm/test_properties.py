"""Seeded random books. `gridclear.run` also puts each result through the checker."""

import random

import pytest

import gridclear
from tests.books import offer, random_book

RULES = ["none", "mopr", "election", "repricing", "pro-rata"]
SEEDS = range(120)


@pytest.mark.parametrize("rule", RULES)
def test_row_order_changes_nothing(rule):
    for seed in SEEDS:
        case = random_book(seed, rule, blocks=seed % 2 / 3, caps=seed % 3 == 0)
        tables = ("zones", "offers", "elections")
        shuffled = case | {name: random.Random(seed).sample(case[name], len(case[name])) for name in tables}
        assert gridclear.run(shuffled).to_json() == gridclear.run(case).to_json(), seed


def test_more_supply_never_raises_the_rto_price():
    for seed in range(300):
        case, draw = random_book(seed), random.Random(seed)
        extra = offer("extra", draw.randint(1, 900) / 10, draw.randint(0, 200), draw.choice(case["zones"])["name"])
        before, after = (gridclear.run(case | {"offers": case["offers"] + more}) for more in ([], [extra]))
        assert after.zones["Z0"].unrounded_price <= before.zones["Z0"].unrounded_price, seed


def test_the_election_keeps_the_cost_to_load_and_never_passes_the_competitive_price():
    with_removals = 0
    for seed in range(300):
        case = random_book(seed, "election", blocks=seed % 2 / 4)
        result, mitigated = gridclear.run(case), gridclear.run(case | {"subsidy_rule": "mopr"})
        assert result.cost_to_load == mitigated.cost_to_load, seed
        for name, zone in result.zones.items():
            assert zone.unrounded_price <= mitigated.zones[name].unrounded_price, seed
        with_removals += any(zone.steps for zone in result.zones.values())
    assert with_removals > 30


def test_revenues_add_up_to_the_cost_to_load_to_the_cent():
    for seed in SEEDS:
        result = gridclear.run(random_book(seed, RULES[seed % 5]))
        for parts in (result.awards, result.participants, result.zones):
            assert sum(round(each.revenue * 100) for each in parts.values()) == round(result.cost_to_load * 100), seed
