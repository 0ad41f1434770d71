import random
from collections import Counter

import pytest

import gridclear
from gridclear.examples import isone
from gridclear.isone.amendments import added_supply
from gridclear.isone.results import statement
from tests.books import cleared, refusal
from tests.isone.books import KINDS, fca, new, old, random_fca
from tests.tampering import unnoticed_changes

APR_3 = fca(
    old("fleet", 32750),
    old("needed", 2100, 3.5, "static", rejected=True),
    old("early", 300, 2.5, "dynamic"),
    old("trigger", 100, 1.25, "dynamic"),
    old("last", 200, 1.18, "dynamic"),
    net_icr_mw=33000,
    cone=4.918,
    start_price=9.836,
)


def test_the_exit_that_ends_the_auction_sets_the_price_and_stays_as_far_as_needed():
    result = gridclear.run(fca(old("fleet", 900), new("A", 150, 4.2), new("B", 50, 4.2), new("C", 400, 6), rounds=5))
    assert (result.price, cleared(result)) == (4.2, {"fleet": 900, "A": 75, "B": 25, "C": 0})
    assert [(each.end_price, each.excess_mw) for each in result.rounds] == [(8, 500), (6, 100), (4.2, 0)]
    assert result.cost_to_load == 4.2 * 1000 * 12_000
    assert result.awards["A"].reason == "150.0 MW offered at $4.200 stopped the clock, and 75.0 MW of them are needed."


def test_an_exit_that_leaves_exactly_net_icr_sets_the_price_and_is_not_needed():
    result = gridclear.run(fca(old("fleet", 1000), old("A", 100, 3, "static")))
    assert (result.price, result.awards["A"].status) == (3, "de-listed")


def test_short_supply_clears_at_the_starting_price():
    result = gridclear.run(fca(old("fleet", 800), new("at the start", 50, 10), new("over it", 500, 10.001)))
    assert (result.price, result.shortage_mw, result.ending) == (10, 150, "short-supply")
    assert gridclear.run(fca()).cleared_mw == 0


def test_the_floor_stops_the_clock_and_prorates_payments():
    result = gridclear.run(
        fca(old("fleet", 1200), old("A", 50, 2, "dynamic"), old("B", 70, 4, "static"), price_floor=3)
    )
    assert (result.price, result.payment_price, result.cleared_mw) == (3, 2.4, 1250)
    assert result.cost_to_load == 3 * 1000 * 12_000


@pytest.mark.parametrize("kind", KINDS)
def test_a_rejected_bid_never_leaves_and_a_permanent_one_is_out_of_market(kind):
    result = gridclear.run(fca(old("fleet", 900), old("A", 50, 12, kind, rejected=True), new("B", 100, 4)))
    assert (result.awards["A"].status, result.awards["B"].cleared_mw) == ("retained", 50)
    assert result.out_of_market_mw == (50 if kind in ("permanent", "retirement") else 0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_rejected_bid_that_the_clock_never_reaches_counts_toward_nothing(kind):
    result = gridclear.run(fca(old("fleet", 900), old("A", 50, 1, kind, rejected=True), old("B", 200, 2, "static")))
    assert (result.trigger, result.price, result.rejected_delist_mw, result.out_of_market_mw) == ("none", 2, 0, 0)
    assert result.awards["A"].status == "cleared"


def test_apr_3_starts_no_higher_than_the_bid_that_was_denied():
    result = gridclear.run(fca(old("fleet", 1000), old("A", 250, 2, "static", rejected=True)))
    assert (result.trigger, result.curve_start_price, result.price) == ("APR-3", 2, 1.6)


def test_a_permanent_delist_that_clears_adds_to_the_need():
    book = [old("fleet", 700), old("A", 400, 8, "permanent"), new("wind", 600, out_of_market=True), new("gas", 9, 4)]
    result = gridclear.run(fca(*book))
    assert (result.need_mw, result.trigger, result.carried_out_mw, result.price) == (300, "APR-1", 300, 3.99)


def test_a_retirement_with_no_price_leaves_whatever_the_price():
    result = gridclear.run(fca(old("fleet", 900), old("A", 200, None, "retirement")))
    assert (result.price, result.awards["A"].status) == (10, "de-listed")


def test_existing_mw_that_make_no_bid_stay_in():
    resources = [{"resource": name, "status": "existing", "qualified_mw": 600} for name in "AB"]
    result = gridclear.run(fca({"resource": "A", "mw": 300, "price": 2}, resources=resources))
    assert (result.price, cleared(result)) == (2, {"A": 400, "B": 600})
    assert result.warnings == ("A names no kind of de-list bid at $2.000; it counts as dynamic.",)


def test_apr_1_lifts_the_price_to_a_cent_under_the_last_new_exit_and_keeps_the_awards():
    result = gridclear.run(isone.fca())
    assert (result.trigger, result.auction_price, result.price, result.carried_out_mw) == ("APR-1", 2, 4.19, 100)
    assert (result.awards["Old oil"].cleared_mw, result.awards["Gas turbine 1"].cleared_mw) == (200, 0)


@pytest.mark.parametrize(("exit_price", "price"), [(2, 5), (7, 7)])
def test_apr_2_pays_cone_if_no_new_offer_left_but_never_lowers_the_price(exit_price, price):
    result = gridclear.run(fca(old("fleet", 900), old("A", 200, exit_price, "static"), carried_forward_mw=100.1))
    assert (result.trigger, result.price) == ("APR-2", price)


def test_apr_3_follows_the_sources_example():
    result = gridclear.run(APR_3)
    assert (result.trigger, result.curve_start_price, result.price) == ("APR-3", 1.25, 1.18)
    assert (result.awards["trigger"].cleared_mw, result.awards["last"].cleared_mw) == (0, 107.6)


def test_apr_3_can_start_at_six_tenths_of_cone_and_end_between_exits():
    result = gridclear.run(fca(old("fleet", 1000), old("A", 200, 6, "static", rejected=True)))
    assert (result.curve_start_price, result.price, result.cleared_mw) == (3, 2.5, 1200)
    assert result.cost_to_load == 3 * 1000 * 12_000


def test_random_books_pass_the_checker_in_any_row_order_and_no_apr_lowers_a_price():
    seen = Counter()
    for seed in range(300):
        case = random_fca(seed)
        result = gridclear.run(case)
        seen.update([result.trigger, result.ending])
        assert result.price >= result.auction_price >= case["price_floor"], seed
        assert result.cleared_mw >= 1000 or result.price == 10, seed
        random.Random(seed).shuffle(case["offers"])
        assert gridclear.run(case) == result, seed
    assert len(seen) == 9


@pytest.mark.parametrize("case", [isone.fca(), APR_3, fca(old("A", 1200), price_floor=3), isone.apr_history()])
def test_the_checker_notices_a_change_to_any_figure(case):
    assert unnoticed_changes(case) == []


def test_the_checker_refuses_the_result_of_another_rule():
    case = isone.fca()
    unpriced = gridclear.run(case | {"cone": 1}).to_dict() | {"case_hash": gridclear.parse(case).digest()}
    assert gridclear.check(case, unpriced) == ["price: price is 2, but should be 4.19"]


def test_a_statement_holds_nothing_of_others():
    told = statement(gridclear.run(isone.fca()), "Newbuild Partners").to_dict()
    assert list(told.pop("awards")) == ["Gas turbine 1", "Gas turbine 2"]
    assert set(told) == {"kind", "engine_version", "trigger", "auction_price", "price", "payment_price"}


@pytest.mark.parametrize(
    ("offer", "words"),
    [
        (new("A", 1, 2.0005), "price: 2.0005 is finer than 0.001 $/kW-month"),
        (new("A", 1, 2, delist="static"), "delist: is for existing resources"),
        (old("A", 1, rejected=True), "rejected: only a de-list bid can be rejected"),
        (old("A", 1, out_of_market=True), "out_of_market: is for new resources"),
        (old("A", 1, None, "static"), "price: is missing"),
        (old("A", 1, 2, "temporary"), "delist: must be 'static'"),
        (old("A", 2, qualified_mw=1), "mw: brings the offer to 2 MW, over the 1.0 MW qualified"),
        ({"resource": "A", "mw": 1, "price": 1}, "status: is missing"),
    ],
)
def test_a_bad_bid_is_refused_by_row_and_cause(offer, words):
    assert f"offers, row 2 (A), {words}" in refusal(fca(old("fleet", 900), offer))


@pytest.mark.parametrize(
    ("status", "change", "adds"),
    [
        ("existing", {"qualified_mw": 101}, True),
        ("existing", {"qualified_mw": 90, "rejected": True}, False),
        ("new", {"qualified_mw": 101}, False),
        ("new", {"status": "existing"}, True),
        ("new", {"status": "existing", "qualified_mw": 60}, False),
    ],
)
def test_an_amendment_adds_supply_where_it_makes_price_takers(status, change, adds):
    facts = {"resource": "A", "status": status, "qualified_mw": 100}
    before = fca({"resource": "A", "mw": 60, "price": 2}, resources=[facts])
    assert bool(list(added_supply(before, before | {"resources": [facts | change]}))) == adds
