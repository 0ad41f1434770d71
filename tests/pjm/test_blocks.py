import random
from fractions import Fraction
from itertools import groupby, product

import pytest

import gridclear
from gridclear.clearing import blocks
from gridclear.examples.pjm import full_size
from tests.books import bra, cleared, offer, zone


def test_a_block_worth_its_make_whole_is_accepted():
    result = gridclear.run(bra(offer("base", 110, 0), offer("block", 50, 150, min_mw=50)))
    block = result.awards["block"]
    assert (result.cleared_mw, block.cleared_mw, block.make_whole_mw) == (150, 40, 10)
    assert (result.make_whole, result.cost_to_load) == (150 * 10 * 365, 150 * 150 * 365)


def test_a_block_under_the_price_that_is_passed_over_says_so():
    result = gridclear.run(bra(offer("base", 140, 0), offer("block", 100, 120, min_mw=100), offer("flex", 50, 150)))
    assert cleared(result) == {"base": 140, "block": 0, "flex": 10}
    assert result.awards["block"].status == "passed-over"
    assert "passed over" in result.awards["block"].reason


def test_a_cheaper_block_gives_way_when_a_dearer_one_then_fits():
    offers = offer("base", 100, 0), offer("small", 10, 140, min_mw=10), offer("large", 50, 150, min_mw=50)
    assert cleared(gridclear.run(bra(*offers))) == {"base": 100, "large": 50, "small": 0}


def test_equal_sets_go_by_resource_name():
    offers = offer("base", 120, 0), offer("b", 30, 150, min_mw=30), offer("a", 30, 150, min_mw=30)
    assert cleared(gridclear.run(bra(*offers))) == {"a": 30, "b": 0, "base": 120}


def test_a_block_passed_over_in_its_zone_stays_on_offer_to_the_parent():
    zones = [zone("RTO", (100, 300), (200, 0)), zone("EAST", (0, 200), (10, 0), parent="RTO", cetl_mw=0)]
    offers = offer("west", 50, 0), offer("block", 100, 120, "EAST", min_mw=100), offer("flex", 9, 160, "EAST")
    result = gridclear.run(bra(*offers, zones=zones))
    assert (result.zones["EAST"].price, cleared(result)) == (150, {"block": 100, "flex": 0, "west": 50})


def surplus_and_awards(offers):
    """The accepted offers against the curve 300 − 3 × (MW − 100), in fractions."""
    quantity, cost, awards = Fraction(0), Fraction(0), {}
    for price, tied in groupby(sorted(offers, key=lambda each: each["price"]), lambda each: each["price"]):
        tied = list(tied)
        share = min(1, max(0, 200 - Fraction(price, 3) - quantity) / sum(each["mw"] for each in tied))
        for each in tied:
            awards[each["resource"]] = mw = Fraction(share) * each["mw"]
            cost += price * max(mw, each.get("min_mw", 0) if mw else 0)
            quantity += mw
    return 300 * quantity - Fraction(3, 2) * max(0, quantity - 100) ** 2 - cost, awards


@pytest.mark.parametrize("price_step", [1, 30])
def test_the_choice_is_that_of_brute_force(price_step):
    searched = 0
    for seed in range(150):
        draw = random.Random(seed)
        flexible = [
            offer(f"f{n}", draw.randint(5, 60), price_step * draw.randint(0, 240 // price_step)) for n in range(3)
        ]
        sizes = [draw.choice((20, draw.randint(2, 70))) for _ in range(7)]
        lumpy = [
            offer(
                f"b{n}",
                mw,
                price_step * draw.randint(90 // price_step, 180 // price_step),
                min_mw=draw.choice((mw, mw, mw // 2)),
            )
            for n, mw in enumerate(sizes)
        ]
        options = [
            surplus_and_awards(flexible + [each for each, taken in zip(lumpy, choice, strict=True) if taken])
            for choice in product((True, False), repeat=len(lumpy))
        ]
        _, best = max(
            options,
            key=lambda option: (option[0], [option[1].get(each["resource"], 0) > 0 for each in lumpy]),
        )
        found = cleared(gridclear.run(bra(*flexible, *lumpy)))
        assert found == pytest.approx({name: float(best.get(name, 0)) for name in found}, abs=0.11), seed
        searched += best != options[0][1]
    assert searched > 50


def lumpy_fleet():
    case, draw = full_size(), random.Random(1)
    offers = [each | {"min_mw": each["mw"]} if draw.random() < 0.2 else each for each in case["offers"]]
    return case | {"offers": offers}


def test_a_full_size_book_with_a_fifth_of_its_segments_as_blocks_is_solved_exactly():
    assert not any(each.block_gap for each in gridclear.run(lumpy_fleet()).zones.values())


def test_a_search_that_hits_its_limit_reports_a_gap_that_covers_what_it_missed(monkeypatch):
    draw = random.Random(3)
    sizes = [draw.randint(30, 150) / 10 for _ in range(40)]
    offers = [offer(f"b{n}", mw, draw.randint(14000, 14100) / 100, min_mw=mw) for n, mw in enumerate(sizes)]

    def surplus(result):
        paid = sum(each.segments[0].price * (each.cleared_mw + each.make_whole_mw) for each in result.awards.values())
        return 300 * result.cleared_mw - 1.5 * (result.cleared_mw - 100) ** 2 - paid

    exact = gridclear.run(bra(*offers))
    monkeypatch.setattr(blocks, "SEARCH_LIMIT", 1)
    limited = gridclear.run(bra(*offers))
    assert exact.zones["RTO"].block_gap == 0
    assert 0 <= surplus(exact) - surplus(limited) + 1e-6 <= limited.zones["RTO"].block_gap
    assert "reached its limit" in limited.warnings[0]
