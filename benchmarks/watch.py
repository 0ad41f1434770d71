"""Run a command, and write its seconds, peak megabytes and exit status: `watch.py FILE COMMAND...`."""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path

usage, *command = sys.argv[1:]
began = time.perf_counter()
status = subprocess.run(command, check=False).returncode
seconds = time.perf_counter() - began
Path(usage).write_text(json.dumps([seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024, status]))
