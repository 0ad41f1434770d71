"""Time a sweep of 200 auctions on one worker process and on two: `python benchmarks/sweep_workers.py [CASE]`.

CASE is a `pjm-bra` file whose zones have `planning`. By default it is the full-size example.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gridclear
from gridclear_cli.embedded.stack import Stack, running_stack
from gridclear_cli.examples import pjm
from gridclear_client import Client
from gridclear_schemas.hosting import SOLVE_QUEUE
from gridclear_store.broker import celery_app


def seconds_on(processes: int, stack: Stack, case: gridclear.Case) -> float:
    def sweep(points: int) -> dict[str, object]:
        span = {"start": 0.8, "stop": 1.2, "count": points}
        axis = {"field": "zones.planning.net_cone", "how": "scale", "span": span}
        return {"kind": "sweep", "case": case, "vary": [axis]}

    command = [sys.executable, "-m", "gridclear_cli", "worker", "--queue", SOLVE_QUEUE, "--concurrency", str(processes)]
    with (
        subprocess.Popen(
            command, env={**os.environ, **stack.env}, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as worker,
        Client(stack.url, stack.operator_token) as client,
    ):
        try:
            client.wait(client.study(sweep(8)), timeout=300)  # So that imports are not timed.
            began = time.perf_counter()
            job = client.wait(client.study(sweep(200)))
            seconds = time.perf_counter() - began
            assert client.job_result(job.id)["failed"] == 0
            return seconds
        finally:
            worker.terminate()


def main() -> None:
    case = gridclear.load(sys.argv[1]) if sys.argv[1:] else gridclear.parse(pjm.full_size())
    with tempfile.TemporaryDirectory() as data, running_stack(Path(data)) as stack:
        # Only the workers that are started here may take points.
        celery_app(stack.env["GRIDCLEAR_BROKER_URL"]).control.cancel_consumer(SOLVE_QUEUE, reply=True, timeout=3)
        one, two = (seconds_on(processes, stack, case) for processes in (1, 2))
    print(f"200 points: {one:.1f} s on one process, {two:.1f} s on two; {one / two:.2f} times as fast.")


if __name__ == "__main__":
    main()
