import random

import pytest

import gridclear
from gridclear.examples import nyiso
from gridclear.nyiso.amendments import added_supply
from gridclear.nyiso.results import statement
from tests.books import refusal, zone
from tests.nyiso.books import history, point, random_spot, spot
from tests.tampering import unnoticed_changes

FLEET = point("fleet", 1000, participant="City")


def monitored(*offers, **fields):
    return gridclear.run(spot(*offers, floor_enforcement="monitor", **fields))


@pytest.mark.parametrize(("mw", "price"), [(500, 15), (1000, 10), (1060, 5), (1200, 0)])
def test_a_curve_from_its_posted_parameters(mw, price):
    curve = {"requirement_mw": 1000, "reference_price": 10, "max_price": 15, "zero_crossing_pct": 112}
    result = gridclear.run(spot(point("A", mw), zones=[{"name": "NYC", "curve": curve}]))
    assert result.zones["NYC"].price == price


def test_a_locality_is_priced_at_its_own_curve_or_its_parents():
    zones = [zone("NYCA", (0, 20), (2000, 0)), zone("NYC", (0, 30), (300, 0), parent="NYCA")]
    prices = [
        gridclear.run(spot(point("A", 1000, zone="NYCA"), point("B", mw), zones=zones)).zones["NYC"].price
        for mw in (100, 280)
    ]
    assert prices == [20, 7.2]


def test_an_offer_under_its_floor_is_refused_by_default():
    words = "offers, row 2 (A), price: 10.0 MW at $11.99 lie under the offer floor of $12.00"
    assert words in refusal(spot(FLEET, point("A", 10, 11.99, offer_floor=12)))
    assert gridclear.run(spot(FLEET, point("A", 10, 12, offer_floor=12))).penalties == {}


@pytest.mark.parametrize(
    ("prices", "under"), [((0, 8, 12), 0), ((12, 0, 8), 0), ((0, 8, 8), 10), ((0, 0, 12), 10), ((0, 0, 0), 20)]
)
def test_floors_hold_for_a_ptid_as_a_whole(prices, under):
    floors = {"free": None, "low": 8, "high": 12}
    offers = [
        point(name, 10, price, ptid=23512, offer_floor=floors[name]) for name, price in zip(floors, prices, strict=True)
    ]
    assert sum(each.mw_under_floor for each in monitored(*offers).penalties.values()) == under


def test_floored_mw_may_be_left_out_but_lend_no_room_to_another_aggregator():
    resources = [
        {"resource": "A", "participant": "RIP", "zone": "NYC", "ptid": "P", "offer_floor": 9, "qualified_mw": 5}
    ]
    assert gridclear.run(spot(point("B", 10, ptid="P"), resources=resources)).awards["B"].cleared_mw == 10
    rival = point("B", 10, 15, "Rival", ptid="P")
    assert "under the offer floor" in refusal(spot(point("A", 5), rival, resources=resources))


@pytest.mark.parametrize(
    ("fleet", "mw", "amount"), [(1000, 50, 37_500), (1000, 49.9, 0), (900, 54.9, 0), (1500, 49.9, 0)]
)
def test_the_penalty_needs_both_fifty_cents_and_five_percent(fleet, mw, amount):
    result = monitored(FLEET | {"mw": fleet}, point("A", mw, offer_floor=19))
    assert result.penalties["RIP"].amount == amount


def test_the_penalty_counts_what_affiliates_sold_in_any_zone():
    zones = [zone("NYCA", (0, 1), (9000, 0)), zone("NYC", (0, 20), (2000, 0), parent="NYCA")]
    book = [point("A", 100, offer_floor=19), point("B", 1000, 0, "Niece"), point("C", 500, 0, "Sister", "NYCA")]
    penalty = monitored(*book, zones=zones, affiliates=[["RIP", "Sister"], ["Niece", "Sister"]]).penalties["RIP"]
    assert (penalty.price, penalty.price_at_floors, penalty.amount) == (9, 10, 1.5 * 1_600_000)


def test_each_locality_that_holds_the_resource_is_tested_but_not_the_control_area():
    nyca, nyc = zone("NYCA", (0, 4), (200, 0)), zone("NYC", (0, 30), (9000, 29), parent="G-J")
    book = [point("A", 100, offer_floor=40)]
    penalty = monitored(*book, zones=[nyca, zone("G-J", (0, 20), (2000, 0), parent="NYCA"), nyc]).penalties["RIP"]
    assert (penalty.zone, penalty.amount) == ("G-J", 1.5 * 100_000)
    assert monitored(*book, zones=[nyca, nyc | {"parent": "NYCA"}]).penalties["RIP"].amount == 0


@pytest.mark.parametrize(("idle", "under"), [(100, 100), (30, 30), (0, 0)])
def test_mw_that_are_not_offered_cover_no_floored_mw(idle, under):
    old = {"resource": "old", "participant": "RIP", "zone": "NYC", "ptid": "P", "qualified_mw": 100}
    offers = [point("new", 100, ptid="P", offer_floor=12), *[point("old", 100 - idle, 12)] * (idle < 100)]
    assert sum(each.mw_under_floor for each in monitored(*offers, resources=[old]).penalties.values()) == under


def test_affiliates_that_each_stay_under_the_threshold_are_tested_together_and_share_one_penalty():
    book = [FLEET, point("A", 45, offer_floor=19), point("B", 15, 0, "Sister", offer_floor=19)]
    assert [each.amount for each in monitored(*book).penalties.values()] == [0, 0]
    together = monitored(*book, affiliates=[["RIP", "Sister"]])
    assert [each.amount for each in together.penalties.values()] == [40_500, 13_500]


@pytest.mark.parametrize(
    ("found", "price", "status", "amount"),
    [("before-auction", 10, "covered", 10 * 100_000), ("after-auction", 9, "penalized", 1.5 * 9 * 100_000)],
)
@pytest.mark.parametrize("barred", [{"offer_floor": 12}, {"eligible": False}])
def test_floored_or_ineligible_mw_that_were_sold_ahead_are_a_shortfall(barred, found, price, status, amount):
    sold = {"resource": "A", "zone": "NYC", **barred, "sold_ahead_mw": 100, "shortfall_found": found}
    result = gridclear.run(spot(FLEET, resources=[sold]))
    assert (result.zones["NYC"].price, result.shortfalls["A"].status, result.shortfalls["A"].amount) == (
        price,
        status,
        amount,
    )


def test_free_mw_may_be_sold_ahead_and_count_on_the_curve():
    sold = {"resource": "A", "zone": "NYC", "offer_floor": 12, "sold_ahead_mw": 100}
    result = gridclear.run(spot(FLEET, resources=[sold], history=history("A", *[70] * 12)))
    assert (result.shortfalls["A"].mw, result.zones["NYC"].price) == (30, 9.3)


def test_the_twelfth_largest_award_is_free_of_the_floor():
    past = history("A", 40, 0, *[100] * 10, 0, 60, 20)
    assert "0.1 MW at $0.00 lie under" in refusal(spot(point("A", 40.1, offer_floor=5), history=past))
    both = gridclear.run(spot(point("A", 40), point("A", 60, 5, offer_floor=5), history=past)).durations["A"]
    assert (both.floored_mw, both.counted_mw, both.months_cleared, both.freed_mw) == (60, 100, 14, 60)


def test_mw_that_clear_under_the_floor_earn_no_month():
    assert monitored(point("A", 10, offer_floor=5)).durations["A"].counted_mw == 0


def test_random_books_pass_the_checker_in_any_row_order_and_floors_never_lower_a_price():
    charged = 0
    for seed in range(120):
        case = random_spot(seed)
        result = gridclear.run(case)
        for penalty in result.penalties.values():
            charged += penalty.amount > 0
            assert all(penalty.prices_at_floors[name] >= each.unrounded_price for name, each in result.zones.items())
        if result.penalties:
            assert "under the offer floor" in refusal(case | {"floor_enforcement": "reject"}), seed
        for table in ("offers", "resources", "history", "zones"):
            random.Random(seed).shuffle(case[table])
        assert gridclear.run(case) == result, seed
    assert charged > 25


def test_the_checker_notices_a_change_to_any_figure():
    assert unnoticed_changes(nyiso.spot()) == []


def test_the_checker_misses_no_penalty():
    waived = gridclear.run(nyiso.spot()).to_dict() | {"penalties": {}}
    assert gridclear.check(nyiso.spot(), waived) == ["penalties: Flex Demand is missing"]


def test_a_statement_holds_nothing_of_others():
    result = gridclear.run(nyiso.spot())
    own, sister = (statement(result, name) for name in ("Flex Demand", "Flex Generation"))
    assert own.penalties["Flex Demand"].amount > 0
    assert not any(words in own.to_json() for words in ("Flex Generation", "Valley", "sold_mw", "460", "9260"))
    assert not any(words in sister.to_json() for words in ("Flex Demand", "SCRs"))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (spot(point("A", 1, 1.001)), "row 1 (A), price: 1.001 is finer than 0.01 $/kW-month"),
        (spot(point("A", 1, zone="NYX")), "row 1 (A), zone: 'NYX' is not a known zone; did you mean 'NYC'?"),
        (spot(point("A", 1, eligible=False)), "row 1 (A), resource: is not eligible"),
        (spot(point("A", 6, qualified_mw=10, sold_ahead_mw=5)), "with 5.0 MW sold ahead, over the 10.0 MW qualified"),
        (spot(point("A", 1, offer_floor=0), point("A", 1, offer_floor=2)), "row 2 (A), offer_floor: is 2.00 here"),
        (spot(month="2015-13"), "month: must be a month such as 2015-07"),
        (spot(history=history("A", 1), month="2015-01"), "history, row 1 (A), month: must lie before 2015-01"),
        (spot(history=history("A", 1) * 2), "history, row 2 (A 2015-01), month: is listed twice"),
        (spot(zones=[{"name": "NYC"}]), "give either demand_curve or curve"),
    ],
)
def test_bad_input_is_refused_by_row_and_cause(case, words):
    assert words in refusal(case)


@pytest.mark.parametrize(
    ("change", "adds"), [({"sold_ahead_mw": 9}, False), ({"offer_floor": None}, True), ({"eligible": False}, False)]
)
def test_an_amendment_adds_supply_where_more_mw_count_without_an_offer(change, adds):
    sold = {"resource": "A", "zone": "NYC", "offer_floor": 12, "sold_ahead_mw": 5}
    assert bool(list(added_supply(spot(point("A", 1), resources=[sold]), spot(resources=[sold | change])))) == adds
