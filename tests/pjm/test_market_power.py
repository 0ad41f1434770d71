import gridclear
from gridclear.examples.pjm import market_power
from tests.books import bra, offer, zone

CAPPED = [zone("RTO", (100, 300), (200, 0), offer_cap=90)]


def rivals(count, mw, price):
    return [offer(f"rival {number}", mw, price) for number in range(count)]


def test_a_pivotal_owners_offer_is_capped_and_the_auction_clears_again():
    result = gridclear.run(bra(offer("big", 150, 210), *rivals(3, 20, 0), zones=CAPPED))
    report = result.market_power
    assert (report.unmitigated_prices["RTO"], result.zones["RTO"].price) == (210, 90)
    assert (report.tests["RTO"].supply_mw, report.tests["RTO"].demand_mw) == (210, 130)
    assert report.tests["RTO"].failed["big"].residual_supply_index == round(20 / 130, 4)
    assert [(each.resource, each.price, each.capped_price) for each in report.capped_offers] == [("big", 210, 90)]
    assert "capped at $90.00" in result.awards["big"].reason


def test_an_index_of_exactly_one_fails_and_a_tenth_of_a_mw_more_passes():
    def failed(last_mw):
        case = bra(*rivals(17, 10, 150), offer("last", last_mw, 150), zones=CAPPED)
        return gridclear.run(case).market_power.tests["RTO"].failed

    assert len(failed(10)) == 18
    assert (
        gridclear.run(bra(*rivals(18, 10, 150), offer("x", 0.1, 150), zones=CAPPED)).market_power.tests["RTO"].failed
        == {}
    )


def test_supply_over_150_percent_of_the_capped_price_does_not_count():
    offers = (
        offer("big", 200, 90),
        offer("near", 7, 135, planned=True),
        offer("far", 500, 135.01, planned=True),
    )
    assert gridclear.run(bra(*offers, zones=CAPPED)).market_power.tests["RTO"].supply_mw == 207


def test_only_existing_generation_is_capped_and_a_units_own_cap_comes_first():
    offers = [
        offer("old", 10, 200),
        offer("costly", 10, 200, offer_cap=170),
        offer("new", 10, 200, planned=True),
        offer("load", 10, 200, resource_type="demand-response"),
    ]
    moved = gridclear.run(bra(*offers, zones=CAPPED)).market_power.capped_offers
    assert {each.resource: each.capped_price for each in moved} == {"costly": 170, "old": 90}


def test_a_constrained_zone_is_tested_on_its_own():
    tests = gridclear.run(market_power()).market_power.tests
    assert {name: list(test.failed) for name, test in tests.items()} == {
        "RTO": [],
        "EAST": ["Big East", "Entrant"],
    }


def test_no_test_runs_without_caps():
    assert gridclear.run(bra(offer("big", 150, 210))).market_power is None


def test_a_missed_must_offer_is_reported_and_no_offer_is_made_up():
    resources = [
        {
            "resource": name,
            "zone": "RTO",
            "qualified_mw": 50,
            "must_offer": True,
            "planned": name == "unbuilt",
        }
        for name in ("absent", "short", "whole", "unbuilt")
    ]
    result = gridclear.run(bra(offer("short", 49.9, 0), offer("whole", 50, 0), resources=resources))
    assert {name: each.offered_mw for name, each in result.missed_must_offers.items()} == {
        "absent": 0,
        "short": 49.9,
    }
    assert list(result.awards) == ["short", "whole"]
    assert result.warnings[0] == "absent must offer 50.0 MW, but offered 0.0 MW."
