"""Read an uploaded file in a process of its own, with limits on memory and time.

A workbook of a few kilobytes can ask for gigabytes: one stray cell far from the table does. A reader that runs out
of memory aborts its process, which must not be the one that takes everyone's bids.
"""

import io
import pickle
import resource
import subprocess
import sys
import threading
import zipfile

from werkzeug.exceptions import RequestEntityTooLarge

from gridclear_intake.limits import LONGEST_READ_SECONDS, MOST_READER_BYTES, MOST_UNPACKED_BYTES
from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.tables import ReadTable, read_table
from gridclear_schemas.memory import collector_paused

_SMALL_TEXT_BYTES = 2**17
_BASE_MEMORY_BYTES = 2**29
_MEMORY_PER_BYTE = 60
_readers = threading.BoundedSemaphore(4)


def read_table_confined(data: bytes, table: str, row: type[Model]) -> ReadTable:
    is_workbook = data.startswith(b"PK\x03\x04")
    if not is_workbook and len(data) < _SMALL_TEXT_BYTES:
        return read_table(data, table, row)
    size = _unpacked_size(data, table) if is_workbook else len(data)
    memory = min(_BASE_MEMORY_BYTES + _MEMORY_PER_BYTE * size, MOST_READER_BYTES)
    command = [sys.executable, "-P", "-m", __name__, str(memory)]
    with _readers:
        done = subprocess.run(command, input=pickle.dumps((data, table, row)), capture_output=True)
    if done.returncode:
        raise RequestEntityTooLarge(
            "The file takes too much memory or time to read. Delete any stray cells far from the table."
        )
    with collector_paused():
        answer: ReadTable | Exception = pickle.loads(done.stdout)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _unpacked_size(data: bytes, table: str) -> int:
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
        resource.setrlimit(kind, (most, most) if hard == resource.RLIM_INFINITY else (min(most, hard), hard))
    data, table, row = pickle.load(sys.stdin.buffer)
    answer: ReadTable | Exception
    try:
        answer = read_table(data, table, row)
    except InputError as error:
        answer = error
    except MemoryError:
        raise
    except BaseException as error:  # A panic of the workbook reader is no `Exception`.
        answer = InputError(Problem(f"cannot be read ({type(error).__name__}); save it again", table=table))
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
