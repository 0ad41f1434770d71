"""Child processes that end with their parent, however it ends."""

import os
import pwd
import select
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridclear_stack.errors import StackError

_START_SECONDS = 90
_STOP_SECONDS = 15
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# The shell leaves a watcher on a pipe from the parent, and becomes the child. The watcher sends the child's process
# group the signal that the parent names, or else, when the pipe closes because the parent has died, the one in $0.
# It is itself in that group, so the group's id cannot have gone to a stranger, as an id kept by the parent could.
_WATCHED = '(exec 9<&0; { read -r name <&9; kill -s "${name:-$0}" -- "-$$"; } &); exec "$@" </dev/null'


@dataclass(frozen=True)
class Account:
    """Whom root runs a child as."""

    uid: int
    gid: int

    @property
    def options(self) -> dict[str, Any]:
        return {"user": self.uid, "group": self.gid, "extra_groups": []}

    def __str__(self) -> str:
        try:
            return pwd.getpwuid(self.uid).pw_name
        except KeyError:
            return f"user {self.uid}"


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
        self.reap(0)
        orphan_signal = (self.orphan_signal or self.stop_signal).name.removeprefix("SIG")
        with self.log.open("ab") as log:
            # A session of its own keeps Ctrl-C from the child, so that the parent stops all in order.
            self.child = subprocess.Popen(
                ["/bin/sh", "-c", _WATCHED, orphan_signal, *self.command],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=self.env,
                start_new_session=True,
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
        if watcher := self.child.stdin:
            with suppress(BrokenPipeError), watcher:
                os.write(watcher.fileno(), b"KILL\n")
                # The pipe breaks once the watcher has gone with its group.
                broken = select.poll()
                broken.register(watcher, select.POLLHUP)
                broken.poll(1000)
        self.child.kill()
        self.child.wait()
        self.child = None


def stop(processes: Sequence[Process], seconds: float = _STOP_SECONDS) -> None:
    """Ask all to stop, and kill what is left after `seconds`. No signal cuts this short."""
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        for process in processes:
            process.ask_to_stop()
        deadline = time.monotonic() + seconds
        for process in processes:
            process.reap(max(0, deadline - time.monotonic()))
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """The first signal to stop unwinds the program as Ctrl-C does. Later ones must not cut the clean-up short."""

    def interrupt(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in _STOP_SIGNALS}
    if before[signal.SIGHUP] is signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # Under nohup.
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
