"""Start, watch and stop every role."""

import fcntl
import os
import shutil
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from gridclear_schemas.hosting import AUCTION_QUEUE, SOLVE_QUEUE
from gridclear_stack.errors import StackError
from gridclear_stack.processes import Process
from gridclear_stack.servers import Postgres, Valkey, postgres_url

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_RUNTIME_PREFIX = "gridclear-run-"
_WORKER_GRACE_SECONDS = 5


class _InUse(StackError):
    """Another process holds the data folder's lock."""


@dataclass(frozen=True)
class Stack:
    url: str
    operator_token: str
    env: Mapping[str, str]
    """The settings of its roles."""
    postgres: Postgres
    valkey: Valkey
    roles: Mapping[str, Process]
    data: Path

    def revive(self) -> list[str]:
        """Start again whatever has died, and return the names."""
        dead = [
            each for each in (self.postgres.process, self.valkey.process, *self.roles.values()) if not each.is_alive
        ]
        for process in dead:
            process.reap(0)
            {"Postgres": self.postgres.start, "Valkey": self.valkey.start}.get(process.name, process.start)()
        return [process.name for process in dead]

    def is_ready(self) -> bool:
        try:
            return httpx.get(f"{self.url}/readyz", trust_env=False, timeout=10).status_code == 200
        except httpx.TransportError:
            return False


@contextmanager
def running_stack(data: Path, port: int = 0, settings: Mapping[str, str] | None = None) -> Iterator[Stack]:
    """The stack on loopback. Port 0 takes a free one."""
    with ExitStack() as cleanup:
        data = data.absolute()
        logs = _claim_folder(data, cleanup)
        listener = cleanup.enter_context(_listen(port))
        runtime = _runtime_folder(data, cleanup)
        postgres = Postgres(data / "postgres", runtime, logs / "postgres.log")
        valkey = Valkey(runtime, logs / "valkey.log")
        env = {"GRIDCLEAR_DATABASE_URL": postgres.url, "GRIDCLEAR_BROKER_URL": valkey.url, **(settings or {})}

        def role(name: str, *arguments: str, **options: object) -> Process:
            command = [sys.executable, "-m", "gridclear_cli", *arguments]
            return Process(
                name, command, logs / f"{name}.log", {**os.environ, **env}, options={"cwd": runtime, **options}
            )

        roles = {
            "api": role("api", "serve", "--fd", str(listener.fileno()), pass_fds=[listener.fileno()]),
            "worker": role("worker", "worker", "--queue", AUCTION_QUEUE),
            "solver": role("solver", "worker", "--queue", SOLVE_QUEUE),
            "scheduler": role("scheduler", "scheduler"),
        }
        for name in ("worker", "solver"):
            # Asked politely, an orphan would first finish a long solve that it can no longer store.
            roles[name].orphan_signal = signal.SIGKILL
        cleanup.callback(_stop, list(roles.values()), [valkey.process, postgres.process])
        valkey.start()
        postgres.start()
        token = _prepare_database(postgres.url, data / "operator.token")
        for process in roles.values():
            process.start()
        stack = Stack(f"http://127.0.0.1:{listener.getsockname()[1]}", token, env, postgres, valkey, roles, data)
        roles["api"].wait_until(lambda: _all_alive(roles) and stack.is_ready())
        yield stack


@contextmanager
def running_database(data: Path) -> Iterator[str]:
    """The URL of a data folder's database: that of the stack which is using it, or else of a server started here."""
    with ExitStack() as cleanup:
        data = data.absolute()
        try:
            logs = _claim_folder(data, cleanup)
        except _InUse:
            if not (data / "runtime").is_symlink():
                raise
            url = postgres_url((data / "runtime").readlink())
        else:
            postgres = Postgres(data / "postgres", _runtime_folder(data, cleanup), logs / "postgres.log")
            cleanup.callback(_stop, [], [postgres.process])
            postgres.start()
            url = postgres.url
        yield url


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """The first signal to stop unwinds the program as Ctrl-C does. Later ones must not cut the clean-up short."""

    def interrupt(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in _STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _all_alive(roles: Mapping[str, Process]) -> bool:
    for process in roles.values():
        if not process.is_alive:
            raise process.failure("did not start")
    return True


def _claim_folder(data: Path, cleanup: ExitStack) -> Path:
    try:
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
        (data / "logs").mkdir(mode=0o700, exist_ok=True)
        lock = cleanup.enter_context((data / "lock").open("w"))
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise _InUse(f"Another gridclear is using {data}.") from None
    except OSError as error:
        raise StackError(f"Cannot use {data} as the data folder: {error.strerror}.") from None
    return data / "logs"


def _listen(port: int) -> socket.socket:
    """The parent holds the port, so that it survives a restart of the API."""
    deadline = time.monotonic() + 3
    while True:
        try:
            return socket.create_server(("127.0.0.1", port), backlog=1024)
        except OSError as error:
            # After a kill -9, the old API is still closing.
            if time.monotonic() > deadline:
                raise StackError(
                    f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Choose another."
                ) from None
            time.sleep(0.1)


def _runtime_folder(data: Path, cleanup: ExitStack) -> Path:
    """A socket's path must be short, and `nobody` must reach it, so this lies in /tmp and not beside the data."""
    note = data / "runtime"
    if note.is_symlink() and note.readlink().name.startswith(_RUNTIME_PREFIX):
        shutil.rmtree(note.readlink(), ignore_errors=True)
    note.unlink(missing_ok=True)
    runtime = Path(tempfile.mkdtemp(prefix=_RUNTIME_PREFIX, dir="/tmp"))
    cleanup.callback(shutil.rmtree, runtime, ignore_errors=True)
    note.symlink_to(runtime)
    cleanup.callback(note.unlink, missing_ok=True)
    return runtime


def _prepare_database(url: str, token_file: Path) -> str:
    from gridclear import hosting
    from gridclear_store import access
    from gridclear_store.database import Database
    from gridclear_store.migrate import migrate

    database = Database(url, hosting)
    try:
        migrate(database)
        token = token_file.read_text().strip() if token_file.exists() else ""
        if access.authenticate(database, token) is None:
            token = access.new_token()
            with database.transaction("command line") as tx:
                access.grant(tx, "operator", "operator", token)
            token_file.touch(mode=0o600)
            token_file.write_text(f"{token}\n")
        return token
    finally:
        database.close()


def _stop(roles: list[Process], servers: list[Process]) -> None:
    """A step that is cut short is taken back at the next start."""
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        for process in roles:
            process.ask_to_stop()
        deadline = time.monotonic() + _WORKER_GRACE_SECONDS
        for process in roles:
            process.reap(max(0, deadline - time.monotonic()))
        for process in servers:
            process.ask_to_stop()
            process.reap()
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
