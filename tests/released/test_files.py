"""Cases and results that 0.1.0 wrote."""

import json
from pathlib import Path

import pytest

import gridclear
from gridclear import hosting
from gridclear.registry import kind_named

RELEASED = Path(__file__).parent / "0.1.0"
NAMES = sorted(file.stem for file in (RELEASED / "cases").glob("*.json"))
MENDED = [name for name in NAMES if name.startswith(("fca-", "floor-", "spot-", "price-range-", "unit-at-", "equal-"))]
MENDED += ["initial-output-from-a-result"]
"""The cases that show a fault of 0.1.0. A later release may refuse them, or their results."""


def case_of(name):
    return gridclear.load(RELEASED / "cases" / f"{name}.json")


def result_of(name):
    return json.loads((RELEASED / "results" / f"{name}.json").read_text())


@pytest.mark.parametrize("name", [name for name in NAMES if name not in MENDED])
def test_a_right_result_still_passes_the_checker_and_its_case_has_the_same_hash(name):
    assert gridclear.check(case_of(name), result_of(name)) == []


@pytest.mark.parametrize("name", NAMES)
def test_a_result_opens_whole(name):
    report = hosting.read_report(stored := result_of(name))
    assert report.model_dump(mode="json", exclude_unset=True, exclude_none=True) == stored
    assert report.tables()


@pytest.mark.parametrize("name", MENDED)
def test_a_refusal_of_a_result_of_older_rules_names_both_versions(name):
    stored = result_of(name)
    try:
        case = case_of(name)
    except gridclear.InputError:
        assert kind_named(stored["kind"]).rules_version > 1, "only newer rules may refuse a case"
        return
    assert case.digest() == stored["case_hash"]
    broken = gridclear.check(case, stored)
    assert not broken or broken[-1].startswith(f"rules_version: made under version 1 of {case.kind}")


def test_a_case_with_its_tables_in_files_has_the_same_hash():
    assert gridclear.load(RELEASED / "with-tables" / "case.json").digest() == result_of("election")["case_hash"]


def test_a_result_of_rules_that_this_release_does_not_know_is_not_passed():
    (broken,) = gridclear.check(case_of("ordc"), result_of("ordc") | {"rules_version": 99})
    assert broken.startswith("rules_version: made under version 99 of ordc")
