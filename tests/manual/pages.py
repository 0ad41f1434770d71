"""The shell commands in a page of the manual."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.test_docs import ROOT

NOT_RUN = re.compile(
    r"(pip|make|docker|printf|pg_dump|pg_restore|gridclear up) |.*(\.m|\.xlsx|\.gz|-01-27\.json|/RTS.*)\b"
)
"""Installers and servers, which CI runs by themselves, and commands on files that we may not ship."""


def blocks_of(page):
    """Each block's commands, and the output that the page shows for it."""
    found = re.findall(r"```sh\n(.*?)```\s*(?:```text\n(.*?)```)?", (ROOT / page).read_text(), re.DOTALL)
    return [(commands.replace("\\\n", " "), shown) for commands, shown in found]


def shell(script, folder, **settings):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "COLUMNS": "200"} | settings
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], cwd=folder, env=env, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, f"{script}\n{done.stdout[-2000:]}{done.stderr[-2000:]}"
    return done.stdout, done.stderr


class Walk:
    """Runs a page's commands one at a time, with real values where it has stand-ins."""

    def __init__(self, page, folder, **settings):
        lines = [line for commands, _ in blocks_of(page) for line in commands.splitlines()]
        self.left, self._folder, self._settings = [line for line in lines if not NOT_RUN.match(line)], folder, settings

    def run(self, start, values=(), **settings):
        line = next(each for each in self.left if start in each)
        self.left.remove(line)
        for stand_in, value in dict(values).items():
            line = re.sub(rf"(?<= ){re.escape(stand_in)}(?= |$)", str(value), line)
        return "".join(shell(line, self._folder, **self._settings | settings))
