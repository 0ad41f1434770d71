import pytest

import gridclear
from tests.energy.markets import case, dc_line, line, store, unit

A = unit("A", 100, 20)
TWO = {"1": [10], "2": [10]}
MILL = {"resources": [{"resource": "mill", "bus": "1", "qualified_mw": 50}]}
BID = {"resource": "mill", "type": "demand", "mw": [30], "price": 40}


def curve(*points):
    return {"price": None, "cost_curve": [{"mw": mw, "cost": cost} for mw, cost in points]}


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"bus": "11"}, "bus: '11' is not in buses"),
        ({"min_mw": 101}, "min_mw: 101 is over max_mw"),
        ({"price": None}, "price: give either this or `cost_curve`"),
        ({"price": float("nan")}, "price: must be a finite number"),
        ({"slope": -1}, "slope: must not be negative"),
        (curve((0, 0), (50, 2000), (100, 2500)), "cost_curve item 2: the marginal cost falls at 50 MW"),
        (curve((10, 0), (100, 2500)), "cost_curve: must span min_mw to max_mw"),
        (curve((0, 0), (0, 1), (100, 2500)), "cost_curve: its MW must rise"),
        ({"startup_costs": [{"hours_offline": 1, "cost": 9}, {"hours_offline": 4, "cost": 8}]}, "startup_costs item 2"),
        ({"by_period": [{"period": 3, "price": 1}]}, "by_period item 1 period: is 3, but the case has 2 periods"),
        ({"by_period": [{"period": 2}, {"period": 2}]}, "by_period item 2 period: 2 is listed twice"),
        ({"by_period": [{"period": 2, "min_mw": 120}]}, "by_period item 1 min_mw: in period 2, 120 is over max_mw"),
        (
            curve((0, 0), (100, 900)) | {"by_period": [{"period": 1, "max_mw": 150}]},
            "by_period item 1 cost_curve: in period 1, must span",
        ),
        (
            {"min_mw": 5, "must_run": True, "by_period": [{"period": 2, "max_mw": 0}]},
            "must_run: no schedule gets through period 2",
        ),
        (
            {"min_mw": 40, "must_run": True, "daily_energy_mwh": 70},
            "daily_energy_mwh: is 70, but by period 2 it must make 80 MWh",
        ),
        (
            {
                "min_mw": 40,
                "initial_on": True,
                "min_down_hours": 2,
                "self_schedule_mw": [0, 40],
                "daily_energy_mwh": 70,
            },
            "daily_energy_mwh: is 70, but by period 2 it must make 80 MWh",
        ),
        ({"min_mw": -5, "daily_energy_mwh": 70}, "daily_energy_mwh: cannot go with a negative min_mw"),
        (curve((0, 0), (1, 2), (100, 101)), "cost_curve item 2: the marginal cost falls at 1 MW"),
        ({"available_mw": [50]}, "available_mw: has 1 values"),
        ({"available_mw": [50, 150]}, "available_mw item 2: 150 is over max_mw"),
        ({"min_mw": 20, "self_schedule_mw": [0, 10]}, "self_schedule_mw item 2: 10 must be 0, or from 20 to 100"),
        ({"initial_mw": 30}, "initial_mw: is 30, but the unit was off"),
        ({"must_run": True, "initial_hours": 1, "min_down_hours": 3}, "must_run: no schedule gets through period 1"),
        (
            {"self_schedule_mw": [0, 90], "startup_mw": 20, "ramp_up_mw": 30},
            "self_schedule_mw: no schedule gets through period 2",
        ),
        ({"ramp_mw": 5}, "ramp_mw: is not a known field; did you mean 'ramp_up_mw'"),
    ],
)
def test_a_bad_unit_is_refused_by_row_and_cause(terms, words):
    with pytest.raises(gridclear.InputError) as refusal:
        gridclear.parse(case([10, 10], A | terms))
    assert f"generators, row 1 (A), {words}" in str(refusal.value)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (case([10], A, A), "generators, row 2 (A), name: is listed twice"),
        (case({"1": [10], "2": [10, 10]}, A), "buses, row 2 (2), load_mw: has 2 values"),
        (case([10] * 337, A), "must have at most 336 entries"),
        (case([10], A, pricing=["convex hull"]), "pricing, row 1"),
        (case(TWO, A, lines=[line("1", "3")]), "lines, row 1 (1-3), to_bus: '3' is not in buses"),
        (case(TWO, A, lines=[line("1", "2", reactance=0)]), "reactance: must not be 0"),
        (case(TWO, A, lines=[line("1", "2", 0)]), "limit_mw: must be more than 0"),
        (case(TWO, A, lines=[line("1", "2"), line("2", "1", reactance=-0.1)]), "lines: the reactances cancel"),
        (case(TWO, A, lines=[line("1", "2")], outages=["1-2"]), "outages, row 1 (1-2), line: its loss would split"),
        (case(TWO, A, outages=["1-2"]), "'1-2' is not in lines"),
        (case([10], A, reserves=[{"product": "primary"}] * 2), "reserves, row 2 (primary), product: is listed twice"),
        (
            case([10], A, reserves=[{"product": "primary", "steps": [{"mw": 1, "price": 3}, {"mw": 1, "price": 8}]}]),
            "steps item 2 price: must not rise",
        ),
        (case([10], A, period_minutes=20), "period_minutes: must be 5, 10, 15, 30 or 60, but is 20"),
        (case([10], A, storage=[store("A", 5, 5)]), "storage, row 1 (A), name: stands in generators too"),
        (case([10], A, storage=[store("B", 5, 5, initial_mwh=6)]), "initial_mwh: 6 is over energy_mwh"),
        (case([10], A, storage=[store("B", 5, 9, final_mwh=5, efficiency=0.9)]), "final_mwh: cannot be reached"),
        (case([10], A, storage=[store("B", 5, 9, efficiency=85)]), "efficiency: must be at most 1"),
        (case([10], A, **MILL, bids=[BID | {"price": [1, 2]}]), "price: has 2 values"),
        (case([10], A, **MILL, bids=[BID | {"price": [1, "x"]}]), "price item 2: must be a finite number"),
        (case(TWO, A, lines=[line("1", "2", min_angle_deg=3, max_angle_deg=2)]), "min_angle_deg: must be under"),
        (case(TWO, A, lines=[line("1", "2", 5, min_angle_deg=3)]), "no flow within limit_mw meets its angle limits"),
        (case(TWO, A, dc_lines=[dc_line("1", "3", 0, 5)]), "dc_lines, row 1 (1=3), to_bus: '3' is not in buses"),
        (case([10], A, bids=[BID]), "bids, row 1 (mill), resource: 'mill' is not in resources"),
        (
            case([10], A, **MILL, bids=[BID, BID]),
            "bids, row 2 (mill), mw: comes to 60 MW, but only 50 MW are qualified",
        ),
        (case([10], A, **MILL, bids=[BID, BID | {"type": "increment", "mw": [1]}]), "type: must be demand"),
        (case([10], **MILL, offers=[{"resource": "mill", "max_mw": 60, "price": 1}]), "max_mw: comes to 60 MW"),
        (
            {"kind": "ordc", "value_of_lost_load": 9, "minimum_reserve_mw": 1},
            "error_std_mw: give either this or `errors`",
        ),
    ],
)
def test_a_bad_case_is_refused_by_place_and_cause(document, words):
    with pytest.raises(gridclear.InputError) as refusal:
        gridclear.run(document)
    assert words in str(refusal.value)
