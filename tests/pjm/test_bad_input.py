import pytest

import gridclear
from tests.books import bra, offer, refusal, zone

GOOD = offer("good", 10, 5)
ROOT = zone("RTO", (100, 300), (200, 0))
PLANNING = {
    "name": "RTO",
    "planning": {"reliability_requirement_mw": 100, "gross_cone": 400, "net_cone": 300},
}


def child(name, parent, **fields):
    return zone(name, (10, 100), parent=parent, **{"cetl_mw": 0, **fields})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (offer("bad", -10, 5), "mw: must not be negative"),
        (offer("bad", 0, 5), "mw: must be more than 0"),
        (offer("bad", 10, -5), "price: must not be negative"),
        (offer("bad", float("nan"), 5), "mw: must be a finite number"),
        (offer("bad", 10, float("inf")), "price: must be a finite number"),
        (offer("bad", 10**400, 5), "mw: must be a finite number"),
        (offer("bad", True, 5), "mw: must be a finite number"),
        (offer("bad", "ten", 5), "mw: must be a finite number"),
        (offer("bad", 10.05, 5), "mw: 10.05 is finer than 0.1 MW"),
        (offer("bad", 10, 5.001), "price: 5.001 is finer than 0.01"),
        (offer("bad", None, 5), "mw: is missing"),
        (offer("bad", 10, 5, "RT0"), "zone: 'RT0' is not a known zone; did you mean 'RTO'?"),
        (offer("bad", 10, 5, None), "zone: is missing"),
        (
            offer("bad", 10, 5, subsidised=True),
            "subsidised: is not a known field; did you mean 'subsidized'?",
        ),
        (offer("bad", 10, 5, min_mw=11), "min_mw: 11.0 is over the segment's 10.0 MW"),
        (offer("bad", 10, 5, qualified_mw=9.9), "mw: brings the offer to 10.0 MW, over the 9.9 MW qualified"),
        (offer("bad", 10, 5, eford=0.1), "mw: is UCAP already"),
        (offer("bad", None, 5, icap_mw=10), "icap_mw: needs one of eford and accreditation_factor"),
        (offer("bad", None, 5, icap_mw=10, eford=7), "eford: must be at most 1"),
        (offer("bad", 10, 5, must_offer=True), "qualified_mw: is missing"),
    ],
)
def test_a_bad_offer_is_named_by_row_resource_and_column(row, message):
    assert f"offers, row 2 (bad), {message}" in refusal(bra(GOOD, row))


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (
            bra(zones=[ROOT, child("A", "B"), child("B", "A")]),
            "row 2 (A), parent: the zones form a cycle: A → B → A",
        ),
        (bra(zones=[child("A", "A")]), "cycle"),
        (bra(zones=[ROOT, child("A", "MAAC")]), "row 2 (A), parent: 'MAAC' is not a known zone"),
        (bra(zones=[ROOT, zone("B", (1, 1))]), "row 2 (B), parent: is missing"),
        (bra(zones=[ROOT, ROOT]), "row 2 (RTO), name: is listed twice"),
        (bra(zones=[ROOT, child("A", "RTO", cetl_mw=None)]), "row 2 (A), cetl_mw: is missing"),
        (
            bra(zones=[zone("RTO", (100, 10), (200, 20))]),
            "row 1 (RTO), demand_curve: rises from 10 to 20 at point 2",
        ),
        (bra(zones=[zone("RTO", (200, 20), (100, 10))]), "list them by rising MW"),
        (bra(zones=[{"name": "RTO"}]), "give either demand_curve or planning"),
        (bra(zones=[PLANNING]), "needs the case's irm_pct"),
        (bra(zones=[PLANNING], delivery_year="2030/2031"), "give explicit points"),
        (bra(*[offer("many", 1, 5)] * 11), "offers, row 11 (many), resource: this is segment 11"),
        (
            bra(GOOD, offer("good", 1, 6, subsidized=True), offer("good", 1, 7, subsidized=False)),
            "row 3 (good), subsidized",
        ),
        (
            bra(GOOD, elections=["god"]),
            "elections, row 1 (god), resource: is an unknown resource; did you mean 'good'?",
        ),
        (
            bra(offer("s", 1, 1, subsidized=True), elections=["s"]),
            "elections, row 1 (s), resource: is subsidized",
        ),
        (
            bra(offer("s", 1, 1, subsidized=True), rule="mopr", zones=[ROOT]),
            "row 1 (s), reference_price: is missing",
        ),
        (bra(price_cap=10, price_floor=20), "price_floor: 20 is over the price_cap"),
        (bra(delivery_year="2021/2023"), "delivery_year: must be two years in a row"),
        (bra(rule="mpor"), "subsidy_rule: must be 'none', 'mopr'"),
        (bra(kind="pjm-bar"), "did you mean 'pjm-bra'?"),
        (bra() | {"offers": "offers.csv"}, "offers: must be a list"),
        ([], "a case must be a JSON object"),
    ],
)
def test_a_bad_case_is_refused_with_its_place_and_cause(case, message):
    assert message in refusal(case)


def test_every_bad_row_is_listed():
    with pytest.raises(gridclear.InputError) as caught:
        gridclear.run(bra(offer("a", -1, 5), GOOD, offer("c", 1, "x")))
    assert [(each.row, each.resource, each.column) for each in caught.value.problems] == [
        (1, "a", "mw"),
        (3, "c", "price"),
    ]


def test_a_spreadsheets_binary_noise_is_not_a_finer_value():
    assert gridclear.run(bra(offer("a", 0.1 + 0.2, 1.1 * 3))).awards["a"].segments[0].mw == 0.3


def test_a_changed_copy_of_a_case_is_validated_and_run_afresh():
    case = gridclear.parse(bra(GOOD))
    assert list(gridclear.run(case.model_copy(update={"offers": [offer("other", 1, 1)]})).awards) == ["other"]
