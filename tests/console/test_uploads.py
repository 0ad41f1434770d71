"""A study takes whatever `gridclear run` takes, and what `gridclear import` does."""

import gzip

import pytest

from tests.files.sheets import as_workbook
from tests.house import until

MATPOWER = b"""mpc.version = '2'; mpc.baseMVA = 100;
mpc.bus = [1 3 40 0 0; 2 1 10 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 90 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];
mpc.gencost = [2 0 0 2 23.75 0];
"""
WORKBOOK = {
    "parameters": [["kind", "energy"]],
    "buses": [["Bus", "HE1"], [1, 50]],
    "generators": [["Unit", "Bus", "Pmax", "Price"], ["gas", 1, 90, 23.75]],
}
FILES = {"case2.m": MATPOWER, "case2.m.gz": gzip.compress(MATPOWER), "..": MATPOWER, "day.xlsx": as_workbook(WORKBOOK)}


@pytest.mark.parametrize("name", FILES)
def test_a_study_starts_from_one_file(signed_in, name):
    monitor = signed_in("monitor")
    page = monitor.send(monitor.get("/console/studies"), files=[("files", (name, FILES[name]))])
    assert page.status < 400, page.text
    newest = max(monitor.get("/console/studies").links, key=lambda link: ("/jobs/" in link, len(link), link))
    assert "1,187.50" in until(lambda: "checker passed" in (text := monitor.get(newest).text) and text)
