"""Which differences from a replay are notes, and which are findings."""

import json
import os
import subprocess
import sys

import pytest

import gridclear
from gridclear.examples import EXAMPLES
from gridclear.registry import kind_named
from gridclear_audit.replay import judge
from tests.energy.markets import case, unit
from tests.released.test_files import NAMES, RELEASED, result_of
from tests.tampering import changed, figures

OLD = {name: json.loads((RELEASED / "cases" / f"{name}.json").read_text()) for name in NAMES}
OLD = {name: each for name, each in OLD.items() if kind_named(each["kind"]).auction}
A, B = unit("A", 100, 20, min_mw=100), unit("B", 100, 19, min_mw=100)
ANOTHER_RESULT = ["a replay of its case gives another result"]


@pytest.mark.parametrize("name", OLD)
def test_no_honest_result_of_the_first_release_is_a_finding(name):
    assert judge(OLD[name], result_of(name), seconds=1).findings == []


def test_a_mended_rule_is_a_note_with_its_size():
    name = "fca-rejection-never-reached"
    old, new = result_of(name), gridclear.run(OLD[name])
    (note,) = judge(OLD[name], old, seconds=1).notes
    assert note.startswith("it was made under version 1 of the rules. Since then: a rejected de-list bid counts only")
    assert f"load's payment by ${abs(old['cost_to_load'] - new.cost_to_load):,.2f}" in note
    assert judge(OLD[name], old | {"rules_version": new.rules_version}, seconds=1).findings


@pytest.mark.parametrize("name", ["election", "market-power", "isone-fca"])
def test_where_no_mend_bears_on_a_case_no_forged_figure_passes_for_old(name):
    old = result_of(name)
    forgeries = [(path, changed(old, path, lambda value: value + 1)) for path in figures(old)]
    assert [path for path, forged in forgeries if not judge(OLD[name], forged, seconds=1).findings] == []


def test_a_mend_excuses_only_what_it_decides():
    name = "spot-penalty-on-all-ucap-sold"
    old = result_of(name)
    forgeries = [(path, changed(old, path, lambda value: value + 1)) for path in figures(old)]
    assert {path[0] for path, forged in forgeries if not judge(OLD[name], forged, seconds=1).findings} == {"penalties"}


def second_best(allowed_gap, **claims):
    """A case, and a true result of running A in it, where B would cost $100 less."""
    document = case([120], A, B, unit("C", 50, 30), gap=allowed_gap, pricing=["restricted"])
    result = gridclear.run(document | {"generators": [A | {"must_run": True}, *document["generators"][1:]]}).to_dict()
    result |= {"case_hash": gridclear.parse(document).digest(), **claims}
    assert gridclear.check(document, result) == []
    return document, result


def test_another_optimum_within_the_gap_is_a_note_with_its_size():
    verdict = judge(*second_best(0.05, bound=2500, gap=100 / 2600), seconds=1)
    assert verdict.findings == []
    assert "another optimum within the proven gap, $100.00 apart" in verdict.notes[0]
    assert "quantities by up to 100.0 MW" in verdict.notes[0]


def test_a_bound_that_the_replay_beats_is_a_finding():
    assert judge(*second_best(0), seconds=1).findings == ANOTHER_RESULT


def test_a_time_limit_is_believed_only_if_the_job_took_that_long():
    cut_off = second_best(0, bound=2500, gap=100 / 2600, hit_time_limit=True)
    assert (judge(*cut_off, seconds=599).findings, judge(*cut_off, seconds=601).findings) == (ANOTHER_RESULT, [])


def test_other_words_are_no_other_optimum():
    result = gridclear.run(document := second_best(0.05)[0]).to_dict()
    forged = changed(result, ("dispatch", "A", "reason"), lambda words: f"{words} It was on outage.")
    assert judge(document, forged, seconds=1).findings


def test_another_processors_result_passes():
    document = EXAMPLES["security"]()
    run = "import gridclear, json, sys; print(gridclear.run(json.load(sys.stdin)).to_json())"
    env = os.environ | {"OPENBLAS_CORETYPE": "Sandybridge"}
    stored = subprocess.check_output([sys.executable, "-c", run], input=json.dumps(document).encode(), env=env)
    assert judge(document, json.loads(stored), seconds=1).findings == []
