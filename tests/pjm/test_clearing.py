import pytest

import gridclear
from tests.books import bra, cleared, offer, zone

NESTED = [zone("RTO", (100, 300), (200, 0)), zone("EAST", (50, 400), (90, 0), parent="RTO", cetl_mw=20)]


def test_the_marginal_offer_sets_the_price():
    result = gridclear.run(bra(offer("base", 120, 0), offer("peak", 60, 150), offer("dear", 10, 151)))
    assert result.zones["RTO"].price == 150
    assert cleared(result) == {"base": 120, "peak": 30, "dear": 0}
    assert [award.status for award in result.awards.values()] == ["cleared", "not-cleared", "partial"]
    assert result.cost_to_load == 150 * 150 * 365


def test_the_curve_sets_the_price_where_supply_ends_under_it():
    assert gridclear.run(bra(offer("base", 140, 10))).zones["RTO"].price == 180


def test_an_empty_book_clears_at_the_top_of_the_curve():
    result = gridclear.run(bra())
    assert (result.zones["RTO"].price, result.cleared_mw) == (300, 0)
    assert "no offers" in result.warnings[0]


def test_the_curve_buys_nothing_right_of_its_last_point():
    result = gridclear.run(bra(offer("a", 150, 20), offer("b", 150, 20), zones=[zone("RTO", (100, 300), (200, 90))]))
    assert (result.zones["RTO"].price, cleared(result)) == (20, {"a": 100, "b": 100})


def test_equal_prices_share_pro_rata_and_the_shares_add_up():
    result = gridclear.run(bra(offer("base", 140, 0), *(offer(name, 10, 150) for name in "xyz")))
    assert cleared(result) == {"base": 140, "x": 3.4, "y": 3.3, "z": 3.3}


def test_tenths_add_up_exactly():
    result = gridclear.run(
        bra(*(offer(f"t{n}", 0.1, 5) for n in range(10)), offer("base", 149, 5), offer("next", 5, 150))
    )
    assert (result.cleared_mw, result.awards["next"].cleared_mw) == (150, 0)


def test_a_zone_short_of_imports_gets_an_adder():
    offers = offer("west", 200, 60), offer("east", 30, 10, "EAST"), offer("east peak", 40, 200, "EAST")
    result = gridclear.run(bra(*offers, zones=NESTED))
    assert (result.zones["EAST"].price, result.zones["EAST"].adder) == (200, 140)
    assert cleared(result) == {"east": 30, "east peak": 20, "west": 130}
    assert result.cost_to_load == (50 * 200 + 130 * 60) * 365
    assert result.zones["EAST"].revenue == 50 * 200 * 365


def test_a_zone_with_enough_takes_its_parents_price():
    result = gridclear.run(bra(offer("west", 200, 60), offer("east", 80, 10, "EAST"), zones=NESTED))
    assert (result.zones["EAST"].price, result.zones["EAST"].price_region) == (60, "RTO")


def test_what_a_child_needs_is_fixed_before_a_tie_is_shared():
    result = gridclear.run(bra(offer("west", 145, 150), offer("east", 100, 150, "EAST"), zones=NESTED))
    # EAST needs 55 MW. The other 95 come from its last 45 and the west's 145.
    assert cleared(result) == {"east": 77.5, "west": 72.5}


def test_the_parents_price_comes_from_the_childs_unrounded_mw():
    result = gridclear.run(bra(offer("west", 100, 0), offer("east", 90, 200.45, "EAST"), zones=NESTED))
    assert result.awards["east"].cleared_mw == 50
    assert result.zones["RTO"].unrounded_price == pytest.approx(300 - 3 * 49.955)


def test_a_delivery_year_with_a_leap_day_has_366_days():
    assert gridclear.run(bra(offer("base", 150, 0), delivery_year="2023/2024")).cost_to_load == 150 * 150 * 366


def test_the_collar_clips_the_price_and_the_floor_buys_without_end():
    collar = {"price_cap": 250, "price_floor": 90}
    assert gridclear.run(bra(offer("short", 50, 0), **collar)).zones["RTO"].price == 250
    long = gridclear.run(bra(offer("long", 900, 90), offer("dear", 5, 90.01), **collar))
    assert (long.zones["RTO"].price, cleared(long)) == (90, {"dear": 0, "long": 900})


@pytest.mark.parametrize(
    ("year", "mws", "top"),
    [
        ("2018/2019", (11480, 11790, 12380), 450),
        ("2021/2022", (11480, 11790, 12380), 450),
        ("2022/2023", (11380, 11690, 12280), 450),
        ("2024/2025", (11380, 11690, 12280), 450),
        ("2025/2026", (11373.5, 11684, 12282), 450),
        ("2027/2028", (11385, 11672.5, 12017.5), 525),
    ],
)
def test_the_vrr_curve_of_each_vintage(year, mws, top):
    planning = {
        "reliability_requirement_mw": 11500,
        "gross_cone": 400,
        "net_cone": 300,
        "ee_addback_mw": 150,
        "prd_mw": 100,
    }
    case = bra(zones=[{"name": "RTO", "planning": planning}], delivery_year=year, irm_pct=15, fpr=1.1)
    points = [(point.mw, point.price) for point in gridclear.run(case).zones["RTO"].demand_curve]
    assert points == [(mw + 150 - 110, price) for mw, price in zip(mws, (top, 225, 0), strict=True)]


@pytest.mark.parametrize(("net_cone", "more", "top"), [(325.692, {}, 554.725), (0, {"eas_value": 1000}, 155.228)])
def test_the_curve_of_2028_rests_on_energy_revenue_and_is_marked_as_second_hand(net_cone, more, top):
    planning = {"reliability_requirement_mw": 1000, "gross_cone": 776.14, "net_cone": net_cone, **more}
    result = gridclear.run(bra(zones=[{"name": "RTO", "planning": planning}], delivery_year="2028/2029"))
    curve = result.zones["RTO"].demand_curve
    assert [point.mw for point in curve] == [990, 1015, 1060]
    assert [point.price for point in curve] == pytest.approx([top, top / 2, 0], abs=0.0051)
    assert "second-hand" in result.warnings[0]


def test_installed_mw_become_ucap():
    by_outage = {"resource": "steam", "zone": "RTO", "icap_mw": 100, "eford": 0.0625, "price": 0}
    by_factor = {"resource": "solar", "zone": "RTO", "icap_mw": 50, "accreditation_factor": 0.09, "price": 0}
    assert cleared(gridclear.run(bra(by_outage, by_factor))) == {"solar": 4.5, "steam": 93.8}


def test_the_largest_figures_that_a_case_may_hold_stay_exact():
    offers = [offer(f"r{number}", 1e6, 99_999.99) for number in range(600)]
    result = gridclear.run(bra(*offers, zones=[zone("RTO", (1e9, 1e5))]))
    assert result.awards["r0"].revenue == 1e6 * 1e5 * 365
