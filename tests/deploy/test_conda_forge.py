"""conda-forge's servers, installed for real into a new cache, beside the machine's own."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from gridclear_client import Client
from gridclear_stack.stack import running_stack
from tests.house import House

MICROMAMBA = shutil.which("micromamba")
pytestmark = pytest.mark.skipif(not MICROMAMBA, reason="micromamba is not on the PATH")


@pytest.fixture
def cache(monkeypatch):
    """Outside the tests' own folder, which `nobody` cannot read."""
    with tempfile.TemporaryDirectory(prefix="gridclear-cache-", dir="/tmp") as folder:
        Path(folder).chmod(0o755)
        monkeypatch.setenv("GRIDCLEAR_CACHE_DIR", folder)
        yield Path(folder)


def major_of(data):
    return int((data / "postgres" / "PG_VERSION").read_text())


def test_a_folder_keeps_its_version_and_a_backup_moves_between_versions(cache, command, tmp_path, monkeypatch):
    (only_the_installer := tmp_path / "bin").mkdir()
    (only_the_installer / "micromamba").symlink_to(MICROMAMBA)
    with monkeypatch.context() as bare:
        bare.setenv("PATH", str(only_the_installer))
        bare.setenv("GRIDCLEAR_POSTGRES_VERSION", "18")
        assert "Installing conda-forge's valkey-server" in command("servers").stderr
        assert "Installing" not in command("servers").stderr
        with running_stack(tmp_path / "18") as stack:
            assert stack.valkey.process.command[0].is_relative_to(cache)
            house = House(stack.url, stack.operator_token, None)
            results = house.operator.results(auction := house.auction("published"))
            head = list(house.operator.events())[-1].hash

    command("backup", "18.dump", "--data-dir", "18")
    source = "18.dump"
    for major in (15, 18):
        env = {**os.environ, "GRIDCLEAR_POSTGRES_VERSION": str(major)}
        command("restore", source, "--data-dir", f"to {major}", env=env)
        assert major_of(tmp_path / f"to {major}") == major
        command("backup", source := f"from {major}.dump", "--data-dir", f"to {major}")
    command("audit", "--data-dir", "to 18", "--head", head)
    with running_stack(tmp_path / "to 18") as stack:
        assert Client(stack.url, house.token_of("operator")).results(auction) == results
