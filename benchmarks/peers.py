"""The peers live in an environment of their own, on the same release of HiGHS as gridclear."""

import subprocess
import sys
import venv
from functools import cache
from importlib.metadata import version
from pathlib import Path

from benchmarks.measure import Run, whole_process

_HERE = Path(__file__).parent


@cache
def _python() -> Path:
    folder = Path(sys.prefix) / "peers"
    wanted = [*(_HERE / "peers.txt").read_text().split(), f"highspy=={version('highspy')}"]
    stamp = folder / "installed"
    if not stamp.exists() or stamp.read_text().split() != wanted:
        print("Installing the peers ...", file=sys.stderr)
        venv.create(folder, with_pip=True, clear=True)
        subprocess.run([folder / "bin/pip", "install", "--quiet", "--disable-pip-version-check", *wanted], check=True)
        stamp.write_text("\n".join(wanted))
    return folder / "bin/python"


def run_peer(program: str, *arguments: str | Path) -> Run:
    return whole_process([_python(), _HERE / "peer_programs" / f"{program}.py", *arguments])
