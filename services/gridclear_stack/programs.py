"""Where the servers' programs come from: the machine, then the cache, and else conda-forge."""

import os
import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gridclear_stack import conda, leftovers
from gridclear_stack.advice import install_command
from gridclear_stack.errors import StackError
from gridclear_stack.processes import Account
from gridclear_stack.settings import OLDEST_POSTGRES, ProgramSettings

_OLDEST_BROKER = 6
_POSTGRES_TO_INSTALL = 18
_POSTGRES_TOOLS = ("initdb", "pg_dump", "pg_restore", "psql")
# Debian, the Postgres project's RPMs and Homebrew keep these off the PATH.
_POSTGRES_FOLDERS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql@*/bin",
    "usr/local/opt/postgresql@*/bin",
)


@dataclass(frozen=True)
class Program:
    path: Path
    major: int


@dataclass(frozen=True)
class Version:
    """The Postgres that something needs."""

    major: int
    or_later: bool = False
    stored_in: Path | None = None
    """The data folder or backup that needs it."""

    def admits(self, major: int) -> bool:
        return major >= self.major if self.or_later else major == self.major

    def __str__(self) -> str:
        return f"Postgres {self.major}{' or later' * self.or_later}"


def version_for_new(backup: Path | None = None) -> Version:
    """For a new data folder, which may be made from a backup."""
    chosen = ProgramSettings.read().postgres_version
    return Version(chosen or OLDEST_POSTGRES, or_later=not chosen, stored_in=backup)


def find_postgres(version: Version, account: Account | None = None) -> Program:
    """The server, with its tools beside it, which `account` can run."""
    settings, unfit = ProgramSettings.read(), []
    for path in _postgres_candidates(settings):
        major = _major(path, account)
        lacking = [tool for tool in _POSTGRES_TOOLS if not path.with_name(tool).exists()]
        if major is None:
            unfit.append(f"{path} cannot be run{f' as {account}' if account else ''}.")
        elif lacking:
            unfit.append(f"{path} has no {lacking[0]} beside it.")
        elif not version.admits(major):
            unfit.append(f"{path} is version {major}.")
        else:
            return Program(path, major)
    if version.stored_in and version.admits(leftovers.POSTGRES_MAJOR) and (leftover := leftovers.postgres()):
        return Program(leftover, leftovers.POSTGRES_MAJOR)

    major = _POSTGRES_TO_INSTALL if version.or_later else version.major
    is_usual_enough = version.or_later and version.major == OLDEST_POSTGRES and not unfit
    command = install_command(postgres=True, major=None if is_usual_enough else major, broker=not _broker(settings))
    lack = " ".join([f"{version.stored_in or 'gridclear'} needs {version}, which this machine lacks.", *unfit])
    path = _install("postgresql", major, settings, lack, command) / "postgres"
    if _major(path, account) != major:
        raise StackError(
            f"{path} cannot be run{f' as {account}' if account else ''}. Set GRIDCLEAR_CACHE_DIR to a folder"
            " that every account can read and run programs from."
        )
    return Program(path, major)


def find_broker(postgres: Program) -> Program:
    """Valkey or Redis, to run beside this Postgres."""
    settings = ProgramSettings.read()
    if found := _broker(settings):
        return found
    path = leftovers.valkey() if postgres.path == leftovers.postgres() else None
    if path is None:
        lack = f"gridclear needs Valkey, or Redis {_OLDEST_BROKER} or later, which this machine lacks."
        command = install_command(postgres=False, major=None, broker=True)
        path = _install("valkey-server", None, settings, lack, command) / "valkey-server"
    if (major := _major(path)) is None:
        raise StackError(f"{path} cannot be run.")
    return Program(path, major)


def _postgres_candidates(settings: ProgramSettings) -> Iterator[Path]:
    known = (folder for pattern in _POSTGRES_FOLDERS for folder in sorted(Path("/").glob(pattern), reverse=True))
    paths = _named(["postgres"], [*map(Path, os.get_exec_path()), *known, *conda.installed(_cache(settings))])
    # Postgres looks for its own files beside its real place, not beside a link to it.
    return iter(dict.fromkeys(path.resolve() for path in paths))


def _broker(settings: ProgramSettings) -> Program | None:
    folders = [*map(Path, os.get_exec_path()), *conda.installed(_cache(settings))]
    for path in _named(["valkey-server", "redis-server"], folders):
        if (major := _major(path) or 0) >= _OLDEST_BROKER:
            return Program(path, major)
    return None


def _cache(settings: ProgramSettings) -> Path:
    return settings.cache_dir.expanduser().absolute()


def _named(names: list[str], folders: list[Path]) -> Iterator[Path]:
    paths = (folder.absolute() / name for folder in folders for name in names)
    return (path for path in paths if os.access(path, os.X_OK) and path.is_file())


def _major(path: Path, account: Account | None = None) -> int | None:
    """As in "postgres (PostgreSQL) 15.19" and "Valkey server v=9.1.0". None if it does not run."""
    try:
        options = account.options if account else {}
        done = subprocess.run([path, "--version"], capture_output=True, cwd="/", timeout=60, **options)
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(rb"(?:\) |v=)(\d+)", done.stdout)
    return int(found[1]) if found else None


def _install(package: str, major: int | None, settings: ProgramSettings, lack: str, command: str | None) -> Path:
    by_hand = f"Run:\n    {command}" if command else "Install it with this system's package manager."
    if not settings.install_servers:
        raise StackError(f"{lack} GRIDCLEAR_INSTALL_SERVERS forbids installing it. {by_hand}")
    if (installer := conda.installer()) is None:
        raise StackError(f"{lack} With micromamba, mamba or conda it would be installed for you. {by_hand}")
    try:
        return conda.install(installer, package, major, _cache(settings))
    except StackError as error:
        raise StackError(f"{lack} {error} {by_hand}") from None
