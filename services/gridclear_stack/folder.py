"""A data folder: the cluster, the logs, the operator's first token, the signing key, and a lock."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gridclear_schemas.errors import InputError, Problem
from gridclear_stack.errors import StackError

CLUSTER, LOGS, TOKEN_FILE, RUNTIME = "postgres", "logs", "operator.token", "runtime"
SIGNING_KEY = "signing.key"
_LOCK, _DATA = "lock", "data"


class InUse(StackError):
    """Another process holds the data folder's lock."""


@contextmanager
def data_folder(chosen: Path | None, *, is_scratch: bool) -> Iterator[Path]:
    """Unless one is chosen, a scratch folder that goes at the end, or the user's usual one."""
    if is_scratch and chosen is None:
        with tempfile.TemporaryDirectory(prefix="gridclear-demo-") as scratch:
            yield Path(scratch)
    else:
        yield chosen or Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "gridclear"


def require_database(data: Path) -> None:
    try:
        (data / CLUSTER).stat()
    except OSError as error:
        raise InputError(Problem(f"is no data folder of `gridclear up`: {error.strerror}", file=str(data))) from None


def is_in_use(data: Path) -> bool:
    try:
        with (data / _LOCK).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def claim(data: Path, cleanup: ExitStack) -> Path:
    """Lock the folder until the clean-up, and return a new folder for its servers' sockets."""
    try:
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
        (data / LOGS).mkdir(mode=0o700, exist_ok=True)
        lock = cleanup.enter_context((data / _LOCK).open("w"))
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InUse(f"Another gridclear is using {data}.") from None
    except OSError as error:
        raise StackError(f"Cannot use {data} as the data folder: {error.strerror}.") from None
    return _runtime_folder(data / RUNTIME, cleanup)


def _runtime_folder(note: Path, cleanup: ExitStack) -> Path:
    """A socket's path must be short, and `nobody` must reach it, so this lies in /tmp and not beside the data."""
    # One that a killed stack left. A copy of a running stack's data names one that is still in use.
    if os.path.realpath(note / _DATA) == os.path.realpath(note.parent):
        shutil.rmtree(note.readlink(), ignore_errors=True)
    note.unlink(missing_ok=True)
    runtime = Path(tempfile.mkdtemp(prefix="gridclear-run-", dir="/tmp"))
    cleanup.callback(shutil.rmtree, runtime, ignore_errors=True)
    (runtime / _DATA).symlink_to(note.parent)
    note.symlink_to(runtime)
    cleanup.callback(note.unlink, missing_ok=True)
    return runtime
