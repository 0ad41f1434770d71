"""Read an uploaded file in a process of its own, with limits on memory and time.

A workbook of a few kilobytes can ask for gigabytes: one stray cell far from the table does. A reader that runs out
of memory aborts its process, which must not be the one that takes everyone's bids.
"""

import io
import os
import pickle
import resource
import subprocess
import sys
import threading
import zipfile
from collections.abc import Callable, Collection
from contextlib import nullcontext, suppress
from typing import TypeVar

from werkzeug.exceptions import RequestEntityTooLarge

from gridclear_intake.limits import LONGEST_READ_SECONDS, MOST_READER_BYTES, MOST_UNPACKED_BYTES
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.grids import is_workbook
from gridclear_schemas.memory import collector_paused

T = TypeVar("T")

_SMALL_TEXT_BYTES = 2**17
_PACKED = (b"PK", b"\x1f\x8b")
_BASE_MEMORY_BYTES = 2**29
_MEMORY_PER_BYTE = 60
_readers = threading.BoundedSemaphore(4)


def confined(read: Callable[[], T], files: Collection[bytes], table: str | None = None) -> T:
    """`read` is a `partial` of a module's own function, and reads these files."""
    if sum(map(len, files)) < _SMALL_TEXT_BYTES and not any(data.startswith(_PACKED) for data in files):
        return read()
    size = sum(_unpacked_size(data, table) if is_workbook(data) else len(data) for data in files)
    memory = min(_BASE_MEMORY_BYTES + _MEMORY_PER_BYTE * size, MOST_READER_BYTES)
    command = [sys.executable, "-P", "-m", __name__, str(memory)]
    # openpyxl loads numpy, whose threads would each take a share of the memory.
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with _readers:
        done = subprocess.run(command, input=pickle.dumps((read, table)), capture_output=True, env=settings)
    if done.returncode:
        raise RequestEntityTooLarge(
            "The file takes too much memory or time to read. Delete any stray cells far from the table."
        )
    with collector_paused():
        answer: T | Exception = pickle.loads(done.stdout)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _unpacked_size(data: bytes, table: str | None) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(Problem(f"is not a readable XLSX workbook ({error})", table=table)) from None
    if size > MOST_UNPACKED_BYTES:
        raise RequestEntityTooLarge(f"A workbook may unpack to at most {MOST_UNPACKED_BYTES:,} bytes.")
    return size


@collector_paused()
def _serve(memory: int) -> None:
    # No core file: it would hold the bids.
    limits = {resource.RLIMIT_AS: memory, resource.RLIMIT_CPU: LONGEST_READ_SECONDS, resource.RLIMIT_CORE: 0}
    for kind, most in limits.items():
        hard = resource.getrlimit(kind)[1]
        # macOS is reported to refuse a limit on memory.
        with suppress(ValueError) if sys.platform == "darwin" else nullcontext():
            resource.setrlimit(kind, (most, most) if hard == resource.RLIM_INFINITY else (min(most, hard), hard))
    read, table = pickle.load(sys.stdin.buffer)
    try:
        answer = read()
    except InputError as error:
        answer = error
    except MemoryError:
        raise
    except BaseException as error:  # A panic of the workbook reader is no `Exception`.
        answer = InputError(Problem(f"cannot be read ({type(error).__name__}); save it again", table=table))
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
