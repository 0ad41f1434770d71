"""Child processes that end with their parent, however it ends."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridclear_stack.errors import StackError

_PR_SET_PDEATHSIG = 1
_START_SECONDS = 90
_STOP_SECONDS = 15


@dataclass
class Process:
    name: str
    command: Sequence[str | Path]
    log: Path
    env: Mapping[str, str] | None = None
    stop_signal: signal.Signals = signal.SIGTERM
    options: Mapping[str, Any] = field(default_factory=dict)
    """More arguments for `Popen`."""
    orphan_signal: signal.Signals | None = None
    """What it gets when its parent dies. By default its stop signal."""
    child: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Call this from a thread that lives as long as the child should: the kernel ties the child to it."""
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        parent = os.getpid()

        def end_with_parent() -> None:
            if prctl:
                prctl(_PR_SET_PDEATHSIG, int(self.orphan_signal or self.stop_signal))
            if os.getppid() != parent:
                os._exit(1)

        with self.log.open("ab") as log:
            # A session of its own keeps Ctrl-C from the child, so that the parent stops all in order.
            self.child = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=self.env,
                start_new_session=True,
                preexec_fn=end_with_parent,
                **self.options,
            )

    @property
    def is_alive(self) -> bool:
        return self.child is not None and self.child.poll() is None

    def failure(self, what: str) -> StackError:
        last_lines = "\n".join(self.log.read_text(errors="replace").splitlines()[-15:])
        return StackError(f"{self.name} {what}. Its log ends:\n{last_lines}")

    def wait_until(self, is_ready: Callable[[], bool], *, retry_seconds: float = 0) -> None:
        """For `retry_seconds`, a child that exits is started again."""
        began = time.monotonic()
        while not is_ready():
            waited = time.monotonic() - began
            if waited > _START_SECONDS or (not self.is_alive and waited > retry_seconds):
                raise self.failure("did not start")
            if not self.is_alive:
                time.sleep(0.25)
                self.start()
            time.sleep(0.03)

    def ask_to_stop(self) -> None:
        if self.child and self.is_alive:
            self.child.send_signal(self.stop_signal)

    def reap(self, seconds: float = _STOP_SECONDS) -> None:
        """Wait for the child, then kill whatever is left of its process group."""
        if self.child is None:
            return
        with suppress(subprocess.TimeoutExpired):
            self.child.wait(seconds)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.child.pid, signal.SIGKILL)
        self.child.wait()
        self.child = None
