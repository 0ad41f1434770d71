"""The energy checker, shown wrong results."""

import pytest

import gridclear
from gridclear.examples import energy
from tests.energy.markets import case, line, random_case, unit
from tests.tampering import changed, unnoticed_changes


@pytest.mark.parametrize(
    "document",
    [energy.three_bus(), random_case(8, 2, 2, True) | {"pricing": ["convex-hull"]}, energy.ordc() | {"at_mw": [1500]}],
)
def test_no_figure_can_be_changed_unnoticed(document):
    assert unnoticed_changes(document) == []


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


def test_uplift_that_overlooks_a_better_schedule_is_refused():
    units = unit("A", 50, 50, min_mw=10), unit("B", 50, 10, min_mw=50)
    overlooked = case([35], units[0], units[1] | {"startup_cost": 9000})
    assert "the best profit of B is 0, but should be 2,000" in broken_by_a_looser_case(case([35], *units), overlooked)


@pytest.mark.parametrize("path", [("dispatch", "G1", "mw"), ("pricing", "restricted", "lmp", "1"), ("losses_mw",)])
def test_a_list_of_the_wrong_length_is_refused_without_a_crash(path):
    result = changed(gridclear.run(energy.three_bus()).to_dict(), path, lambda values: [])
    assert gridclear.check(energy.three_bus(), result) == ["form: a list does not have one value for each period"]
