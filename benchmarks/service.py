"""The service, on its embedded servers on loopback. The offers are synthetic."""

import csv
import io
import json
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from decimal import Decimal
from http.client import HTTPConnection
from pathlib import Path

import psycopg
from pydantic import BaseModel, Field, TypeAdapter

from benchmarks.capacity import fleet_book, offline_run
from benchmarks.measure import Disagreement, Finding, Inputs, agree, fastest
from gridclear import hosting
from gridclear_stack.playing import Players
from gridclear_stack.stack import Stack, running_stack

_CONNECTIONS, _REQUESTS = 8, 200
_OWNERS = {f"unit {number}": f"owner {number}" for number in range(_CONNECTIONS)}
_ZONE = {"name": "RTO", "demand_curve": [{"mw": 100, "price": 300}, {"mw": 200, "price": 0}]}
_PARAMETERS = {"kind": "pjm-bra", "delivery_year": "2021/2022", "subsidy_rule": "none", "zones": [_ZONE]}


@contextmanager
def service() -> Iterator[tuple[Stack, Players]]:
    with tempfile.TemporaryDirectory() as data, running_stack(Path(data)) as stack:
        with psycopg.connect(stack.postgres.url) as connection:
            connection.execute("CREATE TABLE bare_offers (resource text, mw numeric, price numeric)")
        yield stack, Players(stack.url, stack.operator_token)


def _open_auction(players: Players, owners: dict[str, str]) -> int:
    resources = [{"resource": name, "participant": owner, "zone": "RTO"} for name, owner in owners.items()]
    return players.operator.open(players.set_up("benchmark", _PARAMETERS | {"resources": resources}).id).id


def trigger(inputs: Inputs) -> Iterator[Finding]:
    book, times = fleet_book(inputs), []
    _, resources, _ = hosting.split_case(book)
    facts = resources[0].keys() | {name for row in resources for name in row}
    offers = [{name: row[name] for name in row if name == "resource" or name not in facts} for row in book["offers"]]
    case = book | {"resources": resources, "offers": offers}
    with service() as (_, players):
        operator = players.operator
        for number in range(4):
            # Another case each time, or the worker would have it parsed already. The first warms the worker.
            auction = players.set_up("benchmark", case | {"price_cap": 9000 + number})
            operator.open(auction.id)
            players.bid(auction, case)
            operator.close(auction.id)
            times.append(fastest(lambda auction=auction: operator.wait(operator.clear(auction.id)), repeats=1)[0])
        stored = operator.results(auction.id)
    ours, offline = min(times[1:]), offline_run(book, read=True)
    agree("the cost to load", stored["cost_to_load"], offline.answer["cost_to_load"], 0)
    ratio = ours / offline.seconds
    yield Finding(
        "Trigger to stored result, the fleet",
        f"{ours:.2f} s",
        f"`gridclear run`: {offline.seconds:.2f} s",
        f"{ratio:.1f} × the time",
    )


def _port(stack: Stack) -> int:
    return int(stack.url.rpartition(":")[2])


def _rates(targets: list[tuple[int, str]], tokens: list[str], size: str = "mw") -> list[float]:
    """Requests a second at each port and path. They take turns, so that a busy spell of the machine meets all."""
    rounds = [[_rate(port, path, tokens, size) for port, path in targets] for _ in range(6)]
    return [max(rates) for rates in zip(*rounds, strict=True)]


def _rate(port: int, path: str, tokens: list[str], size: str) -> float:
    """Each connection revises its own offer."""

    def send(number: int) -> None:
        headers = {"Authorization": f"Bearer {tokens[number]}", "Content-Type": "application/json"}
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            for price in range(_REQUESTS):
                body = json.dumps([{"resource": f"unit {number}", size: 10, "price": price}]).encode()
                connection.request("PUT", path, body, headers)
                answer = connection.getresponse()
                if b'"stored":true' not in (text := answer.read()):
                    raise Disagreement(f"an offer got {answer.status}: {text[:200]!r}")

    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        seconds, _ = fastest(lambda: list(pool.map(send, range(_CONNECTIONS))), repeats=1)
    return _CONNECTIONS * _REQUESTS / seconds


def intake(inputs: Inputs) -> Iterator[Finding]:
    with service() as (stack, players), socket.create_server(("127.0.0.1", 0)) as listener:
        path = f"/v1/auctions/{_open_auction(players, _OWNERS)}/offers"
        tokens = [players.tokens[owner] for owner in _OWNERS.values()]
        options = [
            f"--bind=fd://{listener.fileno()}",
            "--workers=2",
            "--threads=24",
            "--no-control-socket",
        ]
        command = [sys.executable, "-m", "gunicorn", *options, "--log-level=error", "bare_intake:app"]
        folder, env = Path(__file__).with_name("peer_programs"), {**os.environ, **stack.env}
        with subprocess.Popen(command, cwd=folder, env=env, pass_fds=[listener.fileno()]) as server:
            try:
                ours, bare = _rates([(_port(stack), path), (listener.getsockname()[1], "/offers")], tokens)
            finally:
                server.terminate()
        with psycopg.connect(stack.postgres.url) as connection:
            counts = "SELECT count(participant_id), (SELECT count(*) FROM bare_offers) FROM submissions"
            agree("the rows stored", *connection.execute(counts).fetchall()[0], 0)
    work = f"Offer intake, {_CONNECTIONS} connections"
    yield Finding(work, f"{ours:,.0f} a second", f"bare route: {bare:,.0f} a second", f"{ours / bare:.2f} of the rate")


def network(inputs: Inputs) -> Iterator[Finding]:
    """The same bids, in an auction on two buses and in one on a ring of two thousand."""

    def open_auction(players: Players, count: int) -> int:
        buses = [{"name": f"bus {number}", "load_mw": [1] * 24} for number in range(count)]
        ends = [(bus["name"], buses[number - 1]["name"]) for number, bus in enumerate(buses)]
        lines = [
            {"name": f"{one} to {other}", "from_bus": one, "to_bus": other, "reactance": 0.1} for one, other in ends
        ]
        resources = [{"resource": name, "participant": owner, "bus": "bus 1"} for name, owner in _OWNERS.items()]
        case = {"kind": "energy", "buses": buses, "lines": lines, "resources": resources}
        return players.operator.open(players.set_up("benchmark", case).id).id

    with service() as (stack, players):
        paths = [f"/v1/auctions/{open_auction(players, count)}/offers" for count in (2, 2000)]
        tokens = [players.tokens[owner] for owner in _OWNERS.values()]
        small, large = _rates([(_port(stack), path) for path in paths], tokens, "max_mw")
    yield Finding(
        "Offer intake on 2,000 buses",
        f"{large:,.0f} a second",
        f"on 2 buses: {small:,.0f} a second",
        f"{small / large:.2f} × the time",
    )


class _BareOffer(BaseModel):
    resource: str
    mw: Decimal = Field(gt=0, decimal_places=1)
    price: Decimal = Field(ge=0, decimal_places=2)


def upload(inputs: Inputs) -> Iterator[Finding]:
    count = 100_000
    text = "resource,mw,price\n" + "".join(
        f"unit {row // 10},{1 + row % 997 / 10:.1f},{row % 40_000 / 100}\n" for row in range(count)
    )
    with service() as (stack, players), tempfile.TemporaryDirectory() as folder:
        auction = _open_auction(players, {f"unit {number}": "owner" for number in range(count // 10)})
        (file := Path(folder, "offers.csv")).write_text(text)
        with players.participant("owner") as client:
            ours, receipt = fastest(lambda: client.submit(auction, file), repeats=3)

        def validate_and_copy() -> int:
            rows = TypeAdapter(list[_BareOffer]).validate_python(list(csv.DictReader(io.StringIO(text))))
            with (
                psycopg.connect(stack.postgres.url) as connection,
                connection.cursor().copy("COPY bare_offers FROM STDIN") as copy,
            ):
                for row in rows:
                    copy.write_row((row.resource, row.mw, row.price))
            return len(rows)

        bare, copied = fastest(validate_and_copy, repeats=3)
    agree("the rows", receipt.rows, copied, 0)
    yield Finding(
        f"Upload of {count:,} rows as CSV",
        f"{ours:.2f} s",
        f"validation and `COPY`: {bare:.2f} s",
        f"{ours / bare:.1f} × the time",
    )
