"""`gridclear up --demo`, started as a user starts it."""

import re
import subprocess
import sys
from contextlib import contextmanager
from itertools import takewhile


@contextmanager
def running_samples(*options):
    """Its address, and the token that it printed for each role."""
    line = [sys.executable, "-m", "gridclear_cli", "up", "--demo", "--port", "0", *map(str, options)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            printed = "".join(takewhile(lambda each: "Ctrl-C" not in each, process.stdout))
            yield re.search(r"(http://\S+)/console/", printed)[1], dict(re.findall(r"(\w+) +(gc_\S+)", printed))
        finally:
            process.terminate()
