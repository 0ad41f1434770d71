"""The checker is fed wrong results: whole results of a slightly wrong auction."""

from fractions import Fraction

import pytest

import gridclear
from gridclear.examples import pjm
from gridclear.verify import block_search
from gridclear_schemas.pjm.bra import BraCase
from tests.books import bra, offer, random_book, zone
from tests.tampering import changed, unnoticed_changes

NESTED = [
    zone("RTO", (100, 300), (200, 0), reference_price=390),
    zone("EAST", (10, 300), (50, 0), parent="RTO", cetl_mw=0),
]
HELD_BACK = bra(
    offer("west", 110, 0),
    offer("east", 40, 140, "EAST"),
    offer("s", 40, 0, subsidized=True),
    rule="election",
    zones=NESTED,
)


def test_no_figure_of_an_election_that_holds_mw_back_can_change_unnoticed():
    assert unnoticed_changes(HELD_BACK) == []


def passed_off(case, other):
    """The right result of `other`, as if it were that of `case`."""
    result = gridclear.run(other).to_dict() | {"case_hash": gridclear.parse(case).digest()}
    offers = {each["resource"]: each for each in case["offers"]}
    for name, award in result["awards"].items():
        award["segments"][0] |= {"price": offers[name]["price"], "min_mw": offers[name].get("min_mw")}
    return result


def broken(case, other):
    return {fault.split(":")[0] for fault in gridclear.check(case, passed_off(case, other))}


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


def inner_blocks(price, where="EAST"):
    zones = [*NESTED, zone("CITY", (1, 20), (2, 0), parent="EAST", cetl_mw=5)]
    blocks = [offer(name, 25, price, where, min_mw=25) for name in "ab"]
    return bra(offer("west", 300, 10), offer("peak", 30, 150, "EAST"), *blocks, zones=zones)


def block_faults(case, result):
    return [fault for fault in gridclear.check(case, result) if fault.startswith("blocks")]


@pytest.mark.parametrize("where", ["EAST", "CITY"])
def test_blocks_passed_over_in_an_inner_zone_are_caught(where):
    case = inner_blocks(26, where)
    assert block_faults(case, passed_off(case, inner_blocks(999, where))) == [
        "blocks: in EAST another choice of a, b adds $4,654.93 a day of surplus (in the as-offered run)"
    ]


@pytest.mark.parametrize(
    ("where", "gap", "is_caught"),
    [("EAST", 4654, True), ("EAST", 4655, False), ("RTO", 1e6, True), ("CITY", 1e6, True)],
)
def test_a_claimed_gap_is_held_to_as_a_bound_on_its_own_zone(where, gap, is_caught):
    case = inner_blocks(26, "CITY")
    result = passed_off(case, inner_blocks(999, "CITY"))
    result["zones"][where]["block_gap"] = gap
    result["warnings"] = [f"In {where} another set could add at most ${gap:,.2f}."]
    assert bool(block_faults(case, result)) == is_caught


def test_of_equal_blocks_the_later_name_may_not_win():
    def book(price):
        return bra(offer("base", 130, 0), offer("a", 20, price, min_mw=20), offer("b", 20, 140, min_mw=20))

    assert "blocks" in broken(book(140), book(999))


def test_any_awarded_block_that_is_passed_over_instead_is_caught():
    tried = 0
    for seed in range(60):
        case = random_book(seed, blocks=0.5)
        case["offers"] = [each | {"resource": f"R{number}"} for number, each in enumerate(case["offers"])]
        case["elections"], awards = [], gridclear.run(case | {"elections": []}).awards
        for block in [e for e in case["offers"] if e.get("min_mw") and awards[e["resource"]].cleared_mw > 0.2][:2]:
            without = case | {"offers": [each | {"price": 999} if each is block else each for each in case["offers"]]}
            result = passed_off(case, without)
            if block["price"] < result["zones"][block["zone"]]["unrounded_price"]:
                tried += 1
                assert block_faults(case, result), seed
    assert tried > 50


def test_a_checker_that_cannot_finish_its_search_refuses_no_right_result(monkeypatch):
    monkeypatch.setattr(block_search, "_MOST_STEPS", 2)
    for seed in range(60):
        case = random_book(seed, blocks=0.8, caps=seed % 2)
        assert gridclear.check(case, gridclear.run(case)) == [], seed


@pytest.mark.parametrize(
    ("target", "fault", "case"),
    [
        ("gridclear.pjm.vrr.vrr_points", lambda *_: [(Fraction(10**5), Fraction(300))], pjm.replay()),
        ((BraCase, "reference_price_of"), lambda case, facts: 30 * facts.subsidized, pjm.election()),
        ((BraCase, "offer_cap_of"), lambda case, facts: 200, pjm.market_power()),
    ],
)
def test_a_fault_in_a_formula_of_the_schemas_does_not_fool_the_checker(monkeypatch, target, fault, case):
    monkeypatch.setattr(*((target,) if isinstance(target, str) else target), fault)
    with pytest.raises(gridclear.VerificationError):
        gridclear.run(case)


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
    assert gridclear.check(case, wrong) == ["zones: the demand curve of RTO is not that of the case"]
