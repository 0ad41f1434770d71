"""MATPOWER and pglib-uc files, and lists in tables. The files here are synthetic."""

import json
import math

import pytest

import gridclear

MATPOWER = """function mpc = sample
% Two lines in parallel, one with a tap and a phase shift. Costs in $; it's 100% synthetic.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	1	3	-10	0	0	0	1	1	0	230	1	1.1	0.9;
	2	1	150	0	10	0	1	1	0	230	1	1.1	0.9;  % with a shunt
	3	4	99	0	0	0	1	1	0	230	1	1.1	0.9;
	4	3	5	0	0	0	1	1	0	230	1	1.1	0.9
];
mpc.gen = [
	1, 0, 0, 0, 0, 1, 100, 1, 300, 0;
	2	0	0	Inf	-Inf	1	100	0	300	0;
	2	0	0	0	0	1	100	1	0 ...
		-20;
	4	0	0	0	0	1	100	1	50	1;
];
mpc.branch = [
	1	2	0	0.1	0	0	0	0	0	0	1	-360	360;
	1	2	0	0.1	0	0	0	0	2	3	1	-360	360;
	1	2	0	0.1	0	5	0	0	0	0	0	-360	360;
];
mpc.gencost = [
	1	0	0	3	10	100	100	1000	150	2000;
	2	0	0	2	1	0	0	0	0	0;
	2	0	0	2	45	0	0	0	0	0;
	2	500	0	3	0.5	7	30	0	0	0;
];
mpc.bus_name = {'a%'; 'b'; 'c'; 'd'};
"""


def run_file(folder, name, text, **overrides):
    (folder / name).write_text(text)
    return gridclear.run(gridclear.load(folder / name, overrides))


def test_a_matpower_file_is_read_by_matpowers_dc_model(tmp_path):
    result = run_file(tmp_path, "sample.m", MATPOWER)
    assert {name: each.mw for name, each in result.dispatch.items()} == {"G1": [170], "G3": [-20], "G4": [5]}
    assert result.pricing["restricted"].lmp == {"1": [20], "2": [20], "4": [12]}
    assert result.total_cost == 2400 - 900 + (12.5 + 35 + 30)
    circling = 100 * math.radians(3) / (0.1 + 0.2)
    assert result.flow_mw == {"1-2": [pytest.approx(120 + circling)], "1-2/2": [pytest.approx(60 - circling)]}
    assert [warning.rpartition(": ")[2] for warning in result.warnings] == ["3", "1-2/3", "G2"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("mpc.bus_name", "mpc.dcline = [1 2 1 10];\nmpc.bus_name", "mpc.dcline, row 29: has 4 columns, but needs 17"),
        (
            "mpc.bus_name",
            "mpc.dclinecost = [2 0 0 2 3 0];\nmpc.bus_name",
            "row 29: a cost on a DC line is not modelled",
        ),
        ("'2'", "'3'", "version '3'"),
        ("mpc.gencost", "mpc.cost", "has no mpc.gencost"),
        ("150\t0\t10", "15O\t0\t10", "mpc.bus, row 7"),
        ("150\t0\t10", "150\t10", "mpc.bus, row 7: has 12 columns, but needs 13"),
        ("150\t0\t10", "NaN\t0\t10", "row 7 (2), load_mw item 1: must be a finite number"),
        ("3\t0.5\t7\t30\t0", "4\t0.5\t7\t30\t0", "row 27 (G4): the cost must be a convex polynomial"),
        ("150\t2000", "150\t1100", "row 12 (G1), cost_curve item 2: the marginal cost falls"),
        ("\t4\t0\t0\t0\t0\t1\t100", "\t9\t0\t0\t0\t0\t1\t100", "row 16 (G4), bus: '9' is not in buses"),
        ("0;\n];\nmpc.bus_name = {'a%'; 'b'; 'c'; 'd'};", "0;", "is it cut short?"),
    ],
)
def test_what_a_matpower_file_says_and_we_cannot_honour_is_refused(tmp_path, old, new, words):
    assert MATPOWER.count(old) == 1
    with pytest.raises(gridclear.InputError) as refusal:
        run_file(tmp_path, "sample.m", MATPOWER.replace(old, new))
    assert words in str(refusal.value)


THREE_BUSES = """function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 2 0 0 0; 3 1 ... the town's load
    150 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 0 0; 1 3 0 0.1 0 80 0 0 0 0 1 -360 360; 2 3 0 0.1 0 0 0 0 0 0 1 0 0];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0];
mpc.bus_name = {'Alder {old}'; 'O''Brien; 50%...'; "Cedar ]"};
define_constants
"""


@pytest.mark.parametrize(
    ("more", "cost"),
    [
        ("", 2700),
        ("mpc.branch(2, RATE_A) = 90;", 2100),
        ("[~, ~, R, X, ~, RATE] = idx_brch; mpc.branch(end - 1, [R RATE]) = [1 -2^2 * -20 + 10];", 2100),
        ("pf = 0.8; mpc.bus(:, PD) = mpc.bus(:, PD) * sin(acos(pf)) / 1.5;", 600),
        ("on = 0;\nif on\n for k = 1:2, eval('x'), end\nelseif ~on && 1\n mpc.bus(3, 3) = 50; else\n what\nend", 500),
        ("k = find(mpc.gen(:, GEN_BUS) == 2 & ...\n ~isinf(mpc.gen(:, PMAX))); mpc.gen(k, PMIN) = 100;", 3500),
        ("mpc.gen(:, PMAX) = [50 Inf]'; mpc.gen(2, PMIN) = -Inf;", 3500),
        ("mpc.branch(1, :) = [];", 800 + 2100),
        ("old = mpc.bus; mpc.bus(3, PD) = 1; mpc.bus = old;", 2700),
        ("mpc.gen = [mpc.gen; 3 0 0 0 0 1 100 1 300/2 0]; mpc.gencost = [mpc.gencost; 2 0 0 2 1 0];", 150),
        ("%{\nmpc.bus(3, 3) = 1;\n%}\nmpc.note = struct('a', 1); return\nmpc.bus(3, 3) = 1;", 2700),
        ("mpc.branch(2, [RATE_A ANGMAX]) = [0 4.5];", 2787.61),
        ("mpc.branch(2, [RATE_A ANGMAX]) = [0 4.5]; mpc.version = '1';", 1500),
        ("mpc.dcline = [1 3 1 0 0 0 0 1 1 0 Inf 0 0 0 0 1 0.5];", 1200 + 620),
        ("mpc.gencost = [2 0 0 2 10 0 0 0 0 0 0 0; 1 0 0 4 0 0 66.66667 2000 133.33333 4000 190 5700];", 2700),
    ],
)
def test_statements_after_the_tables_are_worked_out(tmp_path, more, cost):
    assert run_file(tmp_path, "three.m", THREE_BUSES + more).total_cost == cost


def test_version_1_has_plain_variables(tmp_path):
    text = THREE_BUSES.replace("mpc.version = '2';", "").replace("mpc.", "").replace("-360 360", "1 2")
    assert run_file(tmp_path, "three.m", text).total_cost == 2700


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("system('ls')", "it is code, which is not run"),
        ("mpc = scale_load(2, mpc)", "scale_load is not known"),
        ("mpc.bus = eval('1')", "eval is not known"),
        ("for k = 1:3", "`for` is code"),
        ("if 1", "an `if` with no `end`"),
        ("mpc.bus(4, PD) = 1", "the index 4 is not a whole number from 1 to 3"),
        ("mpc.bus(:, PD) = [1 2]", "it puts 1 × 2 numbers in 3 × 1 cells"),
        ("mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, PD)", "linear algebra"),
        ("x = [1 2] + [1 2 3]", "its sizes do not match"),
        ("x = 1:1e12", "computes more than any case needs"),
        ("x = (1:1e6)' + (1:1e6)", "computes more than any case needs"),
        ("x = zeros(1e3, 1e3);" + "x = [x x];" * 9, "computes more than any case needs"),
        ("x = " + "(" * 500 + "1" + ")" * 500, "nested too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_other_code_is_refused_by_its_line(tmp_path, code, words):
    with pytest.raises(gridclear.InputError) as refusal:
        run_file(tmp_path, "three.m", THREE_BUSES + code)
    assert "row 11: " in str(refusal.value)
    assert words in str(refusal.value)


def pglib_uc(**changes):
    steam = {
        "must_run": 0,
        "power_output_minimum": 20,
        "power_output_maximum": 100,
        "ramp_up_limit": 30,
        "ramp_down_limit": 100,
        "ramp_startup_limit": 100,
        "ramp_shutdown_limit": 100,
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 2,
        "startup": [{"lag": 1, "cost": 7}, {"lag": 3, "cost": 70}],
        "piecewise_production": [{"mw": 20, "cost": 200}, {"mw": 100, "cost": 1000}],
    }
    peaker = steam | {"power_output_minimum": 0, "ramp_up_limit": 100, "startup": [{"lag": 1, "cost": 0}]}
    peaker["piecewise_production"] = [{"mw": 0, "cost": 0}, {"mw": 100, "cost": 9000}]
    thermal = {"steam": steam | changes, "peaker": peaker}
    renewable = {"sun": {"power_output_minimum": [0, 5], "power_output_maximum": [10, 5]}}
    day = {"time_periods": 2, "demand": [70, 70], "reserves": [0, 120]}
    return json.dumps(day | {"thermal_generators": thermal, "renewable_generators": renewable})


def test_a_pglib_uc_file_is_read_by_the_benchmarks_own_model(tmp_path):
    result = run_file(tmp_path, "day.json", pglib_uc().replace("120]", "110]"), gap="0")
    assert {name: each.mw for name, each in result.dispatch.items()} == {
        "peaker": [10, 0],
        "steam": [50, 65],
        "sun": [10, 5],
    }
    assert (result.total_cost, result.reserves["synchronized"].cleared_mw) == (7 + 1150 + 900, [0, 110])
    assert list(result.pricing["restricted"].lmp) == ["system"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (pglib_uc(), "period 2, synchronized reserve falls 5 MW short"),
        (pglib_uc(fuel="gas"), "thermal_generators steam fuel: is not a known field"),
        (pglib_uc(unit_on_t0=2), "thermal_generators steam unit_on_t0"),
        (pglib_uc().replace("[70, 70]", "[70]"), "demand: has 1 values, but time_periods is 2"),
    ],
)
def test_a_bad_pglib_uc_file_is_refused(tmp_path, text, words):
    with pytest.raises(gridclear.InputError, match=words):
        run_file(tmp_path, "day.json", text)


def load_buses(folder, text):
    (folder / "buses.csv").write_text(text)
    (folder / "case.json").write_text('{"kind": "energy", "buses": "buses.csv"}')
    return [list(map(float, bus.load_mw)) for bus in gridclear.load(folder / "case.json").buses]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,load_mw 1,load_mw 2\nA,1.5,2\n", [[1.5, 2]]),
        ("Name;Load 2 (MW);Load 1 (MW)\nA;2;1,5\n", [[1.5, 2]]),
        ('name,load_mw\nA,"[1.5, 2]"\n', [[1.5, 2]]),
        ("name,load_mw\nA,1.5\n", [[1.5]]),
    ],
)
def test_a_list_may_be_spread_over_numbered_columns(tmp_path, text, expected):
    assert load_buses(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,load_mw 1,load_mw 3\nA,1,2\n", "load_mw 3: the columns of a list must be numbered from 1"),
        ("name,load_mw 0,load_mw 1\nA,1,2\n", "load_mw 0: the columns of a list must be numbered from 1"),
        ("name,load_mw 1,load_mw 1\nA,1,2\n", "stands twice"),
        ("name,load_mw 1,load_mw 2\nA,1,\n", r"row 2 \(A\), load_mw item 2"),
        ("name,load_mw 1 (kW)\nA,1\n", "must be in MW, not kW"),
    ],
)
def test_a_list_with_a_gap_is_refused(tmp_path, text, words):
    with pytest.raises(gridclear.InputError, match=words):
        load_buses(tmp_path, text)
