"""`demo` and `up` leave nothing behind, however they end."""

import os
import re
import signal
import stat
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from gridclear.examples import pjm
from gridclear_client import Client
from tests.house import until


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def start():
    started = []

    def run(*arguments, **options):
        line = [sys.executable, "-m", "gridclear_cli", *map(str, arguments)]
        started.append(psutil.Popen(line, stdout=subprocess.PIPE, text=True, start_new_session=True, **options))
        return started[-1]

    yield run
    for process in started:
        if process.poll() is None:
            process.terminate()
        process.communicate()


def test_the_demo_plays_its_auctions_and_leaves_no_process(start):
    demo = start("demo")
    printed = demo.stdout.readline()
    children = demo.children(recursive=True)
    printed += demo.stdout.read()
    assert demo.wait() == 0
    assert "$40.00 → $39.49 → $39.75 → $40.00" in printed
    assert all(words in printed for words in ("Why H left", "Why G left", "synthetic", "ATSI-CLEVELAND"))
    assert all(words in printed for words in ("APR-1 raises the price to $4.190", "not exempt: 12.0 MW", "Penalties"))
    assert len(children) > 10
    assert not any(map(is_running, children))


@pytest.mark.parametrize("children_at_least", [2, 18])
def test_ctrl_c_leaves_no_process(start, children_at_least):
    demo = start("demo")
    children = until(lambda: len(found := demo.children(recursive=True)) >= children_at_least and found)
    os.killpg(demo.pid, signal.SIGINT)
    assert demo.wait(60) == 130
    assert not any(map(is_running, children))


def test_up_keeps_its_data_through_a_kill_and_locks_its_folder(start, command, tmp_path):
    data, url_of = tmp_path / "a folder with spaces", {}

    def up():
        process = start("up", "--data-dir", data, "--port", 0)
        url = re.search(r"http://[\d.:]+", process.stdout.readline())[0]
        url_of[process] = url
        return process, Client(url, (data / "operator.token").read_text())

    first, operator = up()
    assert stat.S_IMODE((data / "operator.token").stat().st_mode) == 0o600
    operator.register("Ash")
    monitor = command("token", "--role", "monitor", "--user", "Mo", "--data-dir", data).stdout.strip()
    assert Client(url_of[first], monitor).me().user == "Mo"
    assert "Another gridclear" in command("up", "--data-dir", data, "--port", 0, status=1).stderr
    children = first.children(recursive=True)
    first.kill()
    second, operator = up()
    assert [each.name for each in operator.participants()] == ["Ash"]
    until(lambda: not any(map(is_running, children)))
    children = second.children(recursive=True)
    second.terminate()
    assert second.wait(60) == 0
    assert not any(map(is_running, children))


def test_up_ignores_stray_servers_in_the_environment_and_says_so(start, tmp_path):
    names = ["CELERY_BROKER_URL", "CELERY_BROKER_WRITE_URL", "CELERY_RESULT_BACKEND", "GRIDCLEAR_BROKER_URL"]
    stray = dict.fromkeys(names, f"redis+socket://{tmp_path}/stray")
    up = start("up", "--data-dir", tmp_path / "data", "--port", 0, env=os.environ | stray, stderr=subprocess.PIPE)
    url = re.search(r"http://[\d.:]+", up.stdout.readline())[0]
    operator = Client(url, (tmp_path / "data" / "operator.token").read_text())
    assert operator.wait(operator.study(pjm.election()), timeout=120).state == "succeeded"
    up.terminate()
    assert re.findall(r"(\w+) is ignored", up.communicate()[1]) == names
