"""A data folder's database as one file, in `pg_dump`'s custom format."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from gridclear_schemas.errors import InputError, Problem
from gridclear_stack.errors import StackError
from gridclear_stack.servers import postgres_programs
from gridclear_stack.stack import running_database


def _run(program: str, url: str, *arguments: str | Path) -> None:
    command = [postgres_programs() / program, "--no-owner", "--no-privileges", "--dbname", url, *arguments]
    done = subprocess.run(command, env={"LC_ALL": "C"}, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise StackError(done.stderr.strip().partition("\n")[0] or f"{program} was stopped.")


def back_up(data: Path, file: Path) -> None:
    """The file appears whole or not at all, and only its owner can read it: it holds sealed bids."""
    if file.exists():
        raise InputError(Problem("exists already; name a new file", file=str(file)))
    try:
        with running_database(data) as url, tempfile.NamedTemporaryFile(dir=file.parent, delete=False) as partial:
            try:
                _run("pg_dump", url, "--format=custom", "--file", partial.name)
                os.fsync(partial.fileno())
                Path(partial.name).rename(file)
            finally:
                Path(partial.name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(Problem(f"cannot be written: {error.strerror}", file=str(file))) from None


def restore(file: Path, data: Path) -> None:
    """Never over a database that exists. A restore that fails leaves none."""
    if not file.is_file():
        raise InputError(Problem("is not a file", file=str(file)))
    if (data / "postgres").exists():
        raise InputError(Problem("holds a database already; restore into a new folder", file=str(data)))
    # Beside its place first, so that `gridclear up` never meets an empty or half-filled database.
    staging = data / "restoring"
    shutil.rmtree(staging, ignore_errors=True)
    try:
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
        with running_database(staging) as url:
            _run("pg_restore", url, "--single-transaction", file.absolute())
        (staging / "postgres").rename(data / "postgres")
    except OSError as error:
        raise StackError(f"Cannot use {data} as the data folder: {error.strerror}.") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
