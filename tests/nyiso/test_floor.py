import random

import pytest

import gridclear
from gridclear.examples import nyiso
from gridclear_schemas.nyiso.months import months_after
from tests.books import refusal
from tests.tampering import unnoticed_changes

SECOND_EXAMPLE = nyiso.scr_floor()["enrollments"][1]
DUE = "2015-06-10T17:00:00-04:00"


def floor_case(changes=(), **fields):
    forecast = {} if "monthly_forecast" in fields else {"price_forecast": 130}
    return {"kind": "scr-floor", "enrollments": [SECOND_EXAMPLE | dict(changes)], **forecast, **fields}


def determined(changes=(), **fields):
    return gridclear.run(floor_case(changes, **fields)).determinations[SECOND_EXAMPLE["resource"]]


def test_the_sources_examples():
    result = gridclear.run(nyiso.scr_floor())
    assert {name: (each.status, each.offer_floor) for name, each in result.determinations.items()} == {
        "Midtown offices": ("exempt", 59.65),
        "Queens cold store": ("exempt", 98.65),
        "Hudson plant": ("exempt", 39),
        "Brooklyn campus": ("not-exempt", 140.65),
        "Finger Lakes mill": ("not-tested", None),
        "Bronx depot": ("ineligible", None),
    }
    assert result.not_exempt_mw == 12
    assert [(line.arithmetic, line.amount) for line in result.determinations["Queens cold store"].lines] == [
        ("$5.00 × 6 summer months + $1.50 × 6 winter months", 39),
        ("$10.00 × 85% × 80% = $6.80, × 5 months", 34),
        ("$6.00 × 95% × 90% = $5.13, × 5 months", 25.65),
        ("$39.00 + $59.65", 98.65),
    ]


@pytest.mark.parametrize(("forecast", "status"), [(98.65, "exempt"), (98.649, "not-exempt")])
def test_a_floor_binds_only_if_strictly_over_the_forecast(forecast, status):
    assert determined(price_forecast=forecast).status == status


def test_projected_revenue_counts_only_where_nothing_is_guaranteed():
    assert determined({"projected_revenue": 100}).rip_payment == 39
    assert determined({"projected_revenue": 100, "guaranteed_summer": 0, "guaranteed_winter": 0}).rip_payment == 75


def paid_by(program):
    return {"benefits": [SECOND_EXAMPLE["benefits"][0] | {"program": program}]}


@pytest.mark.parametrize(
    "program",
    [
        "dlrp",
        "Con Ed Rider S",
        "ConEd CSRP (Rider S)",
        "Rider S Reservation Payment",
        "ConEd DLRP (Rider U) Tier 2",
        "Con Ed Rider S & U Reservation Payments",
        "Consolidated Edison's Commercial System Relief Program",
        "Con-Ed DLRP, Tier II Network",
        "NYSERDA rebates",
    ],
)
def test_con_edisons_programs_do_not_count_in_zones_g_to_i(program):
    assert [determined(paid_by(program) | {"zone": zone}).other_benefits for zone in "GHIJ"] == [0, 0, 0, 34]
    assert gridclear.run(floor_case(paid_by(program) | {"zone": "G"})).warnings == ()


@pytest.mark.parametrize(
    ("program", "is_near"),
    [
        *((name, True) for name in ("CRSP", "DLRP2", "Another utility's CSRP", "Rider T", "NYSERD", "ConEd DR")),
        *((name, False) for name in ("NYPA Peak Reduction", "Town grant")),
    ],
)
def test_a_name_near_an_excluded_one_is_never_counted_in_silence(program, is_near):
    result = gridclear.run(floor_case(paid_by(program) | {"zone": "G"}))
    (found,) = result.determinations.values()
    assert (found.other_benefits, bool(result.warnings), program in found.reason) == (34, is_near, is_near)


@pytest.mark.parametrize(
    ("excluded", "program", "amount"),
    [("DLRP", "DLRP Tier 2", 0), ("DLRP tier 2", "Rider U Tier 2", 0), ("DLRP Tier 2", "DLRP Tier 1", 34)],
)
def test_an_exclusion_covers_every_tier_unless_it_names_one(excluded, program, amount):
    assert determined(paid_by(program), excluded_programs=[excluded]).other_benefits == amount


def test_the_excluded_programs_are_a_parameter():
    assert determined(excluded_programs=["DLRP"]).other_benefits == 34
    assert determined({"zone": "G"}, excluded_programs=[]).other_benefits == 59.65


@pytest.mark.parametrize(
    ("changes", "missing"),
    [
        (
            {"benefits": [{"program": "CSRP", "rate": 10, "share_pct": 80, "months": 5}]},
            "performance_factor_pct of CSRP",
        ),
        ({"requested": "the signed contract"}, "a response to the request for the signed contract"),
        ({"due_at": DUE, "received_at": "2015-06-10T21:00:01Z"}, "they came late"),
    ],
)
def test_missing_or_late_data_make_a_resource_ineligible(changes, missing):
    found = determined(changes)
    assert (found.status, missing in found.missing[0], missing in found.reason) == ("ineligible", True, True)


def test_an_answer_at_the_deadline_is_in_time():
    assert determined({"requested": "a lease", "response": "sent", "received_at": DUE}, due_at=DUE).status == "exempt"


def test_the_test_covers_the_zones_twelve_months_after_enrollment():
    rows = [{"month": month, "price": number} for number, month in enumerate(months_after("2015-06", 14))]
    rows.append({"month": "2016-07", "zone": "J", "price": 0})
    found = determined({"enrolled_on": "2015-07-31"}, monthly_forecast=rows)
    assert (found.months[0], found.price_forecast, found.monthly_floors[-2:]) == ("2015-08", 66, [16.44, 0])
    assert "lacks 2016-09 for zone J" in refusal(floor_case({"enrolled_on": "2015-09-01"}, monthly_forecast=rows))
    assert "enrolled_on: is missing" in refusal(floor_case(monthly_forecast=rows))


def test_random_contracts_pass_the_checker_and_monthly_floors_add_up():
    for seed in range(200):
        draw = random.Random(seed)
        terms = ("revenue_share_pct", "guaranteed_summer", "guaranteed_winter", "projected_revenue")
        changes = {name: draw.choice((None, 0, draw.randint(1, 9999) / 1000)) for name in terms}
        rows = [
            {"month": month, "price": draw.randint(0, 1000) / 100 * (seed > 5)} for month in months_after("2015-06")
        ]
        found = determined(changes | {"zone": draw.choice("AGJJK")}, monthly_forecast=rows)
        assert round(sum(found.monthly_floors), 2) == (found.offer_floor if found.status == "not-exempt" else 0)


def test_the_checker_notices_a_change_to_any_figure_or_status():
    case = nyiso.scr_floor()
    assert unnoticed_changes(case) == []
    result = gridclear.run(case).to_dict()
    result["determinations"]["Bronx depot"]["status"] = "exempt"
    assert gridclear.check(case, result) == ["status: the status of Bronx depot is exempt, but should be ineligible"]
