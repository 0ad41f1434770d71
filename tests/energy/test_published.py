"""Worked examples from the literature."""

import pytest

import gridclear
from gridclear.examples import energy
from tests.energy.markets import RULES, case, line, run, unit


def prices(pricing):
    return [series[0] for series in pricing.lmp.values()]


def test_example_1_of_pjms_price_formation_paper():
    """PJM, Proposed Enhancements to Energy Price Formation, 2017, tables 3 and 4."""
    result = gridclear.run(energy.three_bus())
    restricted, relaxed = result.pricing["restricted"], result.pricing["integer-relaxation"]
    assert [each.mw for each in result.dispatch.values()] == [[475], [100], [125], [0]]
    assert (prices(restricted), prices(relaxed)) == ([67.5, 50, 32.5], [117, 76, 35])
    assert restricted.load_payments == {"1": 42728.57, "2": 0, "3": 3621.43}
    assert (restricted.generator_revenue, restricted.congestion_revenue, restricted.total_uplift) == (43725, 2625, 2600)
    assert restricted.settlement["G2"].make_whole == 2600
    # The paper prints $619 for G1, but only this makes the uplift equal to the duality gap.
    assert relaxed.settlement["G1"].lost_opportunity == 1206.25
    assert relaxed.settlement["G1"].best_schedule.mw == [500]
    assert relaxed.total_uplift == result.total_cost - relaxed.dual_value == 1237.5


def test_example_2_has_many_valid_prices_and_we_publish_the_printed_ones():
    result = run(
        {"1": [650], "2": [0], "3": [100]},
        unit("G1", 450, 30, slope=0.1),
        unit("G2", 100, 10, "2", min_mw=100, startup_cost=100),
        unit("G3", 250, 20, "3", slope=0.1),
        unit("G4", 100, 10, "3", min_mw=100, startup_cost=100),
        lines=[line("1", "2", 100), line("2", "3", 1000), line("1", "3", 1000)],
        pricing=RULES[:2],
    )
    assert [prices(each) for each in result.pricing.values()] == [[75, -15, 30], [69.8, 11, 40.4]]
    assert [each.load_payment for each in result.pricing.values()] == [54350, 50086]


@pytest.mark.parametrize(
    ("document", "restricted", "hull", "uplift"),
    [
        pytest.param(
            case(
                [150],
                {
                    "name": "A",
                    "bus": "1",
                    "max_mw": 200,
                    "cost_curve": [{"mw": 0, "cost": 0}, {"mw": 100, "cost": 6500}, {"mw": 200, "cost": 17500}],
                },
                {
                    "name": "B",
                    "bus": "1",
                    "max_mw": 200,
                    "cost_curve": [{"mw": 0, "cost": 6000}, {"mw": 100, "cost": 10000}, {"mw": 200, "cost": 19000}],
                },
            ),
            [110],
            [95],
            750,
            id="Gribik, Hogan and Pope, 2007",
        ),
        pytest.param(
            case([35], unit("A", 50, 50, min_mw=10, startup_cost=100), unit("B", 50, 10, min_mw=50, startup_cost=100)),
            [50],
            [12],
            1430,
            id="Hua and Baldick, 2017, example 1",
        ),
        pytest.param(
            case(
                [70, 100, 170],
                unit("A", 100, 60),
                unit("B", 100, 56, no_load_cost=600, ramp_up_mw=60, ramp_down_mw=60, startup_mw=60, shutdown_mw=60),
            ),
            [60, 60, 60],
            [60, 60, 65.6],
            168,
            id="Hua and Baldick, 2017, example 2",
        ),
    ],
)
def test_convex_hull_prices(document, restricted, hull, uplift):
    pricing = gridclear.run(document | {"pricing": RULES}).pricing
    assert (pricing["restricted"].lmp["1"], pricing["convex-hull"].lmp["1"]) == (restricted, hull)
    assert (pricing["convex-hull"].total_uplift, pricing["convex-hull"].dual_gap) == (uplift, 0)
