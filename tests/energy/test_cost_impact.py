import json

import pytest

import gridclear
from tests.energy.markets import case, unit
from tests.tampering import unnoticed_changes

DAY = case([120], unit("base", 100, 20), unit("block", 50, 30, min_mw=50))
PLANNING = {"reliability_requirement_mw": 1000, "gross_cone": 100, "net_cone": 300}
AUCTION = {
    "kind": "pjm-bra",
    "delivery_year": "2025/2026",
    "subsidy_rule": "none",
    "zones": [{"name": "RTO", "planning": PLANNING}],
    "offers": [
        {"resource": "plant", "zone": "RTO", "mw": 2000, "price": 200},
        {"resource": "mall", "zone": "RTO", "mw": 10, "price": 190, "resource_type": "demand-response"},
    ],
}
STUDY = {
    "kind": "cost-impact",
    "offer_share_pct": 25,
    "days": [{"name": "any hour", "occurrences": 8760, "case": DAY}],
    "capacity": AUCTION,
}


def sides(line):
    return line.status_quo, line.proposal, line.net_change


def test_the_lines_of_table_8():
    """The price goes from $20 to $30. `base` gains $700 on its 70 MW, and $300 for holding back 30."""
    result = gridclear.run(STUDY)
    assert sides(result.generation_weighted_lmp) == (20, 30, 10)
    assert sides(result.energy_payments) == (2400 * 8760, 3600 * 8760, 1200 * 8760)
    assert sides(result.uplift) == (500 * 8760, 0, -500 * 8760)
    assert sides(result.following_dispatch) == (0, 300 * 8760, 300 * 8760)
    assert (result.fleet_gain, result.net_cone_reduction, result.offer_reduction) == (1000 * 24 / 150, 160, 40)
    assert [each.zones["RTO"].price for each in (result.capacity_before, result.capacity_after)] == [200, 160]
    assert result.capacity_after.awards["mall"].cleared_mw == 0
    assert result.net_impact.net_change == pytest.approx(1000 * 8760 + result.capacity_cost.net_change)
    assert result.warnings == ()


def test_net_cone_follows_the_reference_unit_through_a_three_year_mean():
    result = gridclear.run(STUDY | {"reference_unit": "base", "years_in_mean": 1, "accreditation_factor": 0.8})
    assert result.net_cone_reduction == 1000 * 24 / 100 / 0.8 / 3
    assert result.capacity_after.zones["RTO"].demand_curve[0].price == 1.5 * 200


def test_no_figure_can_be_changed_unnoticed():
    assert unnoticed_changes(STUDY, skip=["block_gap"]) == []


def test_days_and_the_auction_may_be_files_beside_the_study(tmp_path):
    (tmp_path / "day.json").write_text(json.dumps(DAY))
    (tmp_path / "auction.json").write_text(json.dumps(AUCTION))
    (tmp_path / "days.csv").write_text("name,occurrences,case\nany hour,8760,day.json\n")
    (tmp_path / "study.json").write_text(json.dumps(STUDY | {"days": "days.csv", "capacity": "auction.json"}))
    assert gridclear.load(tmp_path / "study.json").digest() == gridclear.parse(STUDY).digest()


def with_day(day):
    return {"days": [{"name": "hot", "occurrences": 1, "case": day}]}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"proposal": "restricted"}, "proposal: must differ"),
        ({"reference_unit": "bas"}, "did you mean 'base'"),
        ({"capacity": "auction.json"}, "capacity: must be an object"),
        (with_day(case([5], unit("A", 9, 1, "2"))), r"days, row 1 \(hot\), case: generators, row 1 \(A\), bus"),
        (with_day(case([50], unit("A", 9, 1))), "days, hot: period 1, power balance"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    with pytest.raises(gridclear.InputError, match=words):
        gridclear.run(STUDY | change)
