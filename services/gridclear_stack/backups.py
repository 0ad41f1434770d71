"""A data folder's database as one file, in `pg_dump`'s custom format."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from gridclear_schemas.errors import InputError, Problem
from gridclear_stack import administration, folder
from gridclear_stack.errors import StackError
from gridclear_stack.processes import stopping_on_signals
from gridclear_stack.programs import Program, Version, find_postgres, version_for_new
from gridclear_stack.servers import running_database, version_of
from gridclear_stack.settings import OLDEST_POSTGRES

# A backup starts with this word and its format's version, 1.N. For each N, the oldest Postgres that reads it.
_MAGIC = b"PGDMP\x01"
_READ_SINCE = {14: OLDEST_POSTGRES, 15: 16, 16: 17}
# From version 17, a script begins by setting this, which older servers do not know. It only restates the default.
_NEWER_SETTING = b"SET transaction_timeout = 0;\n"
_PORTABLE = ("--no-owner", "--no-privileges")


def back_up(data: Path, file: Path) -> None:
    """The file appears whole or not at all, and only its owner can read it: it holds sealed bids."""
    folder.require_database(data)
    if file.exists():
        raise InputError(Problem("exists already; name a new file", file=str(file)))
    tools = find_postgres(version_of(data / folder.CLUSTER))
    try:
        with (
            stopping_on_signals(),
            running_database(data) as url,
            tempfile.NamedTemporaryFile(dir=file.parent, delete=False) as partial,
        ):
            try:
                _run(tools, "pg_dump", *_PORTABLE, "--format=custom", "--file", partial.name, "--dbname", url)
                os.fsync(partial.fileno())
                Path(partial.name).rename(file)
            finally:
                Path(partial.name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(Problem(f"cannot be written: {error.strerror}", file=str(file))) from None


def restore(file: Path, data: Path) -> None:
    """Onto the Postgres of new folders, be it older or newer than the backup's. A restore that fails leaves nothing."""
    if (data / folder.CLUSTER).exists():
        raise InputError(Problem("holds a database already; restore into a new folder", file=str(data)))
    tools = find_postgres(_version_that_reads(file))
    # Beside its place first, so that `gridclear up` never meets an empty or half-filled database.
    staging = data / "restoring"
    shutil.rmtree(staging, ignore_errors=True)
    try:
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
        with stopping_on_signals(), running_database(staging, version_for_new(file)) as url:
            script = staging / "backup.sql"
            _run(tools, "pg_restore", *_PORTABLE, "--single-transaction", "--file", script, file.absolute())
            _blank_out(script, _NEWER_SETTING)
            _run(tools, "psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--file", script, "--dbname", url)
            administration.upgrade_tables(url)
        (staging / folder.CLUSTER).rename(data / folder.CLUSTER)
    except OSError as error:
        raise StackError(f"Cannot use {data} as the data folder: {error.strerror}.") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _version_that_reads(file: Path) -> Version:
    try:
        with file.open("rb") as backup:
            magic, minor = backup.read(len(_MAGIC)), int.from_bytes(backup.read(1))
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", file=str(file))) from None
    if magic != _MAGIC:
        raise InputError(Problem("is no backup from `gridclear backup` or `pg_dump --format=custom`", file=str(file)))
    return Version(_READ_SINCE.get(minor, max(_READ_SINCE.values())), or_later=True, stored_in=file)


def _blank_out(script: Path, line: bytes) -> None:
    """In the script's preamble, which comes before any data."""
    with script.open("r+b") as text:
        preamble = text.read(2048)
        text.seek(0)
        text.write(preamble.replace(line, b"\n" * len(line), 1))


def _run(postgres: Program, tool: str, *arguments: str | Path) -> None:
    command = [postgres.path.with_name(tool), *arguments]
    done = subprocess.run(command, env={"LC_ALL": "C"}, stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode:
        raise StackError(done.stderr.decode(errors="replace").strip().partition("\n")[0] or f"{tool} was stopped.")
