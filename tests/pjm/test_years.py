import json

import pytest

import gridclear
from gridclear.examples import EXAMPLES, pjm, pjm_years
from gridclear.registry import kind_of


@pytest.mark.parametrize("year", [row["year"] for row in pjm_years.rows("years")])
def test_each_year_has_a_sample_whose_load_zones_are_priced(year):
    result = gridclear.run(pjm.full_size(year=year))
    assert (result.delivery_year, len(result.load_zones) >= 20) == (year, True)
    assert any("second-hand" in each for each in result.warnings) == (year == "2028/2029")


def test_another_years_rules_on_these_parameters_get_a_warning(command):
    command("example", "pjm-replay", "real", "--year", "2025/26")
    result = json.loads(command("run", "real/case.json", "--json", "--set", "delivery_year=2026/2027").stdout)
    assert "parameters are those of 2025/2026, but the rules and the days those of 2026/2027" in result["warnings"][0]


@pytest.mark.parametrize(
    ("name", "year", "words"),
    [
        ("pjm-bra", "2022/2023", "use one of 2021/2022, 2023/2024"),
        ("pjm-replay", "2028/2029", "no results for '2028/2029'"),
        ("election", "2021/2022", "only pjm-bra and pjm-replay"),
    ],
)
def test_a_year_that_is_not_shipped_is_refused(command, name, year, words):
    assert words in command("example", name, "--year", year, status=2).stderr


def test_each_resource_of_a_capacity_example_says_whether_it_is_real():
    said = {}
    for name, make in EXAMPLES.items():
        case = make()
        for table, row in kind_of(case).case.table_rows().items():
            if "provenance" in row.model_fields and table != "offers":
                said.setdefault(name, set()).update(each.get("provenance") for each in case.get(table, ()))
    assert said.pop("pjm-replay") == {"real"}
    assert len(said) >= 9
    assert all(each == {"synthetic"} for each in said.values())
