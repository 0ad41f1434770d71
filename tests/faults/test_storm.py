"""Faults in seeded random order, while participants bid and jobs run.

GRIDCLEAR_TEST_FAULTS and GRIDCLEAR_TEST_SEED set the length and the order. Their timing is up to the machine.
"""

import itertools
import os
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import gridclear
from gridclear_audit import audit
from gridclear_client import Client
from tests.faults import harm
from tests.faults.traffic import STRUCK, Traffic
from tests.house import until

SETTINGS = {"GRIDCLEAR_LEASE_SECONDS": "3"}
FAULT_COUNT = int(os.environ.get("GRIDCLEAR_TEST_FAULTS", "12"))
SEED = int(os.environ.get("GRIDCLEAR_TEST_SEED", "1"))


def faults(stack, house, draw):
    def children(process):
        return harm.family(process)[1:]

    def one_child(process):
        send_kill([draw.choice(children(process))])

    def send_kill(processes):
        harm.send(signal.SIGKILL, processes)

    def in_mid_step(fault):
        return lambda: (harm.in_mid_step(house), fault())

    def everything():
        for process in (stack.postgres.process, stack.valkey.process, *stack.roles.values()):
            harm.kill(process)

    api, worker, solver = (stack.roles[name] for name in ("api", "worker", "solver"))
    postgres = stack.postgres.process
    return {
        "kill the API": lambda: harm.kill(api),
        "kill one API process": lambda: one_child(api),
        "kill a worker in mid-step": in_mid_step(lambda: harm.kill(worker)),
        "kill the workers' children in mid-step": in_mid_step(lambda: send_kill(children(worker) + children(solver))),
        "kill the scheduler": lambda: harm.kill(stack.roles["scheduler"]),
        "kill the broker": lambda: harm.kill(stack.valkey.process),
        "empty the broker": in_mid_step(lambda: harm.broker_of(stack).flushall()),
        "kill Postgres": lambda: harm.kill(postgres),
        "kill Postgres in mid-step": in_mid_step(lambda: harm.kill(postgres)),
        "kill one Postgres process": lambda: one_child(postgres),
        "deliver messages twice": in_mid_step(lambda: harm.deliver_twice(stack, house)),
        "kill everything": everything,
    }


def by_resource(rows):
    return sorted(rows, key=lambda row: row["resource"])


def test_nothing_acknowledged_is_lost_and_nothing_happens_twice(own_stack, own_house):
    stack, house, draw, done = own_stack, own_house, random.Random(SEED), threading.Event()
    traffic, known = Traffic(house, done), faults(stack, house, draw)
    decks = (draw.sample(list(known), len(known)) for _ in itertools.count())
    order = list(itertools.islice(itertools.chain.from_iterable(decks), FAULT_COUNT))
    began, recoveries = time.monotonic(), []
    with ThreadPoolExecutor(len(traffic.streams)) as pool:
        streams = [pool.submit(stream) for stream in traffic.streams]
        try:
            for name in order:
                if any(stream.done() for stream in streams):
                    break
                time.sleep(draw.uniform(0.5, 2.5))
                assert stack.revive() == [], "a process died that no fault had killed"
                known[name]()
                time.sleep(draw.uniform(0, 1))
                restarted = time.monotonic()
                harm.recover(stack)
                recoveries.append(time.monotonic() - restarted)
        finally:
            done.set()
            until(lambda: (stack.revive(), all(stream.done() for stream in streams))[1], 600)
        for stream in streams:
            stream.result()

    until(lambda: not house.sql("SELECT id FROM jobs WHERE finished_at IS NULL"), 120)
    operator = Client(house.url, stack.operator_token)
    stored = house.sql("""
        SELECT auction_id, table_name, name, version, hash, body
        FROM submissions JOIN participants ON participants.id = participant_id ORDER BY 1, 2, 3, 4
    """)
    assert stored == sorted(traffic.acknowledged, key=lambda each: each[:4])
    for auction, books in traffic.last_books.items():
        fate, sent = traffic.fates[auction], by_resource(row for rows in books.values() for row in rows)
        if fate == "cancelled":
            assert house.call("monitor", "GET", f"/v1/auctions/{auction}/case").status_code == 409
            continue
        case, revision = operator.case(auction), 1 + (fate == "amended")
        assert by_resource(operator.case(auction, revision=1)["offers"]) == sent
        assert by_resource(case["offers"]) == [row for row in sent if revision == 1 or row["resource"] != STRUCK]
        assert operator.auction(auction).revision == revision
        runs = "SELECT id FROM jobs WHERE auction_id = %s AND revision = %s AND state = 'succeeded'"
        (run,) = house.sql(runs, auction, revision)
        assert operator.auction(auction).published_runs == list(run)
        assert operator.results(auction) == gridclear.run(case).to_dict()
    assert sorted(each.id for each in operator.auctions()) == sorted(traffic.last_books)
    traffic.check_ledger()
    with harm.database_of(house).snapshot() as tx:
        report = audit(tx)
    assert report.findings == []
    taken_back = len(report.log["job.taken-back"])
    assert taken_back, "no fault met a running step"
    figures = {
        "seed": SEED,
        "faults": dict(Counter(order)),
        "minutes": round((time.monotonic() - began) / 60, 1),
        "acknowledged submissions": len(stored),
        "auctions": dict(house.sql("SELECT kind, count(*) FROM auctions GROUP BY kind")),
        "ledger entries": house.sql("SELECT count(*) FROM ledger_entries")[0][0],
        "jobs": dict(house.sql("SELECT state, count(*) FROM jobs GROUP BY state")),
        "steps and sweep points taken back": taken_back,
        "events": report.checked["events"],
        "seconds from restart to ready, median": round(sorted(recoveries)[len(recoveries) // 2], 1),
        "seconds from restart to ready, longest": round(max(recoveries), 1),
    }
    print("", *(f"{name}: {value}" for name, value in figures.items()), sep="\n")
