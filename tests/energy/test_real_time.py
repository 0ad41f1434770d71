"""The real-time market: by hand, against a separately written rolling dispatch, and on the workers."""

import random

import pytest

import gridclear
from gridclear.energy.real_time import rolling
from gridclear.examples import energy
from gridclear.optimize.solver import Solver
from gridclear.progress import watching
from gridclear_reports.report import to_html
from tests.energy.markets import RULES, case, random_real_time, store, unit
from tests.energy.textbook import PlainProgram
from tests.tampering import changed, unnoticed_changes

BASE, PEAK = unit("base", 120, 20), unit("peak", 100, 50)
TURBINE = unit("turbine", 50, 80, min_mw=50, start_minutes=10)


def real_time(ahead, load, available=(), **fields):
    rows = [{"resource": name, "available_mw": mw} for name, mw in dict(available).items()]
    made = {"kind": "real-time", "day_ahead": ahead, "period_minutes": 15, "look_ahead_minutes": 30, "gap": 0}
    return made | {"buses": [{"name": "1", "load_mw": load}], "available": rows} | fields


def run(*arguments, **fields):
    return gridclear.run(real_time(*arguments, **fields))


def test_day_ahead_mw_earn_day_ahead_prices_and_deviations_real_time_prices():
    pricing = run(case([100], BASE, PEAK), [100, 110, 130, 90]).pricing["restricted"]
    assert pricing.lmp == {"1": [20, 20, 50, 20]}
    assert [(each.day_ahead_revenue, each.balancing_revenue) for each in pricing.settlement.values()] == [
        (2000, 250),
        (0, 125),
    ]
    assert (pricing.load_payment, pricing.congestion_revenue) == (2375, 0)


def test_a_quick_unit_starts_a_slow_one_cannot_and_make_whole_depends_on_the_rule():
    slow = unit("slow", 60, 30, min_mw=20, no_load_cost=50)
    result = run(case([100], BASE, TURBINE | {"min_up_hours": 0}, slow), [100, 100, 150, 150], pricing=RULES)
    assert (result.dispatch["turbine"].mw, result.dispatch["slow"].mw) == ([0, 0, 50, 50], [0] * 4)
    assert [each.settlement["turbine"].make_whole for each in result.pricing.values()] == [1500, 0, 0, 0]
    assert "not committed a day ahead" in result.dispatch["slow"].reason
    assert "Make-whole by pricing rule" in to_html(result)


def test_the_look_ahead_ramps_early_and_sees_forecasts_where_there_are_any():
    ahead = case(
        [100], unit("cheap", 100, 10), unit("slow", 200, 20, ramp_up_mw=40, must_run=True), unit("dear", 100, 500)
    )
    seen, blind = (run(ahead, [100, 100, 100, 130], look_ahead_minutes=minutes) for minutes in (30, 0))
    misled = run(ahead, [], buses=[{"name": "1", "load_mw": [100, 100, 100, 130], "forecast_mw": [100] * 4}])
    assert [each.dispatch["slow"].mw for each in (seen, blind, misled)] == [
        [0, 10, 20, 30],
        [0, 0, 0, 10],
        [0, 0, 0, 10],
    ]


def test_a_unit_that_trips_drops_at_once_and_rests_before_it_returns():
    terms = {"min_mw": 50, "must_run": True, "ramp_down_mw": 4, "shutdown_mw": 50, "min_down_hours": 0.5}
    result = run(case([100, 100], unit("coal", 100, 10, **terms), PEAK), [100] * 8, {"coal": [100, 70, 0] + [100] * 5})
    assert result.dispatch["coal"].mw == [100, 70, 0, 0, 100, 100, 100, 100]


def test_a_unit_that_trips_is_made_whole_with_a_warning_unless_the_case_says_no():
    market = case([100], unit("coal", 100, 10, min_mw=50), PEAK), [100] * 4, {"coal": [100, 100, 0, 0]}
    paid, unpaid = (run(*market, make_whole_for_outages=flag) for flag in (True, False))
    assert [each.pricing["restricted"].settlement["coal"].make_whole for each in (paid, unpaid)] == [50 * (50 - 10), 0]
    assert (paid.warnings[-1].startswith("$2,000.00 of make-whole go to units"), unpaid.warnings) == (True, ())


def test_a_slow_unit_ramps_down_to_a_planned_stop_that_lies_beyond_the_look_ahead():
    coal = unit("coal", 100, 10, min_mw=40, ramp_down_mw=80, shutdown_mw=40, initial_on=True, initial_mw=100)
    result = run(case([100, 10], coal, PEAK), [100] * 4 + [10] * 4, look_ahead_minutes=0)
    assert result.dispatch["coal"].mw == [100, 80, 60, 40, 0, 0, 0, 0]


def test_reserve_follows_the_largest_unit_that_is_online():
    units = BASE, unit("idle", 900, 99, min_mw=500), unit("jet", 300, 80, min_mw=200, start_minutes=5, min_up_hours=0)
    reserves = [{"product": "synchronized", "contingency_pct": 1, "step_2a_mw": 0}]
    result = run(case([100], *units, reserves=reserves), [100, 100, 250, 100])
    assert result.day_ahead.reserves["synchronized"].demand_mw == [9]
    assert result.reserves["synchronized"].demand_mw == [1.2, 1.2, 3, 1.2]


def test_a_short_look_ahead_drains_neither_storage_nor_a_daily_limit():
    units = BASE, PEAK, unit("hydro", 20, 0, daily_energy_mwh=20)
    ahead = case([50, 50, 170], *units, storage=[store("battery", 20, 20, initial_mwh=20, final_mwh=0, price=1)])
    result = run(ahead, [50] * 8 + [170] * 4, look_ahead_minutes=0)
    assert result.dispatch["hydro"].mw == result.dispatch["battery"].mw == [0] * 8 + [20] * 4


def test_energy_that_the_plan_keeps_is_used_before_load_is_shed():
    ahead = case([120, 120], BASE, storage=[store("battery", 20, 20, initial_mwh=20)], value_of_lost_load=9000)
    result = run(ahead, [120, 140] + [120] * 6)
    assert (result.shed_mw, result.final_state["battery"].initial_mwh) == ({}, 15)
    assert "battery ends with 15.0 MWh, under its final_mwh" in " ".join(result.warnings)


def test_a_unit_that_has_ramped_just_far_enough_is_not_short_by_a_rounding():
    slow = unit("slow", 200, 20, ramp_up_mw=100, must_run=True)
    ahead = case([100], unit("cheap", 100, 10), slow, value_of_lost_load=9000)
    result = run(ahead, [100] * 11 + [150], period_minutes=5, look_ahead_minutes=60)
    assert (max(result.pricing["restricted"].lmp["1"]) < 100, result.shed_mw) == (True, {})


def test_a_virtual_bid_is_undone_at_real_time_prices():
    bids = {
        "resources": [{"resource": "inc", "bus": "1"}],
        "bids": [{"resource": "inc", "type": "increment", "mw": [20], "price": 5}],
    }
    money = run(case([150], BASE, PEAK, **bids), [100] * 4).pricing["restricted"].settlement["inc"]
    assert (money.day_ahead_revenue, money.balancing_revenue, money.make_whole) == (1000, -400, 0)


def test_state_passes_midnight_and_each_days_loss_is_made_whole_apart():
    jet = TURBINE | {"min_up_hours": 3, "startup_cost": 100}
    load = [100] * 23 + [150, 100, 100, 100, 171, 100]
    ahead = case([100] * 29, BASE, jet, value_of_lost_load=9000)
    result = run(ahead, load, period_minutes=60, look_ahead_minutes=0)
    assert result.dispatch["turbine"].on[22:] == [0, 1, 1, 1, 0, 1, 1]
    assert result.pricing["restricted"].settlement["turbine"].make_whole == 100 + 50 * (80 - 20)
    assert result.final_state["turbine"].model_dump(exclude_none=True) == {
        "initial_on": True,
        "initial_hours": 2,
        "initial_mw": 50,
    }


@pytest.mark.parametrize("seed", range(8))
def test_each_interval_is_the_first_of_its_own_textbook_look_ahead(seed):
    draw, length = random.Random(seed), 1 + seed % 3
    units = [
        unit(f"G{at}", 100, 10 * at + draw.random(), min_mw=0, must_run=True, initial_on=True, initial_mw=30)
        | {"ramp_up_mw": draw.choice([40, 80, 900]), "ramp_down_mw": draw.choice([120, 900])}
        for at in range(3)
    ] + [unit("spare", 500, 300.1, min_mw=-500, must_run=True, initial_on=True, initial_mw=0)]
    load = [draw.randrange(60, 200) for _ in range(8)]
    result = run(case([100, 100], *units), load, look_ahead_minutes=15 * (length - 1))
    for at in range(8):
        program = PlainProgram(len(window := load[at : at + length]), 0.25)
        made = [[mw for mw, _ in program.add_unit(terms, [True] * len(window), 0)] for terms in units]
        rows = [
            program.highs.addConstr(sum(each) == mw) for each, mw in zip(zip(*made, strict=True), window, strict=True)
        ]
        program.least()
        for terms, mw in zip(units, made, strict=True):
            terms["initial_mw"] = program.highs.val(mw[0])
            assert result.dispatch[terms["name"]].mw[at] == pytest.approx(terms["initial_mw"], abs=1e-5)
        assert result.pricing["restricted"].lmp["1"][at] == pytest.approx(program.highs.constrDual(rows[0]), abs=1e-5)


@pytest.mark.parametrize("seed", [*range(10), 187])
def test_random_days_pass_the_checker_and_no_unit_ends_at_a_loss(seed):
    result = gridclear.run(random_real_time(seed) | {"pricing": [RULES[seed % 4]]})
    (pricing,) = result.pricing.values()
    assert all(pricing.settlement[name].net_revenue > -0.03 for name in result.final_state)


def test_a_commitment_is_searched_only_in_the_intervals_in_which_a_quick_unit_could_gain(monkeypatch):
    searched, usual = [], rolling.search_commitment
    monkeypatch.setattr(rolling, "search_commitment", lambda *given: searched.append(given[0]) or usual(*given))
    quick = unit("quick", 100, 20, min_mw=50, startup_cost=10, start_minutes=10)
    ahead = case([50], unit("base", 100, 10), unit("dear", 500, 90), quick)
    result = run(ahead, [50, 50, 180, 180], look_ahead_minutes=0)
    assert result.dispatch["quick"].mw == [0, 0, 80, 80]
    assert [system.first_period for system in searched] == [3]


def test_each_interval_starts_from_the_basis_of_the_last_and_tells_its_progress(monkeypatch):
    steps, notes, usual = [], [], Solver.run

    def counted(solver):
        is_first = not len(solver.values)
        usual(solver)
        steps.extend([(notes[-1], solver.highs.getInfo().simplex_iteration_count)] * is_first)

    monkeypatch.setattr(Solver, "run", counted)
    monkeypatch.setattr(Solver, "set", lambda solver, **options: solver.prefer(**options, presolve="off"))
    with watching(lambda note: not notes.append(note)):
        run(case([150] * 2, BASE, PEAK), [150, 151, 152, 153] * 2)
    by_interval = [
        sum(count for note, count in steps if note == f"real time: interval {at} of 8") for at in range(1, 7)
    ]
    assert (by_interval[0] > 0, by_interval[1:]) == (True, [0] * 5)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (
            {"buses": [{"name": "1", "load_mw": [9] * 3}]},
            "load_mw: has 3 values, but the day-ahead case spans 4 intervals",
        ),
        ({"buses": [{"name": "2", "load_mw": [9] * 4}]}, "'2' is not in the day-ahead buses"),
        ({"available": {"bass": [9] * 4}}, "did you mean 'base'"),
        ({"available": {"base": [9, 9, 121, 9]}}, "available_mw item 3: 121 is over max_mw"),
        ({"day_ahead": case([9], BASE, period_minutes=10)}, "period_minutes: must divide the day-ahead period"),
        ({"day_ahead": case([130], BASE)}, "day_ahead: period 1, power balance"),
        (
            {"available": {"base": [120, 120, 120, 60]}},
            "in real time, period 4, power balance: supply falls 40 MW short",
        ),
    ],
)
def test_a_bad_case_is_refused_by_place_and_cause(fields, words):
    with pytest.raises(gridclear.InputError, match=words):
        run(case([100], BASE), [100] * 4, **fields)


def test_the_checker_notices_any_changed_figure_and_a_slow_unit_that_starts():
    document = real_time(case([100], BASE, TURBINE), [100, 150], period_minutes=30)
    assert unnoticed_changes(document, skip=["day_ahead"]) == []
    slower = changed(document, ("day_ahead", "generators", 1, "start_minutes"), lambda _: 31)
    assert "commitment: turbine in period 2" in " ".join(gridclear.check(slower, gridclear.run(document)))


def test_the_workers_give_the_offline_result(house):
    document = energy.real_time() | {"pricing": ["restricted"]}
    job = house.operator.wait(house.operator.study(document), timeout=300)
    result = gridclear.run(document)
    assert house.operator.job_result(job.id) == result.to_dict()
    # Late in this day the battery holds exactly what the load needs.
    assert (result.shed_mw, max(result.pricing["restricted"].lmp["East"])) == ({}, 48)
