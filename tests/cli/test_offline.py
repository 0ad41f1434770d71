import json

import pytest

import gridclear
from gridclear.examples import EXAMPLES, write_example


@pytest.fixture
def case(tmp_path):
    return write_example("election", tmp_path / "election")


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_reads_back_as_the_case_that_it_was_written_from(tmp_path, name):
    assert gridclear.load(write_example(name, tmp_path)).digest() == gridclear.parse(EXAMPLES[name]()).digest()


def test_an_example_never_overwrites(command):
    command("example", "election", "mine")
    assert "exists already" in command("example", "election", "mine", status=2).stderr
    assert "did you mean 'election'" in command("example", "elction", "x", status=2).stderr


def test_run_prints_tables_with_units_and_reasons(command, case):
    printed = command("run", case).stdout
    assert all(words in printed for words in ("$/MW-day", "39.75", "G: 1,000.0 MW offered at $39.90"))


def test_set_replaces_a_field_or_a_list(command, case):
    result = json.loads(
        command("run", case, "--json", "--set", "elections=G,H", "--set", "delivery_year=2023/2024").stdout
    )
    assert (result["days"], result["awards"]["H"]["cleared_mw"]) == (366, 1000)
    assert "did you mean 'subsidy_rule'" in command("run", case, "--set", "subsidyrule=none", status=2).stderr


def test_verify_passes_a_right_result_and_lists_what_a_wrong_one_breaks(command, case, tmp_path):
    command("run", case, "--out", "out")
    assert "passes" in command("verify", case, "out/result.json").stdout
    result = json.loads((tmp_path / "out/result.json").read_text())
    result["zones"]["RTO"]["price"] = 41
    (tmp_path / "wrong.json").write_text(json.dumps(result))
    assert "the price of RTO is 41" in command("verify", case, "wrong.json", status=1).stdout
    assert (tmp_path / "out/result-zones.csv").read_text().splitlines()[1].startswith("RTO,,40.0")


def test_compare_prints_the_five_rules_side_by_side(command, case):
    line = next(line for line in command("compare", case).stdout.splitlines() if line.startswith("RTO"))
    assert line.split() == ["RTO", "39.90", "40.00", "40.00", "40.00", "40.00"]


def test_bad_input_names_the_file_row_resource_and_column(command, case):
    (case.parent / "offers.csv").write_text("resource,mw,price\nC,1000,5\n\nD,-1,5\n")
    refused = command("run", case, "--json", status=2)
    assert (refused.stdout, refused.stderr) == (
        "",
        "offers.csv, offers, row 4 (D), mw: must not be negative, but is '-1'\n",
    )
    assert "absent.json: cannot be read" in command("run", "absent.json", status=2).stderr
