"""Ties, price ranges, offers over time, storage and DC lines, on cases small enough to work by hand."""

import math

import pytest

import gridclear
from gridclear.energy.kinds import ENERGY
from gridclear_reports.report import to_html
from tests.energy.markets import RULES, case, dc_line, line, random_case, run, store, unit


def mw(result):
    return {name: each.mw for name, each in result.dispatch.items()}


def lmps(result, bus="1"):
    return [each.lmp[bus] for each in result.pricing.values()]


def bids(*rows, bus="1"):
    return {
        "resources": [{"resource": name, "bus": bus} for name, _, _ in rows],
        "bids": [{"resource": name, "type": "demand", "mw": most, "price": price} for name, most, price in rows],
    }


def test_bids_pay_the_cost_of_the_last_mw_as_fixed_load_does():
    result = run([0], unit("cheap", 50, 20), unit("dear", 50, 60), **bids(("town", [50], 500)), pricing=RULES)
    assert lmps(result) == [[20]] * 4


def test_bids_weigh_in_the_choice_between_two_periods_that_a_ramp_joins():
    units = unit("slow", 200, 20, must_run=True, ramp_up_mw=30), unit("quick", 100, 50)
    assert lmps(run([100, 10], *units, **bids(("works", [0, 120], 500)))) == [[20, 20]]


def test_a_range_of_prices_with_no_lower_end_gives_the_cost_of_the_next_mw():
    result = run([50, 80], unit("steam", 100, 20, min_mw=50, must_run=True), pricing=RULES)
    assert (lmps(result), result.warnings) == ([[20, 20]] * 4, ())
    islands = run({"1": [50], "2": [30]}, unit("steam", 100, 20, min_mw=50), unit("block", 30, 9, "2", min_mw=30))
    assert (lmps(islands), lmps(islands, "2")) == ([[20]], [[-1000]])


def test_a_range_that_ends_under_the_floor_gives_the_floor():
    assert lmps(run([50], unit("wind", 50, -2000), unit("gas", 50, 30))) == [[-1000]]


def test_equal_offers_and_equal_bids_share_by_size():
    assert mw(run([100, 200], unit("north", 100, 20), unit("south", 300, 20))) == {
        "north": [25, 50],
        "south": [75, 150],
    }
    assert mw(run([0], unit("A", 40, 5), **bids(("b", [20], 30), ("c", [60], 30)))) == {
        "A": [40],
        "b": [-10],
        "c": [-30],
    }


def test_where_a_line_holds_one_of_equal_offers_back_the_others_still_share():
    units = unit("far", 100, 20, "2"), unit("near", 100, 20), unit("big", 300, 20)
    result = run({"1": [210], "2": [0]}, *units, lines=[line("2", "1", 10)])
    assert mw(result) == {"big": [pytest.approx(150)], "far": [10], "near": [pytest.approx(50)]}


def test_a_printed_output_may_be_the_next_days_initial_output():
    third = 200 / 3
    oil = unit("oil", 100, 500, min_mw=third, shutdown_mw=third, initial_on=True, initial_mw=round(third, 6))
    assert mw(run([70], oil, unit("gas", 200, 100)))["oil"] == [0]
    flat = unit("flat", third, 5, must_run=True, ramp_down_mw=0, initial_on=True, initial_mw=round(third, 6))
    assert mw(run([third], flat)) == {"flat": [66.666667]}


def test_a_unit_that_can_never_start_is_told_so_at_intake_and_in_its_award():
    document = case([80], unit("coal", 100, 10, min_mw=40, startup_mw=30), unit("peaker", 100, 100))
    result, told = gridclear.run(document), "coal can never start, as its startup_mw, 30, is under its min_mw, 40."
    assert [*result.warnings] == ENERGY.auction.review(gridclear.parse(document), "offers") == [told]
    assert "never start" in result.dispatch["coal"].reason


def test_a_straight_cost_in_rounded_figures_is_straight():
    curve = [{"mw": mw, "cost": cost} for mw, cost in ((0, 0), (30.5, 621.29), (61, 1242.57), (90, 1833.3))]
    result = run([50], unit("steam", 90, None, cost_curve=curve))
    assert (result.total_cost, lmps(result), result.warnings) == (1018.5, [[20.37]], ())


def test_offers_and_bids_may_change_by_period():
    gas = unit("gas", 150, 20, by_period=[{"period": 2, "price": 45}, {"period": 3, "max_mw": 60}])
    result = run([100] * 3, gas, unit("oil", 150, 40), **bids(("mill", [10] * 3, [10, 50, 30])), pricing=RULES)
    assert mw(result) == {"gas": [100, 0, 60], "oil": [0, 110, 40], "mill": [0, -10, 0]}
    assert lmps(result) == [[20, 40, 40]] * 4


def test_a_daily_limit_holds_in_each_day_and_binds_the_best_profit():
    result = run([10] * 26, unit("hydro", 10, 0, daily_energy_mwh=15), unit("gas", 10, 30), pricing=RULES)
    water = mw(result)["hydro"]
    assert (sum(water[:24]), sum(water[24:])) == (15, 15)
    assert [(each.settlement["hydro"].best_profit, each.total_uplift) for each in result.pricing.values()] == [
        (900, 0)
    ] * 4


def test_short_periods_scale_running_costs_and_ramps_but_not_starts():
    steam = unit("steam", 200, 20, no_load_cost=400, ramp_up_mw=48, initial_on=True, initial_mw=100)
    oil = unit("oil", 100, 60, min_mw=1, startup_cost=7, min_up_hours=0.6)
    result = run([100, 130, 130, 130], steam, oil, period_minutes=15)
    assert mw(result) == {"oil": [0, 18, 6, 1], "steam": [100, 112, 124, 129]}
    assert result.total_cost == 400 + (465 * 20 + 25 * 60) / 4 + 7


def test_storage_buys_low_sells_high_and_loses_on_the_way_in():
    battery = store("battery", 40, 100, efficiency=0.8)
    result = run([50, 150], unit("base", 100, 20), unit("peak", 100, 100), storage=[battery], pricing=RULES)
    award = result.dispatch["battery"]
    assert (award.mw, award.stored_mwh, award.type, lmps(result)) == ([-40, 32], [32, 0], "storage", [[20, 100]] * 4)
    assert {each.settlement["battery"].net_revenue for each in result.pricing.values()} == {2400}
    assert "Stored energy" in to_html(result)


def test_full_storage_does_not_burn_energy_at_a_negative_price():
    battery = store("battery", 40, 10, initial_mwh=10, efficiency=0.5)
    result = run([50], unit("wind", 100, -30), storage=[battery], pricing=RULES)
    assert (mw(result), lmps(result)) == ({"battery": [0], "wind": [50]}, [[-30]] * 4)


def test_a_dc_line_joins_islands_with_its_losses_and_earns_the_rent_when_full():
    link = dc_line("1", "2", 0, 100, loss_mw=1, loss_factor=0.2)
    result = run({"1": [0, 0], "2": [39, 179]}, unit("A", 200, 20), unit("B", 200, 50, "2"), dc_lines=[link])
    assert (result.dc_flow_mw, lmps(result, "2")) == ({"1=2": [50, 100]}, [[25, 50]])
    assert result.pricing["restricted"].congestion_revenue == (39 * 25 - 50 * 20) + (79 * 50 - 100 * 20)


@pytest.mark.parametrize("reactance", [0.1, -0.1])
def test_an_angle_limit_binds_and_is_named(reactance):
    limited = line("1", "2", 500, reactance, min_angle_deg=-3, max_angle_deg=3)
    result = run({"1": [0], "2": [100]}, unit("A", 200, 20), unit("B", 200, 50, "2"), lines=[limited])
    (limit,) = result.pricing["restricted"].binding
    assert (limit.limit_mw, limit.angle_deg) == (pytest.approx(1000 * math.radians(3)), 30 * reactance)


def test_a_report_leads_with_cost_prices_lines_and_uplift_under_the_rule_that_pays():
    units = unit("A", 200, 20, "10"), unit("B", 200, 50, "9", min_mw=10, startup_cost=99)
    result = run({"10": [0], "9": [100]}, *units, lines=[line("10", "9", 60)], pricing=["restricted", "convex-hull"])
    stored = result.model_copy(update={"pricing": dict(sorted(result.pricing.items()))})
    tables = {table.name: [list(row) for row in table.rows] for table in stored.tables()}
    assert list(tables)[:4] == ["summary", "pricing_rules", "congested_lines", "largest_uplifts"]
    assert tables["summary"][0][:4] == [3299, 20, 50, "restricted"]
    assert (tables["congested_lines"], tables["largest_uplifts"]) == (
        [["10-9", None, 1, 60, 100, 30]],
        [["B", "B", 99, 0]],
    )
    assert [row[0] for row in tables["prices"]] == ["9", "9", "10", "10"]
    assert len(repr(result)) < 400
    assert "total_cost 3,299.00 $" in str(result)


def test_a_reasons_cents_are_those_of_its_table():
    result = run([3], *(unit(name, 1, 0.005, must_run=True, min_mw=1) for name in "ABC"))
    assert sorted(each.cost for each in result.dispatch.values()) == [0, 0.01, 0.01]
    assert all(f"cost of ${each.cost:.2f} " in each.reason for each in result.dispatch.values())


def test_a_bid_is_checked_without_the_network_and_an_amendment_writes_no_unit():
    document = random_case(1, network=True) | {"storage": [store("S", 5, 5)]}
    parameters = {name: value for name, value in document.items() if name not in ("resources", "bids")}
    narrow = gridclear.parse(ENERGY.auction.narrow(parameters, [{"resource": "R", "bus": "3"}]))
    assert ([bus.name for bus in narrow.buses], narrow.periods, narrow.units, narrow.lines) == (["3"], 3, [], ())
    amended = parameters | {"generators": parameters["generators"][1:], "storage": [store("S", 9, 5)]}
    assert [problem.resource for problem in ENERGY.auction.added_supply(parameters, amended)] == ["S"]
    injecting = parameters | {"buses": [{"name": "1", "load_mw": [0, -1, 0]}]}
    assert [problem.column for problem in ENERGY.auction.added_supply(parameters, injecting)] == ["load_mw"]
