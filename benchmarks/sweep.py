"""A sweep of the fleet's auction on one worker process and on two."""

import os
import subprocess
from collections.abc import Iterator
from typing import Any

from benchmarks.capacity import fleet_book
from benchmarks.measure import GRIDCLEAR, Disagreement, Finding, Inputs, fastest
from benchmarks.service import service
from gridclear_client import Client
from gridclear_schemas.hosting import SOLVE_QUEUE
from gridclear_stack.stack import Stack
from gridclear_store.broker import celery_app

_POINTS = 200


def _on(processes: int, stack: Stack, client: Client, case: dict[str, Any]) -> tuple[float, dict[str, Any]]:
    def study(points: int) -> int:
        axis = {
            "field": "zones.planning.net_cone",
            "how": "scale",
            "span": {"start": 0.8, "stop": 1.2, "count": points},
        }
        return client.wait(client.study({"kind": "sweep", "case": case, "vary": [axis]})).id

    command = [*GRIDCLEAR, "worker", "--queue", SOLVE_QUEUE, "--concurrency", str(processes)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env={**os.environ, **stack.env}, stdout=quiet, stderr=quiet) as worker:
        try:
            study(8)  # So that imports are not timed.
            seconds, job = fastest(lambda: study(_POINTS), repeats=1)
            return seconds, client.job_result(job)
        finally:
            worker.terminate()


def sweep(inputs: Inputs) -> Iterator[Finding]:
    with service() as (stack, players):
        # Only the workers that are started here may take points.
        celery_app(stack.env["GRIDCLEAR_BROKER_URL"]).control.cancel_consumer(SOLVE_QUEUE, reply=True, timeout=3)
        (one, first), (two, second) = (_on(count, stack, players.operator, fleet_book(inputs)) for count in (1, 2))
    if first != second or first["failed"]:
        raise Disagreement("the two sweeps differ, or a point failed")
    work = f"A sweep of {_POINTS} fleet auctions"
    yield Finding(work, f"two processes: {two:.1f} s", f"one: {one:.1f} s", f"{one / two:.2f} × as fast")
