"""A backup restores to a record that passes the audit, and to a service that goes on."""

import json
import os
import stat
import subprocess

import pytest

from gridclear_client import Client
from gridclear_stack.stack import running_stack
from tests.house import ASH


@pytest.fixture(scope="module")
def auctions(own_house):
    """One published, and one open with a bid."""
    published, is_open = own_house.auction("published"), own_house.auction("open")
    own_house.participant("Ash").submit(is_open, ASH)
    return published, is_open


@pytest.fixture
def head(own_house, auctions):
    return list(own_house.operator.events())[-1].hash


def test_a_backup_of_a_running_service_restores_to_one_that_goes_on(
    own_stack, own_house, auctions, head, command, tmp_path
):
    published, is_open = auctions
    command("backup", "kept.dump", "--data-dir", own_stack.data)
    assert stat.S_IMODE((tmp_path / "kept.dump").stat().st_mode) == 0o600
    assert "exists already" in command("backup", "kept.dump", "--data-dir", own_stack.data, status=2).stderr
    command("restore", "kept.dump", "--data-dir", "new")
    assert "holds a database already" in command("restore", "kept.dump", "--data-dir", "new", status=2).stderr
    command("audit", "--data-dir", "new", "--head", head)
    with running_stack(tmp_path / "new") as restored:
        operator, ash = (Client(restored.url, own_house.token_of(who)) for who in ("operator", "Ash"))
        assert operator.results(published) == own_house.operator.results(published)
        assert ash.submit(is_open, [ASH[0] | {"mw": 110}]).version == 2
        operator.close(is_open)
        assert operator.job_result(operator.wait(operator.clear(is_open), timeout=120).id)["cleared_mw"] == 110
    assert json.loads(command("audit", "--data-dir", "new", "--json").stdout)["checked"]["jobs"] == 2


def test_a_damaged_backup_leaves_no_database(own_stack, auctions, command, tmp_path):
    command("backup", "kept.dump", "--data-dir", own_stack.data)
    (tmp_path / "half.dump").write_bytes((tmp_path / "kept.dump").read_bytes()[:-2000])
    assert "pg_restore: error" in command("restore", "half.dump", "--data-dir", "new", status=1).stderr
    assert list((tmp_path / "new").iterdir()) == []


def test_a_production_database_moves_with_pg_dump_and_pg_restore(own_stack, own_house, head, command, tmp_path):
    empty, file = own_house.new_database(), tmp_path / "gridclear.dump"
    dump = ["--format=custom", "--file", file, own_house.database_url]
    subprocess.run([own_stack.postgres.bin / "pg_dump", *dump], check=True)
    restore = ["--no-owner", "--single-transaction", "--dbname", empty, file]
    subprocess.run([own_stack.postgres.bin / "pg_restore", *restore], check=True)
    assert head in command("audit", env={**os.environ, "GRIDCLEAR_DATABASE_URL": empty}).stdout
