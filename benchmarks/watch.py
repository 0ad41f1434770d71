"""Run a command, and write its processor seconds, peak megabytes and exit status: `watch.py FILE COMMAND...`."""

import json
import resource
import subprocess
import sys
from pathlib import Path

usage, *command = sys.argv[1:]
status = subprocess.run(command, check=False).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
Path(usage).write_text(json.dumps([used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, status]))
