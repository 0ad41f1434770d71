"""Each feature of the market, on a case small enough to work by hand."""

import pytest

import gridclear
from gridclear.examples import energy
from gridclear.progress import Cancelled, watching
from tests.energy.markets import RULES, case, line, random_case, run, store, unit


def lmp(result, bus="1", rule="restricted"):
    return result.pricing[rule].lmp[bus]


def test_where_supply_ends_exactly_at_the_load_the_last_mw_sets_the_price():
    result = run([100, 0], unit("cheap", 100, 20), unit("dear", 100, 50), pricing=RULES)
    assert [lmp(result, rule=rule) for rule in RULES] == [[20, 20]] * 4


def test_a_price_that_no_offer_sets_stands_at_the_stated_limit_and_says_so():
    result = run([100], unit("block", 100, 20, min_mw=100), price_floor=-150)
    assert lmp(result) == [-150]
    assert "price_floor" in result.warnings[0]


def test_a_valid_price_is_never_cut_to_the_limits():
    result = run([50], unit("dear", 100, 700), price_cap=500)
    assert lmp(result) == [700]
    assert "beyond price_cap" in result.warnings[0]


def test_self_scheduled_mw_set_no_price_even_with_minimums_relaxed():
    units = unit("cheap", 100, 10), unit("dear", 100, 90, min_mw=40, must_run=True)
    pooled = run([120], *units, pricing=RULES)
    scheduled = run([120], units[0], units[1] | {"self_schedule_mw": [40]}, pricing=RULES)
    assert [lmp(each, rule="relaxed-minimum") for each in (pooled, scheduled)] == [[90], [10]]
    assert scheduled.pricing["restricted"].total_uplift == 0


def test_a_ramp_makes_one_hours_price_pay_for_the_next():
    result = run([50, 100], unit("slow", 200, 20, ramp_up_mw=30), unit("fast", 200, 50))
    assert (result.dispatch["slow"].mw, lmp(result)) == ([50, 80], [-10, 50])


def test_a_start_costs_more_the_longer_the_unit_was_off():
    starts = [{"hours_offline": 1, "cost": 10}, {"hours_offline": 3, "cost": 500}]
    terms = unit("A", 10, 0, min_mw=10, startup_costs=starts, initial_hours=2)
    assert run([10, 0, 0, 10, 0, 0, 0, 10], terms).total_cost == 10 + 10 + 500


def test_losses_and_congestion_are_parts_of_the_lmp():
    document = case(
        {"1": [100], "2": [0]}, unit("near", 200, 50), unit("far", 200, 18, "2"), lines=[line("2", "1", 60)]
    )
    document["buses"][1]["loss_factor"] = 0.1
    result = gridclear.run(document)
    pricing = result.pricing["restricted"]
    assert [part["2"] for part in (pricing.lmp, pricing.energy, pricing.loss, pricing.congestion)] == [
        [18],
        [50],
        [-5],
        [-27],
    ]
    assert (result.losses_mw, result.dispatch["near"].mw, pricing.congestion_revenue) == ([6], [46], 27 * 60)


def test_each_island_has_its_own_price_and_a_dead_one_has_none():
    result = run({"1": [10], "2": [10], "3": [0]}, unit("A", 50, 20), unit("B", 50, 70, "2"))
    assert result.pricing["restricted"].lmp == {"1": [20], "2": [70]}
    assert "no price: 3" in result.warnings[0]


def test_demand_and_virtual_bids_clear_against_the_price_and_can_set_it():
    bids = [
        ("mill", "demand", 30, 45),
        ("mill", "demand", 30, 15),
        ("inc", "increment", 10, 25),
        ("dec", "decrement", 50, 30),
    ]
    result = run(
        [50],
        unit("A", 100, 20),
        resources=[{"resource": name, "bus": "1"} for name in ("mill", "inc", "dec")],
        bids=[{"resource": name, "type": kind, "mw": [mw], "price": price} for name, kind, mw, price in bids],
    )
    assert {name: each.mw[0] for name, each in result.dispatch.items()} == {
        "A": 100,
        "mill": -30,
        "inc": 10,
        "dec": -30,
    }
    assert (lmp(result), result.total_cost, result.demand_value) == ([30], 2250, 2250)


def test_an_option_leaves_offline_units_out_of_uplift():
    units = unit("A", 50, 50, min_mw=10), unit("B", 50, 10, min_mw=50)
    paid, unpaid = (run([35], *units, uplift_to_offline_units=flag).pricing["restricted"] for flag in (True, False))
    assert (paid.uplift["B"], unpaid.uplift["B"], unpaid.unpaid_uplift) == (2000, 0, 2000)
    assert paid.dual_value == unpaid.dual_value


def steps(product, *pairs):
    return {"product": product, "steps": [{"mw": mw, "price": price} for mw, price in pairs]}


@pytest.mark.parametrize(("load", "energy_price", "reserve_price"), [(1100, 50, 0), (1250, 350, 300), (1400, 900, 850)])
def test_a_reserve_shortage_reaches_the_energy_price(load, energy_price, reserve_price):
    units = unit("cheap", 1000, 20, reserve_mw=0), unit("dear", 500, 50)
    result = run([load], *units, reserves=[steps("synchronized", (200, 850), (100, 300))])
    assert (lmp(result), result.pricing["restricted"].reserve_price) == (
        [energy_price],
        {"synchronized": [reserve_price]},
    )
    assert result.reserves["synchronized"].cleared_mw == [min(300, 1500 - load)]


def test_reserves_nest_their_prices_stack_and_quick_offline_units_count():
    result = run(
        [90],
        unit("on", 100, 20),
        *(unit(f"{minutes} minutes", 20, 5000, min_mw=20, start_minutes=minutes) for minutes in (10, 30, 31)),
        unit("resting", 20, 5000, min_mw=20, start_minutes=5, initial_hours=1, min_down_hours=2),
        reserves=[steps("synchronized", (20, 7)), steps("primary", (40, 50)), steps("30-minute", (60, 300))],
    )
    assert [each.cleared_mw for each in result.reserves.values()] == [[10], [30], [50]]
    assert result.pricing["restricted"].reserve_price == {"synchronized": [357], "primary": [350], "30-minute": [300]}
    assert (lmp(result), result.dispatch["10 minutes"].status) == ([377], "reserve-only")


def test_default_requirements_follow_the_largest_contingency():
    reserves = [{"product": "synchronized", "step_2b_mw": [0, 25]}, {"product": "primary"}]
    result = run([10, 10], unit("A", 400, 20), unit("B", 900, 30, available_mw=[900, 300]), reserves=reserves)
    assert result.reserves["synchronized"].demand_mw == [900 + 190, 400 + 190 + 25]
    assert result.reserves["primary"].demand_mw == [1350 + 190, 600 + 190]


def test_load_that_cannot_be_served_is_shed_at_its_value_and_reported():
    result = run([80, 130], unit("A", 100, 20), value_of_lost_load=9000)
    assert (result.shed_mw, lmp(result), result.shortage_cost) == ({"1": [0, 30]}, [20, 9000], 270_000)
    assert "30.0 MWh of load are shed, in periods 2" in result.warnings[0]


def test_a_wide_gap_is_no_reason_to_shed_load(monkeypatch):
    def leave_the_turbine_off(best, relaxed):
        yield best.consider(relaxed.share > 0.5)

    monkeypatch.setattr("gridclear.energy.commitment.search._stages", leave_the_turbine_off)
    units = unit("A", 9000, 20), unit("turbine", 20, 90, min_mw=8)
    result = run([9000.5], *units, value_of_lost_load=5000, gap=0.02)
    assert (result.shed_mw, result.dispatch["turbine"].mw, lmp(result)) == ({}, [8], [20])


def test_a_curve_from_risk_is_the_value_of_lost_load_times_the_chance_of_losing_it():
    risk = {"kind": "ordc", "value_of_lost_load": 9000, "minimum_reserve_mw": 1500, "at_mw": [1000, 1500, 2000, 2500]}
    normal = gridclear.run(risk | {"error_std_mw": 500})
    shifted = gridclear.run(risk | {"error_std_mw": 500, "error_mean_mw": -500})
    past = gridclear.run(risk | {"errors": [{"error_mw": mw} for mw in (-800, -500, 0, 300)], "step_count": 2})
    assert [point.price for point in normal.curve] == [9000, 4500, 1427.9, 204.75]
    assert [point.price for point in shifted.curve][2:] == [4500, 1427.9]
    assert [point.price for point in past.curve] == [9000, 4500, 2250, 0]
    assert [(step.mw, step.price) for step in past.steps] == [(1500, 9000), (400, 4500), (400, 2812.5)]


def test_an_energy_case_buys_reserve_on_a_curve_from_risk():
    risk = {"value_of_lost_load": 9000, "minimum_reserve_mw": 100, "error_std_mw": 50, "step_count": 500}
    result = run([849.75], unit("A", 1000, 20), reserves=[{"product": "synchronized", "ordc": risk}])
    (point,) = gridclear.run({"kind": "ordc", **risk, "at_mw": [150.25]}).curve
    assert lmp(result)[0] == pytest.approx(20 + point.price, abs=0.02)


def test_a_binding_outage_shows_in_the_result_and_in_the_congestion_price():
    lines = [line("1", "2", 100, emergency_limit_mw=120) | {"name": name} for name in ("north", "south")]
    market = {"1": [0], "2": [180]}, unit("cheap", 300, 20), unit("dear", 300, 50, "2")
    assert run(*market, lines=lines).dispatch["cheap"].mw == [180]
    for outages in ({"outages": ["north"]}, {"all_outages": True}):
        result = run(*market, lines=lines, **outages)
        (limit,) = result.pricing["restricted"].binding
        assert (result.dispatch["cheap"].mw, result.pricing["restricted"].congestion["1"]) == ([120], [-30])
        assert ({limit.line, limit.outage}, limit.limit_mw, limit.shadow_price) == ({"north", "south"}, 120, 30)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (case([50, 130, 140], unit("A", 100, 20)), ["period 2, power balance: supply falls 30 MW short", "period 3"]),
        (
            case([50, 20], unit("A", 100, 20, min_mw=40, must_run=True)),
            ["period 2", "is 20 MW over the load (A is held at 40 MW by must_run and its min_mw)"],
        ),
        (
            case([50], unit("A", 90, 20), unit("sun", 90, 0, self_schedule_mw=[70])),
            ["(sun is held at 70 MW by its self_sch"],
        ),
        (
            case([10], unit("A", 90, 20, initial_on=True, initial_mw=80, ramp_down_mw=30, shutdown_mw=0)),
            ["A is held at 50 MW by its ramps"],
        ),
        (case([60], unit("A", 90, 20, available_mw=[40])), ["A can give only 40 MW by its availability"]),
        (case([60], unit("A", 90, 20, daily_energy_mwh=25)), ["A can give only 25 MW by its daily energy"]),
        (
            case([60], unit("A", 70, 20), storage=[store("B", 30, 30, final_mwh=30)]),
            ["B is held at -30 MW by what it must"],
        ),
        (
            case(
                {"1": [0], "2": [90]},
                unit("A", 90, 9, min_mw=80, must_run=True),
                unit("B", 90, 9, "2"),
                lines=[line("1", "2", 50)],
            ),
            ["line 1-2 would pass its limit by 30 MW (A is held at 80 MW by must_run"],
        ),
        (
            case(
                [90] * 3,
                unit("A", 90, 20, self_schedule_mw=[0, 0, 60], startup_mw=20, ramp_up_mw=20, daily_energy_mwh=80),
                value_of_lost_load=99,
            ),
            ["A: no schedule meets its obligations"],
        ),
        (case([30], unit("A", 100, 20, min_mw=100)), ["period 1, power balance"]),
        (case([50]), ["period 1", "50 MW short"]),
        (
            case({"1": [0], "2": [70]}, unit("A", 100, 20), lines=[line("1", "2", 50)]),
            ["line 1-2 would pass its limit by 20 MW"],
        ),
        (case({"1": [10], "2": [70]}, unit("A", 100, 20)), ["island of bus 2"]),
        (
            case([90], unit("A", 100, 20), reserves=[{"product": "primary", "minimum_mw": [25]}]),
            ["primary reserve falls 15 MW short"],
        ),
    ],
)
def test_an_infeasible_case_names_its_periods_and_constraints(document, words):
    with pytest.raises(gridclear.InputError) as refusal:
        gridclear.run(document)
    assert all(word in str(refusal.value) for word in ["infeasible", *words]), str(refusal.value)


def test_a_search_that_hits_its_time_limit_says_so_and_states_its_gap(monkeypatch):
    from gridclear.energy.commitment.incumbent import Incumbent

    dispatch = Incumbent.consider

    def dispatch_and_use_up_the_time(search, on):
        search.effort.seconds = 0
        return dispatch(search, on)

    monkeypatch.setattr(Incumbent, "consider", dispatch_and_use_up_the_time)
    result = gridclear.run(energy.security() | {"gap": 0, "pricing": ["restricted"]})
    assert result.hit_time_limit
    assert result.gap == pytest.approx(1 - result.bound / result.objective, abs=1e-9)
    assert f"time limit of 600 s, with a proven gap of {result.gap:.4%}" in result.warnings[0]


def test_with_no_schedule_in_time_there_is_no_price():
    with pytest.raises(gridclear.InputError, match="time_limit_s: no schedule was found"):
        gridclear.run(random_case(1, units=12, periods=12) | {"time_limit_s": 1e-9})


def test_a_search_reports_its_gap_and_stops_when_told():
    with watching(lambda note: "gap" not in note), pytest.raises(Cancelled):
        gridclear.run(energy.day())
