import json
import re

import gridclear
from gridclear.examples import write_example
from gridclear.studies.points import case_at
from gridclear_cli.sweeping import read_axis
from tests.test_docs import ROOT, blocks

PAGE = "docs/studies.md"


def test_the_manuals_sweeps_are_valid_and_its_python_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    base = gridclear.load(write_example("pjm-bra", tmp_path / "bra"))
    (tmp_path / "sweep.json").write_text(json.dumps(json.loads(blocks(PAGE, "json")[0])))
    assert gridclear.load("sweep.json").points == 6
    axes = re.findall(r"(?:--vary |\| `)'(.*?)'", (ROOT / PAGE).read_text())
    assert len(axes) == 9
    for axis in axes:
        sweep = gridclear.parse({"kind": "sweep", "case": base, "vary": [read_axis(axis)]})
        assert {case_at(sweep, index).digest() for index in (0, sweep.points - 1)} != {base.digest()}
    exec(blocks(PAGE, "python")[0], {})
    assert "election" in capsys.readouterr().out
