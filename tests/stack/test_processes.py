"""A child's whole group ends with it, and nothing else does."""

import signal
import subprocess
import sys
from contextlib import ExitStack
from shutil import copytree

import psutil
import pytest

from gridclear_stack import folder
from gridclear_stack.processes import Process, stop
from tests.cli.test_embedded import is_running
from tests.house import until

STUBBORN = ["sh", "-c", "trap '' TERM; sleep 600 & sleep 600"]


@pytest.fixture
def bystander():
    with subprocess.Popen(["sleep", "600"], start_new_session=True) as process:
        yield process
        process.kill()


def test_what_ignores_the_request_to_stop_is_killed_with_its_children(tmp_path):
    (process := Process("stubborn", STUBBORN, tmp_path / "log")).start()
    child = psutil.Process(process.child.pid)
    sleepers = until(lambda: len(found := [each for each in child.children() if each.name() == "sleep"]) and found)
    stop([process], 0)
    until(lambda: not any(map(is_running, [child, *sleepers])))


def test_an_id_that_has_gone_to_another_process_is_not_signalled(tmp_path, bystander):
    (process := Process("brief", ["true"], tmp_path / "log")).start()
    process.child.wait()
    process.child.pid = bystander.pid
    stop([process])
    with pytest.raises(subprocess.TimeoutExpired):
        bystander.wait(0.2)


def test_a_child_ends_when_its_parent_is_killed(tmp_path):
    program = "from gridclear_stack.processes import *; (p := Process('', ['sleep', '600'], Path('log'))).start()"
    line = [sys.executable, "-c", f"{program}; print(p.child.pid, flush=True); time.sleep(600)"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, cwd=tmp_path) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    until(lambda: not is_running(child))


@pytest.mark.parametrize(("prefix", "status"), [([], -signal.SIGINT), (["nohup"], 0)])
def test_a_hang_up_stops_the_program_unless_it_runs_under_nohup(prefix, status):
    default = "signal.signal(signal.SIGHUP, signal.SIG_DFL)\n" * (not prefix)
    program = f"from gridclear_stack.processes import *\n{default}with stopping_on_signals(): signal.raise_signal(1)"
    assert subprocess.run([*prefix, sys.executable, "-c", program], capture_output=True).returncode == status


def test_a_workers_pool_that_dies_starts_again_while_the_other_works_on():
    pools = "dict.fromkeys('ab', lambda: (os.write(1, b'%d\\n' % os.getpid()), time.sleep(600)))"
    line = [sys.executable, "-c", f"from gridclear_workers.pools import *; run_pools({pools})"]
    with subprocess.Popen(line, stdout=subprocess.PIPE) as worker:
        try:
            first, second = (psutil.Process(int(worker.stdout.readline())) for _ in range(2))
            first.kill()
            third = psutil.Process(int(worker.stdout.readline()))
            assert is_running(second)
        finally:
            worker.kill()
    until(lambda: not any(map(is_running, (second, third))))


def test_a_copy_of_a_folder_in_use_leaves_the_originals_sockets_alone(tmp_path):
    with ExitStack() as cleanup:
        runtime = folder.claim(tmp_path / "data", cleanup)
        assert folder.claim(copytree(tmp_path / "data", tmp_path / "copy", symlinks=True), cleanup) != runtime
        assert runtime.exists()
