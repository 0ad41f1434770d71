"""`gridclear demo`: real servers, real requests, and results read back from the database."""

import sys
import tempfile
from pathlib import Path
from typing import Any

from gridclear.registry import kind_named
from gridclear_cli.embedded.stack import running_stack, stopping_on_signals
from gridclear_cli.examples import pjm
from gridclear_cli.playing import Players
from gridclear_cli.terminal import print_report

Document = dict[str, Any]


def run_demo() -> None:
    print("Starting Postgres, Valkey, the API and the Celery workers ...", file=sys.stderr)
    with (
        stopping_on_signals(),
        tempfile.TemporaryDirectory(prefix="gridclear-demo-") as data,
        running_stack(Path(data)) as stack,
    ):
        players = Players(stack.url, stack.operator_token)
        _election(players)
        _full_size(players)
    print("\nEverything has stopped. Next: `gridclear example election my-case`, or `gridclear up`.", flush=True)


def _play(players: Players, title: str, case: Document) -> Any:
    print(f"\n{'=' * len(title)}\n{title}\n{'=' * len(title)}", flush=True)
    operator, auction = players.operator, players.set_up(title, case)
    operator.open(auction.id)
    senders = players.bid(auction, case)
    sent = " and ".join(f"{len(case.get(table, ())):,} {table}" for table in auction.tables)
    print(f"{senders} participants sent {sent} over HTTP. The operator closes and clears.", flush=True)
    operator.close(auction.id)
    job = operator.wait(operator.clear(auction.id), timeout=300)
    print(f"Job {job.id} {job.state}: " + " → ".join(f"{step.name} {step.seconds:.2f} s" for step in job.steps))
    operator.publish(auction.id)
    return kind_named(auction.kind).result.model_validate(operator.results(auction.id))


def _election(players: Players) -> None:
    result = _play(players, "PJM: the election model's worked example (LS Power, 2017)", pjm.election())
    rto = result.zones["RTO"]
    prices = [rto.competitive_price, rto.subsidized_price, *(step.price for step in rto.steps)]
    print("\nPrice, $/MW-day: " + " → ".join(f"${price:.2f}" for price in prices))
    print(f"The cost to load stays at ${result.cost_to_load:,.0f}.")
    print_report(result, only=["election_steps"])
    print()
    for step in rto.steps:
        for name in step.removed:
            print(f"Why {name} left: {result.awards[name].reason}")


def _full_size(players: Players) -> None:
    title = "PJM: the published 2021/2022 parameters in 15 zones, with synthetic offers"
    print_report(_play(players, title, pjm.full_size()), only=["summary", "zones"])
