"""`gridclear demo`: real servers, real requests, and results read back from the database."""

import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from gridclear.examples import energy, isone, nyiso, pjm
from gridclear.registry import kind_named
from gridclear_cli.terminal import print_report, print_tables
from gridclear_schemas.api import Job
from gridclear_schemas.nyiso.enrollments import enrollment_table
from gridclear_stack.playing import Players
from gridclear_stack.stack import running_stack, stopping_on_signals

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
        _forward_capacity(players)
        _special_case_resources(players)
        _energy(players)
    print("\nEverything has stopped. Next: `gridclear example election my-case`, or `gridclear up`.", flush=True)


def _announce(title: str) -> None:
    print(f"\n{'=' * len(title)}\n{title}\n{'=' * len(title)}", flush=True)


def _tell(job: Job) -> None:
    print(f"Job {job.id} {job.state}: " + " → ".join(f"{step.name} {step.seconds:.2f} s" for step in job.steps))


def _play(players: Players, title: str, case: Document) -> Any:
    _announce(title)
    operator, auction = players.operator, players.set_up(title, case)
    operator.open(auction.id)
    senders = players.bid(auction, case)
    sent = " and ".join(f"{len(case.get(table, ())):,} {table}" for table in auction.tables if table in case)
    print(f"{senders} participants sent {sent} over HTTP. The operator closes and clears.", flush=True)
    operator.close(auction.id)
    _tell(operator.wait(operator.clear(auction.id), timeout=300))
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


def _forward_capacity(players: Players) -> None:
    title = "ISO New England: out-of-market entry triggers the Alternative Price Rule (synthetic bids)"
    print_report(_play(players, title, isone.fca()), only=["summary", "triggers", "rounds"])


def _special_case_resources(players: Players) -> None:
    _announce("NYISO: the offer floor test of new Special Case Resources")
    operator = players.operator
    operator.post_forecast({"monthly_forecast": nyiso.forecast(datetime.now(UTC).date().isoformat())})
    with players.participant("Flex Demand") as aggregator:
        _tell(aggregator.wait(aggregator.enroll(nyiso.scr_floor()["enrollments"]), timeout=300))
        print_tables([enrollment_table(aggregator.enrollments())])
    print(f"\nFound not exempt: {operator.enrollment_totals().not_exempt_mw:,.1f} MW.")
    title = "NYISO: the spot auction, where an aggregator offers under its floor (synthetic offers)"
    print_report(_play(players, title, nyiso.spot()), only=["zones", "penalties", "shortfalls", "durations"])


def _energy(players: Players) -> None:
    title = "Energy: a block-loaded unit behind a full line, under four pricing rules (PJM, 2017)"
    print_report(_play(players, title, energy.three_bus()), only=["pricing_rules", "prices"])
