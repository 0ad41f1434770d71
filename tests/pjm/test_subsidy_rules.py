import pytest

import gridclear
from gridclear.examples.pjm import election
from tests.books import bra, cleared, offer, zone

COST = 2_277_600_000


def example(**changes):
    return gridclear.run(election() | changes)


def test_the_sources_example_goes_from_40_to_39_49_and_back():
    result = example()
    rto = result.zones["RTO"]
    assert [rto.competitive_price, rto.subsidized_price, *(step.price for step in rto.steps)] == [
        40,
        39.49,
        39.75,
        40,
    ]
    assert [step.removed for step in rto.steps] == [{"H": 1000}, {"G": 1000}]
    assert result.cost_to_load == COST
    assert result.awards["G"].status == "removed"
    assert all(part in result.awards["G"].reason for part in ("$39.90", "$39.7452", "with no election"))


def test_a_resource_that_elects_stays_and_the_next_leaves():
    awards = cleared(example(elections=["G"]))
    assert (awards["H"], awards["G"], awards["F"]) == (0, 1000, 0)


def test_nothing_iterates_when_all_elect():
    result = example(elections=list("CDEFGHI"))
    assert (result.zones["RTO"].price, result.zones["RTO"].steps, result.cost_to_load) == (39.49, [], COST)
    assert "stayed by its election" in result.awards["H"].reason
    assert result.awards["I"].cleared_mw == 0


def test_the_last_removal_stops_at_the_competitive_quantity_and_equals_leave_together():
    offers = (
        offer("base", 110, 0),
        offer("x", 10, 150),
        offer("y", 30, 150),
        offer("s", 20, 0, subsidized=True),
    )
    result = gridclear.run(bra(*offers, rule="election"))
    assert (result.zones["RTO"].price, cleared(result)) == (150, {"base": 110, "s": 20, "x": 5, "y": 15})


def test_only_subsidized_mw_strictly_under_the_price_come_back():
    offers = (
        offer("base", 150, 0),
        offer("at", 5, 150, subsidized=True),
        offer("under", 5, 149.99, subsidized=True),
    )
    assert cleared(gridclear.run(bra(*offers, rule="election"))) == {"at": 0, "base": 150, "under": 5}


def test_each_price_region_runs_its_own_election():
    zones = [
        zone("RTO", (100, 300), (200, 0), reference_price=390),
        zone("EAST", (50, 400), (90, 0), parent="RTO", cetl_mw=20, reference_price=390),
    ]
    offers = offer("west", 120, 0), offer("east", 50, 0, "EAST"), offer("s", 30, 0, "EAST", subsidized=True)
    result = gridclear.run(bra(*offers, rule="election", zones=zones))
    assert [(each.competitive_price, each.price) for each in result.zones.values()] == [(90, 90), (200, 125)]


def test_mw_that_a_zone_needs_are_held_back_and_made_whole():
    zones = [
        zone("RTO", (100, 300), (200, 0), reference_price=390),
        zone("EAST", (10, 300), (50, 0), parent="RTO", cetl_mw=0),
    ]
    offers = offer("west", 110, 0), offer("east", 40, 140, "EAST"), offer("s", 40, 0, subsidized=True)
    result = gridclear.run(bra(*offers, rule="election", zones=zones))
    east, price = result.awards["east"], 150 * 150 / 180
    assert (result.zones["RTO"].price, east.cleared_mw, east.held_back_mw) == (price, 30, 30)
    assert result.make_whole == east.make_whole == (140 - price) * 30 * 365
    assert result.cost_to_load == 150 * 150 * 365


@pytest.mark.parametrize(
    ("rule", "price", "a", "g", "h"),
    [("none", 39.9, 1000, 4, 0), ("mopr", 40, 0, 1000, 1000), ("repricing", 40, 1000, 4, 0)],
)
def test_which_run_gives_the_price_and_which_the_awards(rule, price, a, g, h):
    result = example(subsidy_rule=rule)
    assert (result.zones["RTO"].price, *(cleared(result)[name] for name in "AGH")) == (price, a, g, h)


def test_pro_rata_shrinks_every_award_until_load_pays_the_competitive_cost():
    result = example(subsidy_rule="pro-rata")
    factor = 40 * 156_000 / (40 * 156_000 + 39.9 * 2000)
    assert (result.cost_to_load, result.awards["A"].price, result.awards["H"].price) == (COST, 39.9, 40)
    assert [cleared(result)[name] for name in "AH"] == pytest.approx([1000 * factor] * 2, abs=0.1)


def test_the_reference_price_is_the_resources_own_else_net_cone_times_b():
    planning = {"reliability_requirement_mw": 1000, "gross_cone": 400, "net_cone": 321.57}
    offers = offer("a", 5, 1, subsidized=True), offer("b", 5, 1, subsidized=True, reference_price=99)
    case = bra(*offers, rule="mopr", zones=[{"name": "RTO", "planning": planning}], irm_pct=15, balancing_ratio=0.785)
    assert [award.segments[0].mitigated_price for award in gridclear.run(case).awards.values()] == [
        252.43,
        99,
    ]


def test_a_reference_price_taken_from_the_parent_is_warned_of():
    zones = [zone("RTO", (100, 300), reference_price=200), zone("EAST", (5, 300), parent="RTO", cetl_mw=9)]
    result = gridclear.run(bra(offer("s", 5, 0, "EAST", subsidized=True), rule="mopr", zones=zones))
    assert result.warnings == ("EAST has no reference price, so it takes that of RTO, $200.00.",)


def test_compare_shows_who_gains_and_loses_under_each_rule():
    result = gridclear.compare(election() | {"subsidy_rule": "mopr"})
    assert [each.zones["RTO"].price for each in result.rules.values()] == [39.9, 40, 40, 40, 40]
    assert result.gains["Owner of H"]["election"] == -40 * 1000 * 365
    assert result.gains["Owner of A"]["none"] == 39.9 * 1000 * 365
    assert (result.load_gains["election"], result.load_gains["repricing"]) == (0, -40 * 4 * 365)


@pytest.mark.parametrize(("rule", "short_mw"), [("election", 20), ("pro-rata", 8.8)])
def test_a_block_escapes_the_cut_and_the_result_says_what_that_costs_load(rule, short_mw):
    def book(**block):
        subsidized = offer("solar", 20, 0, subsidized=True)
        return bra(offer("base", 100, 0), offer("steam", 50, 140, **block), subsidized, rule=rule)

    flexible, lumpy = gridclear.run(book()), gridclear.run(book(min_mw=50))
    assert (flexible.added_block_cost, flexible.warnings) == (0, ())
    assert lumpy.cost_to_load == flexible.cost_to_load
    assert lumpy.added_block_cost == lumpy.make_whole == pytest.approx(short_mw * 150 * 365)
    compared = gridclear.compare(book(min_mw=50))
    assert f"Under {rule}, blocks make load pay" in lumpy.warnings[0]
    assert lumpy.warnings[0] in compared.warnings
    assert compared.rules[rule].added_block_cost == lumpy.added_block_cost
