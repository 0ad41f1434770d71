"""Start, watch and stop every role."""

import os
import signal
import socket
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from gridclear_schemas.hosting import AUCTION_QUEUE, SOLVE_QUEUE
from gridclear_stack import administration, folder
from gridclear_stack.errors import StackError
from gridclear_stack.processes import Process, stop
from gridclear_stack.programs import find_broker
from gridclear_stack.servers import Postgres, Valkey
from gridclear_store.settings import Settings
from gridclear_store.signing import key_in

_ROLES_GRACE_SECONDS = 5
_SERVER_VARIABLES = ("GRIDCLEAR_DATABASE_URL", "GRIDCLEAR_BROKER_URL", "CELERY_")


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

    @property
    def separates_duties(self) -> bool:
        return Settings.read(database_url=self.postgres.url, broker_url=self.valkey.url).separate_duties

    def revive(self) -> list[str]:
        """Start again whatever has died, and return the names."""
        starts = [(each.process, each.start) for each in (self.postgres, self.valkey)]
        starts += [(each, each.start) for each in self.roles.values()]
        dead = [(process.name, start) for process, start in starts if not process.is_alive]
        for _, start in dead:
            start()
        return [name for name, _ in dead]

    def keep_alive(self) -> Iterator[str]:
        """For good, the name of each process that had to be started again."""
        while True:
            time.sleep(1)
            yield from self.revive()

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
        runtime, logs = folder.claim(data, cleanup), data / folder.LOGS
        listener = cleanup.enter_context(_listen(port))
        postgres = Postgres(data / folder.CLUSTER, runtime, logs / "postgres.log")
        valkey = Valkey(find_broker(postgres.program), runtime, logs / "valkey.log")
        # A bad setting is refused here, in words, and not in a role's log.
        Settings.read(database_url=postgres.url, broker_url=valkey.url)
        key_in(key_file := administration.key_file(data))
        env = {
            "GRIDCLEAR_DATABASE_URL": postgres.url,
            "GRIDCLEAR_BROKER_URL": valkey.url,
            "GRIDCLEAR_SIGNING_KEY_FILE": str(key_file),
            **(settings or {}),
        }
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(_SERVER_VARIABLES)}

        def role(name: str, *arguments: str, **options: object) -> Process:
            command = [sys.executable, "-m", "gridclear_cli", *arguments]
            return Process(
                name, command, logs / f"{name}.log", {**inherited, **env}, options={"cwd": runtime, **options}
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
        cleanup.callback(stop, [valkey.process, postgres.process])
        # A step that is cut short is taken back at the next start.
        cleanup.callback(stop, list(roles.values()), _ROLES_GRACE_SECONDS)
        valkey.start()
        postgres.start()
        token = administration.prepare(postgres.url, data / folder.TOKEN_FILE)
        for process in roles.values():
            process.start()
        stack = Stack(f"http://127.0.0.1:{listener.getsockname()[1]}", token, env, postgres, valkey, roles, data)
        roles["api"].wait_until(lambda: _all_alive(roles) and stack.is_ready())
        yield stack


def ignored_variables() -> list[str]:
    """Those that would point the roles to other servers than the stack's own, or configure Celery behind it."""
    return sorted(name for name, value in os.environ.items() if value and name.startswith(_SERVER_VARIABLES))


def _all_alive(roles: Mapping[str, Process]) -> bool:
    for process in roles.values():
        if not process.is_alive:
            raise process.failure("did not start")
    return True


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
