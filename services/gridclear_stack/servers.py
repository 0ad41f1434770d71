"""A private Postgres and a private Valkey or Redis, on sockets in a folder that nobody else can open."""

import os
import pwd
import shutil
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import quote

from gridclear_stack import folder, leftovers
from gridclear_stack.errors import StackError
from gridclear_stack.processes import Account, Process, stop
from gridclear_stack.programs import Program, Version, find_broker, find_postgres, version_for_new

_ROLE = "gridclear"
_SETTINGS = ("listen_addresses=", "log_min_error_statement=panic", "log_error_verbosity=terse", "max_connections=200")
# An open folder can be reached even by an account to which the folders above it are closed, as root's home is.
_THROUGH_A_DESCRIPTOR = ("/bin/sh", "-c", 'exec 8<. && cd / && exec "$@"', "sh")


def _postgres_url(runtime: Path) -> str:
    """The port is part of the socket's name. It is stated so that a PGPORT of the user's cannot change it."""
    return f"postgresql://{_ROLE}@/postgres?host={quote(str(runtime / 'postgres'), safe='/')}&port=5432"


def version_of(cluster: Path) -> Version:
    """Only the major version that made a cluster can open it."""
    if not cluster.exists():
        return version_for_new()
    try:
        return Version(int((cluster / "PG_VERSION").read_text()), stored_in=cluster.parent)
    except PermissionError:
        raise StackError(f"{cluster} belongs to another account. Run as that one, or as root.") from None
    except (OSError, ValueError):
        raise StackError(f"{cluster} is no whole database: its PG_VERSION cannot be read. Restore a backup.") from None


def _postgres_account(cluster: Path | None = None) -> Account | None:
    """Postgres will not run as root. Root runs it as the cluster's owner, and else as `nobody`."""
    if os.geteuid() != 0:
        return None
    if cluster and cluster.exists() and (owner := cluster.stat()).st_uid != 0:
        return Account(owner.st_uid, owner.st_gid)
    nobody = pwd.getpwnam("nobody")
    return Account(nobody.pw_uid, nobody.pw_gid)


class Postgres:
    def __init__(self, cluster: Path, runtime: Path, log: Path, version: Version | None = None) -> None:
        self._cluster, self._log, self._account = cluster, log, _postgres_account(cluster)
        self.program = find_postgres(version or version_of(cluster), self._account)
        self.bin, self.url = self.program.path.parent, _postgres_url(runtime)
        sockets = runtime / "postgres"
        sockets.mkdir()
        self._hand_over(sockets)
        if self._account:
            os.chown(runtime, 0, self._account.gid)
            runtime.chmod(0o710)
            if self.program.path == leftovers.postgres():
                self.bin = leftovers.copy_for_all(self.bin, runtime / "programs")
        self.process = self._process("postgres", cluster, ["-k", str(sockets), *(f"--{each}" for each in _SETTINGS)])

    def _hand_over(self, path: Path) -> None:
        """Postgres wants its folders to itself. One that was copied or unpacked may have lost its owner or mode."""
        path.chmod(0o700)
        if self._account and path.stat().st_uid != self._account.uid:
            for each in (*path.rglob("*"), path):
                os.chown(each, self._account.uid, self._account.gid, follow_symlinks=False)

    def _process(self, name: str, cluster: Path, arguments: list[str]) -> Process:
        command: list[str | Path] = [self.bin / name, "-D", cluster, *arguments]
        if self._account and sys.platform == "linux":
            command = [*_THROUGH_A_DESCRIPTOR, self.bin / name, "-D", "/proc/self/fd/8", *arguments]
        options = {"cwd": cluster, **(self._account.options if self._account else {})}
        return Process("Postgres", command, self._log, {"PATH": os.defpath, "LC_ALL": "C"}, signal.SIGINT, options)

    def start(self) -> None:
        if not self._cluster.exists():
            self._initialize()
        self._hand_over(self._cluster)
        self.process.start()
        # After a kill -9, the old server needs a moment to let go of the folder.
        self.process.wait_until(self._is_ready, retry_seconds=15)

    def _initialize(self) -> None:
        """In another folder first, so that an interrupted start leaves no half-made database."""
        fresh = self._cluster.with_name(f"{self._cluster.name}.new")
        shutil.rmtree(fresh, ignore_errors=True)
        fresh.mkdir()
        self._hand_over(fresh)
        options = ["-U", _ROLE, "--auth=trust", "--encoding=UTF8", "--locale=C", "--data-checksums"]
        initdb = self._process("initdb", fresh, options)
        try:
            initdb.start()
            if initdb.child is None or initdb.child.wait():
                raise initdb.failure("could not make its data folder")
        finally:
            initdb.reap(0)
        fresh.rename(self._cluster)

    def _is_ready(self) -> bool:
        try:
            lines = (self._cluster / "postmaster.pid").read_text().splitlines()
        except FileNotFoundError:
            return False
        child = self.process.child
        return child is not None and len(lines) > 7 and lines[0] == str(child.pid) and lines[7].strip() == "ready"


class Valkey:
    """Or Redis, which it speaks like. It keeps nothing on disk: it only wakes workers."""

    def __init__(self, program: Program, runtime: Path, log: Path) -> None:
        self.socket = runtime / "valkey.sock"
        self.url = f"redis+socket://{self.socket}"
        options = ["--port", "0", "--unixsocket", str(self.socket), "--unixsocketperm", "600", "--save", ""]
        self.process = Process("The broker", [program.path, *options, "--dir", runtime], log, {"LC_ALL": "C"})

    def start(self) -> None:
        self.process.start()
        self.process.wait_until(self._is_ready)

    def _is_ready(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.socket)) == 0


@contextmanager
def running_database(data: Path, version: Version | None = None) -> Iterator[str]:
    """The URL of a data folder's database: that of the stack which is using it, or else of a server started here."""
    with ExitStack() as cleanup:
        data = data.absolute()
        try:
            runtime = folder.claim(data, cleanup)
        except folder.InUse:
            if not (data / folder.RUNTIME).is_symlink():
                raise
            runtime = (data / folder.RUNTIME).readlink()
        else:
            postgres = Postgres(data / folder.CLUSTER, runtime, data / folder.LOGS / "postgres.log", version)
            cleanup.callback(stop, [postgres.process])
            postgres.start()
        yield _postgres_url(runtime)


def default_programs() -> list[Program]:
    """Those that a new data folder would run on. What is missing is installed, if it may be."""
    postgres = find_postgres(version_for_new(), _postgres_account())
    return [postgres, find_broker(postgres)]
