"""Each tutorial's commands run, and print what it says they print."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.browser.samples import running_samples

DOCS = Path(__file__).parents[2] / "docs"
MARK = "--- next block ---"


@pytest.fixture(scope="module")
def samples():
    with running_samples() as started:
        yield started


@pytest.mark.parametrize("role", ["participant", "operator", "monitor"])
def test_the_tutorial_runs_as_written(samples, tmp_path, role):
    url, tokens = samples
    page = (DOCS / f"tutorial-{role}.md").read_text()
    blocks = re.findall(r"```sh\n(.*?)```\s*(?:```text\n(.*?)```)?", page, re.DOTALL)
    script = f"echo '{MARK}'\n".join(commands for commands, _ in blocks)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "GRIDCLEAR_URL": url, "GRIDCLEAR_TOKEN": tokens[role]}
    line = ["bash", "-euo", "pipefail", "-c", f"exec 2>&1\n{script}"]
    done = subprocess.run(line, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True, timeout=600)
    assert (done.returncode, len(blocks) > 3) == (0, True), done.stdout
    for (_, promised), printed in zip(blocks, done.stdout.split(MARK), strict=True):
        for words in promised.splitlines():
            assert words in " ".join(printed.split())
