"""`gridclear up` is itself killed."""

import re
import subprocess
import sys

import psutil

import gridclear
from gridclear.examples import pjm
from gridclear_client import Client
from tests.cli.test_embedded import is_running
from tests.house import until


def test_up_finishes_the_job_that_its_own_kill_cut_short(tmp_path, request, command):
    def up():
        line = [sys.executable, "-m", "gridclear_cli", "up", "--data-dir", tmp_path / "data", "--port", "0"]
        process = psutil.Popen(line, stdout=subprocess.PIPE, text=True)
        request.addfinalizer(lambda: process.poll() is None and (process.terminate(), process.communicate()))
        url = re.search(r"http://[\d.:]+", process.stdout.readline())[0]
        return process, Client(url, (tmp_path / "data" / "operator.token").read_text())

    first, operator = up()
    children = first.children(recursive=True)
    jobs = [operator.study(pjm.full_size()) for _ in range(4)]
    until(lambda: operator.job(jobs[0].id).state != "queued")
    first.kill()
    _, operator = up()
    expected = gridclear.run(pjm.full_size()).to_dict()
    assert [operator.job_result(operator.wait(job, timeout=180).id) for job in jobs] == [expected] * 4
    assert not any(map(is_running, children))
    command("audit", "--data-dir", "data")
