"""The demo: real servers, real requests, and results read back from the database."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from gridclear.examples import energy, isone, nyiso, pjm
from gridclear.registry import kind_named
from gridclear_schemas.api import Job
from gridclear_schemas.base import Report, Table
from gridclear_schemas.hosting import Document
from gridclear_schemas.nyiso.enrollments import enrollment_table
from gridclear_stack.playing import Players


@dataclass(frozen=True)
class Heading:
    title: str


@dataclass(frozen=True)
class Excerpt:
    report: Report
    tables: Sequence[str]


Shown = str | Heading | Table | Excerpt


def play_demo(players: Players) -> Iterator[Shown]:
    """What there is to show, as it happens."""
    for scene in (_election, _full_size, _forward_capacity, _special_case_resources, _energy):
        yield from scene(players)


def _steps(job: Job) -> str:
    return f"Job {job.id} {job.state}: " + " → ".join(f"{step.name} {step.seconds:.2f} s" for step in job.steps)


def _play(players: Players, title: str, case: Document) -> Generator[Shown, None, Any]:
    yield Heading(title)
    operator, auction = players.operator, players.set_up(title, case)
    operator.open(auction.id)
    senders = players.bid(auction, case)
    sent = " and ".join(f"{len(case.get(table, ())):,} {table}" for table in auction.tables if table in case)
    yield f"{senders} invited participants sent {sent} over HTTP. The operator closes and clears."
    operator.close(auction.id)
    yield _steps(operator.wait(operator.clear(auction.id), timeout=300))
    operator.publish(auction.id)
    return kind_named(auction.kind).result.model_validate(operator.results(auction.id))


def _election(players: Players) -> Iterator[Shown]:
    result = yield from _play(players, "PJM: the election model's worked example (LS Power, 2017)", pjm.election())
    rto = result.zones["RTO"]
    prices = [rto.competitive_price, rto.subsidized_price, *(step.price for step in rto.steps)]
    yield "\nPrice, $/MW-day: " + " → ".join(f"${price:.2f}" for price in prices)
    yield f"The cost to load stays at ${result.cost_to_load:,.0f}."
    yield Excerpt(result, ["election_steps"])
    yield ""
    yield from (f"Why {name} left: {result.awards[name].reason}" for step in rto.steps for name in step.removed)


def _full_size(players: Players) -> Iterator[Shown]:
    title = "PJM: the published 2021/2022 parameters in 15 zones, with synthetic offers"
    result = yield from _play(players, title, pjm.full_size())
    yield Excerpt(result, ["summary", "zones"])


def _forward_capacity(players: Players) -> Iterator[Shown]:
    title = "ISO New England: out-of-market entry triggers the Alternative Price Rule (synthetic bids)"
    result = yield from _play(players, title, isone.fca())
    yield Excerpt(result, ["summary", "triggers", "rounds"])


def _special_case_resources(players: Players) -> Iterator[Shown]:
    yield Heading("NYISO: the offer floor test of new Special Case Resources")
    operator = players.operator
    operator.post_forecast({"monthly_forecast": nyiso.forecast(datetime.now(UTC).date().isoformat())})
    with players.participant("Flex Demand") as aggregator:
        yield _steps(aggregator.wait(aggregator.enroll(nyiso.scr_floor()["enrollments"]), timeout=300))
        yield enrollment_table(aggregator.enrollments())
    yield f"\nFound not exempt: {operator.enrollment_totals().not_exempt_mw:,.1f} MW."
    title = "NYISO: the spot auction, where an aggregator offers under its floor (synthetic offers)"
    result = yield from _play(players, title, nyiso.spot())
    yield Excerpt(result, ["zones", "penalties", "shortfalls", "durations"])


def _energy(players: Players) -> Iterator[Shown]:
    title = "Energy: a block-loaded unit behind a full line, under four pricing rules (PJM, 2017)"
    result = yield from _play(players, title, energy.three_bus())
    yield Excerpt(result, ["pricing_rules", "prices"])
