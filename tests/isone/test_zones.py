import random

import pytest

import gridclear
from gridclear.examples import isone
from gridclear.isone.ledger import carry_history, record_year
from gridclear.isone.results import statement
from tests.books import cleared, refusal
from tests.isone.books import fca, new, old, random_fca, random_zoned_fca

REST = {"name": "Rest"}
CITY = {"name": "City", "local_sourcing_requirement_mw": 300}
NORTH = {"name": "North", "maximum_capacity_limit_mw": 300}


def prices(result):
    return {name: zone.price for name, zone in result.zones.items()}


def test_an_import_constrained_zone_holds_its_requirement_and_an_export_constrained_one_falls_to_its_limit():
    result = gridclear.run(isone.zones())
    assert prices(result) == {"Rest-of-Pool": 3.2, "Connecticut": 6.1, "Maine": 2.1}
    assert [zone.cleared_mw for zone in result.zones.values()] == [22_150, 7_000, 3_850]
    assert result.cost_to_load == pytest.approx(12_000 * (3.2 * 22_150 + 6.1 * 7_000 + 2.1 * 3_850))


def test_limits_that_do_not_bind_leave_one_price_and_a_zones_other_offers_serve_the_pool():
    book = [old("fleet", 300, zone="Rest"), new("gas", 500, 6, zone="Rest"), old("north", 200, 1, zone="North")]
    result = gridclear.run(fca(*book, new("city", 400, 2, zone="City"), zones=[REST, CITY, NORTH]))
    assert prices(result) == {"Rest": 6, "City": 6, "North": 6}
    assert cleared(result) == {"fleet": 300, "gas": 100, "north": 200, "city": 400}


def test_apr_3_prices_one_zone():
    city = [old("city", 300, zone="City"), old("needed", 100, 4, "static", rejected=True, zone="City")]
    rest = [old("fleet", 500, zone="Rest"), new("gas", 300, 1, zone="Rest")]
    result = gridclear.run(fca(*city, *rest, zones=[REST, CITY]))
    assert (result.zones["City"].trigger, result.trigger, result.rejected_delist_mw) == ("APR-3", "none", 100)
    assert prices(result) == {"Rest": 1, "City": 3 * 300 / 400}


def test_a_zone_keeps_its_own_ledger():
    rest = [old("fleet", 100, zone="Rest"), new("gas", 900, 1, zone="Rest")]
    wind = new("wind", 150, out_of_market=True, zone="City")
    first = fca(*rest, old("city", 250, zone="City"), wind, zones=[REST, CITY], commitment_period="2012/2013")
    entry = record_year(gridclear.parse(first), gridclear.run(first))
    second = fca(*rest, old("city", 350, zone="City"), zones=[REST, CITY], commitment_period="2013/2014")
    result = gridclear.run(second | carry_history(second, lambda ledger: [entry[-1]]))
    assert (result.carried_in_mw, result.zones["City"].auction.carried_in_mw) == (0, 100)
    assert (result.zones["City"].trigger, prices(result)) == ("APR-2", {"Rest": 1, "City": 5})


def test_one_zone_with_no_limit_changes_nothing():
    for seed in range(50):
        case = random_fca(seed)
        zoned = gridclear.run(case | {"zones": [REST], "offers": [each | {"zone": "Rest"} for each in case["offers"]]})
        plain = gridclear.run(case)
        assert (zoned.price, zoned.trigger, cleared(zoned)) == (plain.price, plain.trigger, cleared(plain)), seed


def test_random_zoned_books_pass_the_checker_in_any_row_order():
    for seed in range(300):
        case = random_zoned_fca(seed)
        result = gridclear.run(case)
        for zone in case["zones"]:
            over_the_pool = result.zones[zone["name"]].price - result.price
            assert over_the_pool >= 0 if "local_sourcing_requirement_mw" in zone else over_the_pool <= 0, seed
        random.Random(seed).shuffle(case["offers"])
        random.Random(seed).shuffle(case["zones"])
        assert gridclear.run(case) == result, seed


def test_a_statement_holds_only_the_prices_of_zones():
    told = statement(gridclear.run(isone.zones()), "Maine Power").to_dict()
    assert told["zones"]["Connecticut"] == {"trigger": "none", "price": 6.1, "payment_price": 6.1}


@pytest.mark.parametrize(
    ("zones", "zone", "words"),
    [
        ([REST, CITY], None, "zone: is missing"),
        ([REST, CITY], "Cty", "did you mean 'City'"),
        ([], "City", "needs the case's zones table"),
        ([CITY], "City", "must have no limit, but each has one"),
        ([REST, {"name": "Other"}], "Rest", "but Rest, Other have none"),
        ([REST, NORTH | CITY], "Rest", "not both"),
        ([REST, NORTH | {"carried_forward_mw": 5}], "Rest", "is for an import-constrained zone"),
    ],
)
def test_bad_zones_are_refused(zones, zone, words):
    assert words in refusal(fca(old("fleet", 900, zone=zone), zones=zones))
