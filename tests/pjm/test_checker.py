"""The checker is fed wrong results: single figures changed, and whole results of a slightly wrong auction."""

import pytest

import gridclear
from gridclear.examples import pjm
from tests.books import bra, offer, zone
from tests.tampering import changed, unnoticed_changes

NESTED = [
    zone("RTO", (100, 300), (200, 0), reference_price=390),
    zone("EAST", (10, 300), (50, 0), parent="RTO", cetl_mw=0),
]
# The checker cannot bound a search's gap, and a corner that slides along a flat is still on the curve.
ONLY_SHOWN = ["block_gap", "demand_curve"]
HELD_BACK = bra(
    offer("west", 110, 0),
    offer("east", 40, 140, "EAST"),
    offer("s", 40, 0, subsidized=True),
    rule="election",
    zones=NESTED,
)


@pytest.mark.parametrize("rule", ["none", "mopr", "election", "repricing", "pro-rata"])
def test_no_figure_of_an_auction_can_change_unnoticed(rule):
    assert unnoticed_changes(pjm.election() | {"subsidy_rule": rule}, skip=ONLY_SHOWN) == []


@pytest.mark.parametrize("case", [HELD_BACK, pjm.impact_factor(), pjm.offer_cap(), pjm.performance()])
def test_no_figure_of_another_case_can_change_unnoticed(case):
    assert unnoticed_changes(case, skip=ONLY_SHOWN) == []


def test_no_figure_of_the_pivotal_test_can_change_unnoticed():
    # With blocks, the checker can only bracket the prices of the test's own two clearings.
    case = pjm.market_power()
    flexible = [each | {"min_mw": None} for each in case["offers"]]
    assert unnoticed_changes(case | {"offers": flexible}, skip=ONLY_SHOWN) == []


def broken(case, other):
    """The conditions that the right result of `other` breaks, when it is passed off as that of `case`."""
    result = gridclear.run(other).to_dict() | {"case_hash": gridclear.parse(case).digest()}
    offers = {each["resource"]: each for each in case["offers"]}
    for name, award in result["awards"].items():
        award["segments"][0] |= {"price": offers[name]["price"], "min_mw": offers[name].get("min_mw")}
    return {fault.split(":")[0] for fault in gridclear.check(case, result)}


def test_a_price_off_the_curve_is_caught():
    offers = [offer("a", 140, 0)]
    assert "curve" in broken(bra(*offers), bra(*offers, zones=[zone("RTO", (100, 300), (200.1, 0))]))


def test_an_award_out_of_merit_order_is_caught():
    def book(a, b):
        return bra(offer("a", 150, a), offer("b", 150, b))

    assert "merit order" in broken(book(200, 100), book(100, 200))


def test_an_unshared_tie_is_caught():
    def book(price):
        return bra(offer("a", 100, price), offer("b", 100, 150))

    assert broken(book(150), book(149)) == {"ties"}


def test_a_tie_unshared_between_zones_is_caught():
    def book(price):
        return bra(offer("a", 100, price, "EAST"), offer("b", 100, 150), zones=NESTED)

    assert broken(book(150), book(149)) == {"ties"}


def test_an_ignored_import_limit_is_caught():
    def book(cetl):
        return bra(offer("a", 190, 0), zones=[NESTED[0], NESTED[1] | {"cetl_mw": cetl}])

    assert "curve" in broken(book(0), book(100))


def test_a_block_passed_over_for_no_gain_is_caught():
    def book(price):
        return bra(offer("flex", 200, 150), offer("block", 20, price, min_mw=20))

    assert "blocks" in broken(book(100), book(250))


def test_a_block_not_worth_its_make_whole_is_caught():
    def book(minimum):
        return bra(offer("base", 145, 0), offer("block", 100, 150, min_mw=minimum))

    assert "blocks" in broken(book(100), book(5))


@pytest.mark.parametrize(("elections", "claimed"), [([], ["G"]), (["G"], []), ([], list("CDEFGH"))])
def test_an_election_run_on_the_wrong_elections_is_caught(elections, claimed):
    assert "election" in broken(pjm.election() | {"elections": elections}, pjm.election() | {"elections": claimed})


def test_a_removal_of_mw_that_a_zone_needs_is_caught():
    assert "election" in broken(HELD_BACK, HELD_BACK | {"zones": [NESTED[0], NESTED[1] | {"cetl_mw": 100}]})


def test_a_missing_award_a_wrong_status_and_a_foreign_result_are_caught():
    case = pjm.election()
    result = gridclear.run(case).to_dict()
    without_i = changed(result, ["awards"], lambda awards: {name: each for name, each in awards.items() if name != "I"})
    assert gridclear.check(case, without_i) == ["awards: I is missing"]
    assert "status of G" in gridclear.check(case, changed(result, ["awards", "G", "status"], lambda _: "cleared"))[0]
    assert gridclear.check(case | {"fpr": 1}, result) == ["case_hash: the result belongs to another case"]
    assert gridclear.check(case, result | {"cost_to_load": float("nan")})[0].startswith("form: cost_to_load")


def test_a_wrong_gain_in_a_comparison_is_caught():
    case = pjm.election() | {"kind": "pjm-compare"}
    assert unnoticed_changes(case, skip=["rules"]) == []
    wrong = changed(gridclear.run(case).to_dict(), ["rules", "mopr", "cost_to_load"], lambda cost: cost + 1)
    assert "(under mopr)" in gridclear.check(case, wrong)[0]


def test_a_shown_curve_that_is_not_the_cases_is_caught():
    case = pjm.election()
    wrong = changed(gridclear.run(case).to_dict(), ["zones", "RTO", "demand_curve", 0, "price"], lambda _: 191)
    assert gridclear.check(case, wrong) == ["zones: the point at 150,000.0 MW is not on the curve of RTO"]
