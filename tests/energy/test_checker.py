"""The energy checker, shown wrong results."""

import pytest

import gridclear
from gridclear.examples import energy
from tests.energy.markets import case, dc_line, line, random_case, store, unit
from tests.planting import unnoticed_errors
from tests.tampering import changed, unnoticed_changes


@pytest.mark.parametrize(
    "document",
    [energy.three_bus(), random_case(8, 2, 2, True) | {"pricing": ["convex-hull"]}, energy.ordc() | {"at_mw": [1500]}],
)
def test_no_figure_can_be_changed_unnoticed(document):
    # A pricing run may hold spare reserve, and is a proof all the same.
    assert [path for path in unnoticed_changes(document) if not {"pricing_run", "reserve_mw"} <= set(path)] == []


def test_no_field_can_be_wrong_unnoticed_but_the_time_limit_and_the_words_of_a_store():
    units = unit("A", 200, 20), unit("B", 80, 40, "2", min_mw=50, startup_cost=800)
    network = {"lines": [line("1", "2", 90)], "dc_lines": [dc_line("1", "2", 0, 10, loss_factor=0.1)]}
    document = case({"1": [0, 0], "2": [60, 170]}, *units, **network, storage=[store("S", 10, 10, "2", efficiency=0.9)])
    assert [path for _, path in unnoticed_errors(document, 4)] == [("hit_time_limit",), ("dispatch", "S", "reason")]


def broken_by_a_looser_case(strict, loose):
    """The result is sound in itself, and wrong only in ignoring a constraint."""
    return " ".join(gridclear.check(strict, gridclear.run(loose)))


UNITS = unit("A", 200, 20, min_mw=10), unit("B", 200, 50, "2")
LINES = [line("1", "2") | {"name": name} for name in ("north", "south")]
LOOSE = case({"1": [0, 0, 0], "2": [50, 150, 0]}, *UNITS, lines=LINES)


@pytest.mark.parametrize(
    ("terms", "condition"),
    [
        ({"max_mw": 100}, "unit limits"),
        ({"min_mw": 60}, "unit limits"),
        ({"must_run": True}, "unit limits"),
        ({"available_mw": [200, 120, 200]}, "unit limits"),
        ({"ramp_up_mw": 60}, "ramps"),
        ({"startup_mw": 30}, "ramps"),
        ({"shutdown_mw": 100}, "ramps"),
        ({"initial_on": True, "initial_mw": 200, "ramp_down_mw": 100}, "ramps"),
        ({"min_up_hours": 3}, "minimum times"),
        ({"min_down_hours": 3, "initial_hours": 1}, "minimum times"),
        ({"startup_cost": 5}, "cost"),
        ({"by_period": [{"period": 2, "max_mw": 140}]}, "unit limits"),
        ({"by_period": [{"period": 2, "price": 21}]}, "cost"),
        ({"daily_energy_mwh": 190}, "daily energy"),
        ({"price": 19}, "support"),
    ],
)
def test_a_dispatch_that_ignores_a_units_terms_is_refused(terms, condition):
    assert f"{condition}: " in broken_by_a_looser_case(LOOSE | {"generators": [UNITS[0] | terms, UNITS[1]]}, LOOSE)


@pytest.mark.parametrize(
    ("fields", "condition"),
    [
        ({"lines": [each | {"limit_mw": 60} for each in LINES]}, "line limits"),
        ({"lines": [each | {"limit_mw": 100} for each in LINES], "all_outages": True}, "security"),
        ({"lines": [each | {"max_angle_deg": 4} for each in LINES]}, "angle limits"),
        ({"period_minutes": 30}, "form"),
        ({"lines": [LINES[0], LINES[1] | {"reactance": 0.2}]}, "flows"),
        ({"buses": [{"name": "1", "load_mw": [0, 0, 0]}, {"name": "2", "load_mw": [50, 151, 0]}]}, "balance"),
    ],
)
def test_a_dispatch_that_ignores_the_network_is_refused(fields, condition):
    assert f"{condition}: " in broken_by_a_looser_case(LOOSE | fields, LOOSE)


def test_another_rules_prices_pass_neither_as_restricted_nor_as_the_hull():
    document = energy.three_bus()
    result = gridclear.run(document).to_dict()
    as_restricted = changed(result, ("pricing", "restricted"), lambda _: result["pricing"]["integer-relaxation"])
    as_hull = changed(result, ("pricing", "convex-hull"), lambda _: result["pricing"]["restricted"] | {"dual_gap": 0})
    assert any("support: G1 would gain" in each for each in gridclear.check(document, as_restricted))
    assert any("least uplift" in each for each in gridclear.check(document, as_hull))


@pytest.mark.parametrize("rule", ["integer-relaxation", "relaxed-minimum", "convex-hull"])
@pytest.mark.parametrize("source", ["its own run", "the other rule's run"])
def test_sound_money_at_prices_that_are_not_the_rules_own_is_refused(rule, source):
    document = case([60, 130], unit("A", 100, 20), unit("B", 80, 40, min_mw=50, startup_cost=800))
    result = gridclear.run(document | {"pricing": [rule, "restricted"]}).to_dict()
    own, other = result["pricing"][rule], result["pricing"].pop("restricted")
    run = own["pricing_run"] if source == "its own run" else {"schedules": {}, "shed_mw": {}, "dc_flow_mw": {}}
    result["pricing"][rule] = other | {"pricing_run": run} | ({"dual_gap": 0} if "dual_gap" in own else {})
    broken = [each for each in gridclear.check(document | {"pricing": [rule]}, result) if "case_hash" not in each]
    assert broken
    assert all(each.startswith((f"{rule} optimality: ", f"{rule} dual_gap: ")) for each in broken)


def test_restricted_prices_must_support_a_dispatch_across_periods_too():
    market = [50, 150], unit("base", 100, 20), unit("peak", 100, 100)
    small, large = (case(*market, storage=[store("battery", mw, 100)]) for mw in (10, 40))
    assert "optimality: battery would gain $2,400.00" in broken_by_a_looser_case(large, small)


@pytest.mark.parametrize(
    ("terms", "condition"),
    [
        ({"energy_mwh": 30}, "would hold 40"),
        ({"efficiency": 0.9}, "would hold -4"),
        ({"final_mwh": 5}, "ends with only 0"),
    ],
)
def test_a_dispatch_that_ignores_a_stores_terms_is_refused(terms, condition):
    loose = case([50, 150], unit("base", 100, 20), unit("peak", 100, 100), storage=[store("battery", 40, 100)])
    assert condition in broken_by_a_looser_case(loose | {"storage": [loose["storage"][0] | terms]}, loose)


def test_uplift_that_overlooks_a_better_schedule_is_refused():
    units = unit("A", 50, 50, min_mw=10), unit("B", 50, 10, min_mw=50)
    overlooked = case([35], units[0], units[1] | {"startup_cost": 9000})
    assert "the best profit of B is 0, but should be 2,000" in broken_by_a_looser_case(case([35], *units), overlooked)


@pytest.mark.parametrize("path", [("dispatch", "G1", "mw"), ("pricing", "restricted", "lmp", "1"), ("losses_mw",)])
def test_a_list_of_the_wrong_length_is_refused_without_a_crash(path):
    result = changed(gridclear.run(energy.three_bus()).to_dict(), path, lambda values: [])
    assert gridclear.check(energy.three_bus(), result) == ["form: a list does not have one value for each period"]
