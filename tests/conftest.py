import subprocess
import sys

import pytest

from gridclear_stack.stack import running_stack
from tests.house import House

# The secrecy walk tries every route with no token. The limit on such requests has tests of its own.
_SETTINGS = {"GRIDCLEAR_ANONYMOUS_REQUESTS_PER_SECOND": "100000"}


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """Real Postgres, Valkey, API, workers and scheduler. The short lease keeps the tests of lost work short."""
    with running_stack(
        tmp_path_factory.mktemp("stack"), settings=_SETTINGS | {"GRIDCLEAR_LEASE_SECONDS": "3"}
    ) as stack:
        yield stack


@pytest.fixture(scope="session")
def house(stack):
    return House(stack.url, stack.operator_token, stack.env["GRIDCLEAR_DATABASE_URL"])


@pytest.fixture(scope="module")
def own_stack(request, tmp_path_factory):
    """A stack for one module, which may kill, fill or audit it. The module's `SETTINGS` configure it."""
    settings = _SETTINGS | getattr(request.module, "SETTINGS", {})
    with running_stack(tmp_path_factory.mktemp("own"), settings=settings) as stack:
        yield stack


@pytest.fixture(scope="module")
def own_house(own_stack):
    return House(own_stack.url, own_stack.operator_token, own_stack.env["GRIDCLEAR_DATABASE_URL"])


@pytest.fixture
def command(tmp_path):
    def run(*arguments, status=0, env=None):
        line = [sys.executable, "-m", "gridclear_cli", *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, text=True, cwd=tmp_path, env=env, timeout=240)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run
