"""The manual says what the product does."""

import json
import re
from pathlib import Path

import jsonschema
import pytest

import gridclear
from gridclear.examples import EXAMPLES, write_example
from gridclear_cli.reference import case_schema, field_reference

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_field_reference_is_current():
    assert (ROOT / "docs/fields.md").read_text() == field_reference() + "\n", "run: gridclear schema > docs/fields.md"


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_file_fits_its_json_schema(tmp_path, name):
    case = json.loads(write_example(name, tmp_path).read_text())
    validator = jsonschema.Draft202012Validator(case_schema(case["kind"]))
    assert (validator.is_valid(case), validator.is_valid(case | {"unknown": 1})) == (True, False)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], anchor


def test_the_readmes_python_runs(tmp_path, monkeypatch, capsys):
    write_example("election", tmp_path / "my-case")
    monkeypatch.chdir(tmp_path)
    exec(blocks("README.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("40.0 1,000.0 MW offered at $39.90")


def test_the_case_in_the_manual_runs():
    assert gridclear.run(json.loads(blocks("docs/cases.md", "json")[0])).zones["RTO"].price == 150


def test_the_traders_file_in_the_manual_is_read_as_it_says(tmp_path):
    (tmp_path / "offers.csv").write_text(blocks("docs/files.md", "csv")[0])
    (tmp_path / "case.json").write_text(blocks("docs/cases.md", "json")[0])
    case = gridclear.load(tmp_path / "case.json", {"offers": "offers.csv"})
    offers = [(each.resource, each.zone, each.mw, each.price) for each in case.offers]
    assert (offers, len(case.warnings())) == ([("plant", "RTO", 120, 0), ("plant", "RTO", 60, 150)], 4)
