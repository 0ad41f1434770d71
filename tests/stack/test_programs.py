"""Where the servers come from, on a machine that is made of scripts."""

import os
import shutil

import pytest

from gridclear_stack import advice, leftovers, programs
from gridclear_stack.errors import StackError
from gridclear_stack.programs import Version, find_broker, find_postgres, version_for_new

COPY = shutil.which("cp")


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def postgres(folder, major, tools=("initdb", "pg_dump", "pg_restore", "psql")):
    for tool in tools:
        script(folder / tool, "")
    return script(folder / "postgres", f"echo 'postgres (PostgreSQL) {major}.2 (Debian {major}.2-1)'")


def broker(folder, name, major):
    return script(folder / name, f"echo 'Server v={major}.0.1 sha=00000000:0'")


@pytest.fixture(autouse=True)
def path(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("GRIDCLEAR_", "MAMBA_", "CONDA_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("GRIDCLEAR_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(programs, "_POSTGRES_FOLDERS", (f"{tmp_path.relative_to('/')}/debian/*/bin",))
    monkeypatch.setattr(leftovers, "_find", lambda *_: None)
    return tmp_path / "bin"


@pytest.fixture(params=["micromamba", "mamba", "conda"])
def installer_calls(request, path, tmp_path):
    postgres(tmp_path / "build" / "bin", 18)
    broker(tmp_path / "build" / "bin", "valkey-server", 9)
    (calls := tmp_path / "calls").touch()
    script(path / request.param, f'echo "$@" >>{calls}; {COPY} -R {tmp_path}/build "$4"')
    return lambda: calls.read_text().splitlines()


def test_the_machines_own_programs_come_first(path, tmp_path, installer_calls):
    debians, redis = postgres(tmp_path / "debian/15/bin", 15), broker(path, "redis-server", 7)
    assert (found := find_postgres(version_for_new())).path == debians
    assert find_broker(found).path == redis
    on_the_path = postgres(path, 16)
    assert find_postgres(version_for_new()).path == on_the_path
    assert find_postgres(Version(15)).path == debians
    assert installer_calls() == []


def test_another_version_is_installed_once_from_conda_forge_alone(path, tmp_path, installer_calls, capsys):
    postgres(path, 15)
    prefix = tmp_path / "cache" / "postgresql-18"
    assert {find_postgres(Version(18)).path for _ in range(2)} == {prefix / "bin" / "postgres"}
    assert installer_calls() == [
        f"create --yes --prefix {prefix} --override-channels --channel conda-forge postgresql=18"
    ]
    assert capsys.readouterr().err.count("Installing conda-forge's postgresql=18") == 1


def test_a_broker_that_is_too_old_is_passed_over(path, tmp_path, installer_calls):
    postgres(path, 15)
    broker(path, "redis-server", 5)
    assert find_broker(find_postgres(version_for_new())).path == tmp_path / "cache/valkey-server/bin/valkey-server"


def test_a_setting_forbids_installing(installer_calls, monkeypatch):
    monkeypatch.setenv("GRIDCLEAR_INSTALL_SERVERS", "false")
    with pytest.raises(StackError, match="GRIDCLEAR_INSTALL_SERVERS forbids"):
        find_postgres(version_for_new())
    assert installer_calls() == []


def test_an_install_that_fails_leaves_nothing_to_be_found(path, tmp_path):
    postgres(tmp_path / "half" / "bin", 18)
    script(path / "conda", f'{COPY} -R {tmp_path}/half "$4"; exit 1')
    for _ in range(2):
        with pytest.raises(StackError, match="conda could not install postgresql=18"):
            find_postgres(version_for_new())


def test_the_message_says_why_each_postgres_is_unfit(path, tmp_path):
    old, lone = postgres(tmp_path / "debian/13/bin", 13), postgres(path, 16, tools=())
    with pytest.raises(StackError) as error:
        find_postgres(version_for_new())
    assert "gridclear needs Postgres 15 or later" in str(error.value)
    assert f"{lone} has no initdb beside it. {old} is version 13." in str(error.value)


@pytest.mark.parametrize(
    ("manager", "major", "command"),
    [
        ("apt-get", None, "sudo apt-get install postgresql redis-server"),
        ("apt-get", 18, "redis-server && sudo /usr/share/postgresql-common/pgdg/apt.postgresql.org.sh -i -v 18"),
        ("brew", 18, "brew install postgresql@18 valkey"),
        ("dnf", None, "sudo dnf install postgresql-server valkey"),
    ],
)
def test_with_no_installer_the_message_ends_in_the_systems_command(monkeypatch, manager, major, command):
    monkeypatch.setattr(advice.shutil, "which", lambda name, path=None: name if name == manager else None)
    monkeypatch.setattr(advice.os, "geteuid", lambda: 1000)
    with pytest.raises(StackError) as error:
        find_postgres(Version(major) if major else version_for_new())
    assert str(error.value).endswith(command)


def test_the_copy_that_came_with_the_first_release_serves_only_what_is_stored(tmp_path, monkeypatch):
    leftover = postgres(tmp_path / "wheel", 18)
    monkeypatch.setattr(leftovers, "postgres", lambda: leftover)
    assert find_postgres(Version(18, stored_in=tmp_path)).path == leftover
    with pytest.raises(StackError):
        find_postgres(version_for_new())
