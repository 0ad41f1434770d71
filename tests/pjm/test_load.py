import random

import pytest

import gridclear
from gridclear.examples import pjm, pjm_years
from gridclear_reports.report import to_html
from tests.books import bra, offer, random_book, refusal, zone

YEARS = ["2021/2022", "2023/2024", "2025/2026", "2026/2027", "2027/2028"]
ZONES = [zone("RTO", (100, 300), (200, 0)), zone("EAST", (50, 400), (90, 0), parent="RTO", cetl_mw=20)]
WEST = {"name": "West", "zone": "RTO", "peak_load_mw": 100}
EAST = {"name": "East", "zone": "EAST", "peak_load_mw": 80}


def book(*loads, **east):
    """130 MW clear at $60, and 50 MW in EAST at $200."""
    offers = offer("west", 200, 60), offer("east", 80, 200, "EAST")
    return bra(*offers, zones=[ZONES[0], ZONES[1] | east], load_zones=list(loads))


@pytest.mark.parametrize("year", YEARS)
def test_a_replay_gives_pjms_published_prices(year):
    result = gridclear.run(pjm.replay(year))
    zones = {row["name"]: row["published_price"] for row in pjm_years.rows("zones", year)}
    loads = {row["name"]: row["published_net_load_price"] for row in pjm_years.rows("load_zones", year)}
    assert {name: each.price for name, each in result.zones.items()} == pytest.approx(zones, abs=0.05)
    assert {name: each.net_load_price for name, each in result.load_zones.items()} == pytest.approx(loads, abs=0.08)


@pytest.mark.parametrize(
    ("rights", "ctr_mw"),
    [
        ({}, 30),
        ({"grandfathered_mw": 4, "upgrade_mw": 1, "ictr_mw": 5}, 20),
        ({"ictr_mw": 50}, 0),
        ({"grandfathered_mw": 40, "ictr_mw": 5}, -10),
    ],
)
def test_load_is_credited_with_the_imports_that_others_rights_leave(rights, ctr_mw):
    east = gridclear.run(book(WEST, EAST, **rights)).load_zones["East"]
    assert (east.obligation_mw, east.zonal_capacity_price) == (80, 200)
    assert (east.ctr_credit_rate, east.net_load_price) == (ctr_mw * 140 / 80, 200 - ctr_mw * 140 / 80)


def test_load_funds_make_whole_and_the_credits_of_price_responsive_demand():
    east = gridclear.run(book(WEST, EAST | {"prd_mw": 10}, other_make_whole=160)).load_zones["East"]
    assert east.preliminary_price == 202
    assert east.zonal_capacity_price == pytest.approx(60 * 180 / 170 + 142 * 80 / 70, abs=1e-4)


def test_a_load_zone_that_holds_a_smaller_lda_pays_the_weighted_adder():
    coast = EAST | {"zone": "RTO", "holds": "EAST", "rest_cleared_mw": 20}
    found = gridclear.run(book(WEST, coast)).load_zones["East"]
    assert (found.zonal_capacity_price, found.ctr_credit_rate) == (60 + 100, 10 * 100 / 80)


@pytest.mark.parametrize("rule", ["none", "mopr", "election", "repricing", "pro-rata"])
def test_with_no_rights_of_others_the_load_zones_pay_just_what_resources_are_paid(rule):
    for seed in range(20):
        case, draw = random_book(seed, rule, blocks=0.3), random.Random(seed)
        homes = [each["name"] for each in case["zones"]] if seed % 4 else ["Z0"]
        loads = [{"name": f"In {name}", "zone": name, "peak_load_mw": draw.randint(1, 99)} for name in homes]
        result = gridclear.run(case | {"load_zones": loads})
        paid = sum(each.cost for each in result.load_zones.values())
        assert paid == pytest.approx(result.cost_to_load + result.make_whole, abs=0.05), seed


def test_the_comparison_and_the_report_show_each_load_zone():
    compared = gridclear.compare(book(WEST, EAST))
    costs = next(table for table in compared.tables() if table.name == "load_costs")
    assert costs.rows[1] == ("West", *[60 * 100 * 365] * 5)
    assert "Gain by load zone" in to_html(compared)
    assert "What load pays" in to_html(compared.rules["none"])


@pytest.mark.parametrize(
    ("loads", "words"),
    [
        ([WEST, WEST | {"name": "North"}], "zones, row 2 (EAST), name: holds no load zone"),
        ([WEST, EAST | {"zone": "EASTT"}], "did you mean 'EAST'"),
        ([WEST, EAST, EAST], "is listed twice"),
        ([WEST, EAST | {"prd_mw": 80}], "prd_mw: must be under peak_load_mw"),
        ([WEST | {"holds": "EAST"}], "give both this and holds"),
        ([WEST | {"holds": "EAST", "rest_cleared_mw": 1}, EAST], "EAST holds, or is part of, another load zone"),
        ([WEST, EAST | {"holds": "RTO", "rest_cleared_mw": 1}], "must be a zone whose parent is EAST"),
    ],
)
def test_load_zones_that_cannot_be_placed_are_refused(loads, words):
    assert words in refusal(book(*loads))
