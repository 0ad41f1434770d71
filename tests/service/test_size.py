"""Long lists, long logs, many listeners and many studies."""

import itertools
import json
import os
from contextlib import ExitStack
from datetime import timedelta

import pytest
from sqlalchemy import text

from gridclear import hosting
from gridclear.examples import energy, pjm
from gridclear_client import ApiError, Client
from gridclear_store import access, attempts, auctions, jobs
from gridclear_store.cases import keep_case
from gridclear_store.database import Database
from gridclear_store.events import read_events
from gridclear_store.migrate import migrate
from gridclear_store.pages import Page
from gridclear_store.submissions import list_submissions
from tests.house import ASH, BIRCH
from tests.strain import raw_request

LONG_LOGS = {
    "mixed": "SELECT n, 1 + n % 2, 'participant:' || n % 3, :body, '' FROM generate_series(1, 30000) AS n",
    "in turn": "SELECT n, 1 + n / 15000, 'participant:' || n / 10000, :body, '' FROM generate_series(1, 29999) AS n",
}
MANY_BOOKS = """
    INSERT INTO submissions (auction_id, table_name, participant_id, version, received_at, hash, salt, body)
    SELECT auction_id, table_name, participant_id, version + n, received_at, hash, salt, body
    FROM submissions, generate_series(1, 10000) AS n WHERE auction_id = :id AND participant_id IS NOT NULL
"""


def rows_read(tx, table):
    read = "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class WHERE relname LIKE :table"
    return tx.connection.scalar(text(read), {"table": f"%{table}%"})


def test_a_summary_has_all_but_the_parameters(house):
    auction = house.operator.auction(house.auction("published"))
    (summary,) = house.call("Ash", "GET", f"/v1/auctions?view=summary&after={auction.id - 1}&limit=1").json()
    assert summary | {"now": 0} == auction.model_dump(mode="json", exclude={"parameters"}) | {"now": 0}


def test_the_log_pages_backwards_from_its_end(house):
    auction = house.auction("closed")
    forward, found = [each.id for each in house.participant("Ash").events(auction_id=auction)], []
    link = {"url": f"/v1/events?auction_id={auction}&newest=true&limit=3"}
    while link:
        answer = house.call("Ash", "GET", link["url"])
        found, link = found + [each["id"] for each in answer.json()], answer.links.get("next")
    assert found == forward[::-1]


def test_submissions_page_backwards_and_the_last_books_can_be_asked_for_alone(house):
    auction, ash = house.auction(), house.participant("Ash")
    for rows in (ASH, [], ASH):
        ash.submit(auction, rows)
    house.participant("Birch").submit(auction, BIRCH)
    ash.submit(auction, ["Ash 1"], table="elections")

    def listed(who, query):
        found = house.call(who, "GET", f"/v1/auctions/{auction}/submissions?{query}").json()
        return [(each["participant"], each["table"], each["version"]) for each in found]

    last = [("Ash", "offers", 3), ("Birch", "offers", 1), ("Ash", "elections", 1)]
    assert (listed("monitor", "latest=true"), listed("Ash", "latest=true")) == (last, last[::2])
    assert listed("Ash", "newest=true&limit=3") == [last[2], last[0], ("Ash", "offers", 2)]
    assert [each.version for each in ash.submissions(auction, latest=True)] == [3, 1]


def test_readings_are_found_without_reading_the_books_events(house):
    auction, ash = house.auction(), house.participant("Ash")
    for _ in range(110):
        ash.submit(auction, ASH)
    house.operator.close(auction)
    house.operator.case(auction)
    asked = []
    ash._transport.http.event_hooks["response"].append(lambda answer: asked.extend(json.loads(answer.read())))
    assert [each.type for each in ash.readings(auction)] == ["case.read"]
    assert len(asked) < 110


@pytest.mark.parametrize("log", LONG_LOGS)
def test_no_page_of_a_long_log_scans_it(house, log):
    migrate(database := Database(house.new_database(), hosting))
    body = {"type": "x", "at": "2030-01-01T00:00Z", "actor": "", "auction_id": 1, "audience": "", "data": {}}
    with database.transaction() as tx:
        tx.connection.execute(text(f"INSERT INTO events {LONG_LOGS[log]}"), {"body": json.dumps(body)})
        tx.connection.execute(text("ANALYZE events"))
    with database.transaction() as tx:
        before = rows_read(tx, "events")
        for seen, auction, newest in itertools.product(
            (None, ("everyone", "participant:1"), ("everyone", "participant:quiet")), (None, 1, 2, 9), (False, True)
        ):
            read_events(tx, Page(0, 10, newest=newest), seen, auction)
        assert 0 < rows_read(tx, "events") - before < 1000


def test_no_page_of_submissions_scans_them(house):
    both, database = [house.auction(), house.auction()], Database(house.database_url, hosting)
    for auction in both:
        house.participant("Ash").submit(auction, ASH)
    readers = [access.authenticate(database, house.token_of(who)) for who in ("Ash", "Birch", "monitor")]
    with database.transaction() as tx, tx.rehearsal():
        for auction in both:
            tx.connection.execute(text(MANY_BOOKS), {"id": auction})
        tx.connection.execute(text("ANALYZE submissions"))
        before = rows_read(tx, "submissions")
        for auction, reader, newest, only_last in itertools.product(both, readers, (False, True), (False, True)):
            summary, page = auctions.read(tx, auction, auctions.Summary), Page(0, 10, newest=newest)
            list_submissions(tx, summary, reader, page, ["offers", "elections"], only_last=only_last)
        assert 0 < rows_read(tx, "submissions") - before < 1000


def test_many_streams_stay_open_beside_intake_and_each_gets_its_own_events(house):
    auction = house.auction()
    with ExitStack() as held:

        def listen(who):
            line = f"GET /v1/events?auction_id={auction}"
            connection = held.enter_context(raw_request(house, who, line, ["Accept: text/event-stream"]))
            return held.enter_context(connection.makefile())

        streams = [listen(who) for who in ("Ash", "Birch") * 60]
        for stream in streams:
            assert any("auction.opened" in line for line in stream)
        house.participant("Ash").submit(auction, ASH)
        house.operator.close(auction)
        for number, stream in enumerate(streams):
            following = next(line for line in stream if line.startswith("data:"))
            assert ("auction.closed" if number % 2 else "submission.received") in following


def test_no_study_shares_a_queue_with_an_auction(house):
    cases = (pjm.election(), energy.three_bus())
    runs = [house.operator.clear(house.auction("closed", case)).id for case in cases]
    studies = [house.operator.study(case).id for case in cases]
    assert len(house.sql("SELECT DISTINCT queue FROM jobs WHERE id = ANY(%s)", runs + studies)) == 4


def test_staff_list_every_job_and_the_operator_cancels_any(house, command):
    operator, monitor = house.operator, Client(house.url, house.token_of("monitor"))
    with Database(house.database_url, hosting).transaction("monitor:monitor") as tx:
        job = attempts.claim(
            tx, jobs.create(tx, "pjm-bra", keep_case(tx, pjm.election())), 0, timedelta(minutes=5)
        ).job_id
    assert {each.id: each.owner for each in operator.jobs(state="running", of="studies")}[job] == "monitor:monitor"
    assert job not in [each.id for each in operator.jobs(mine=True) + operator.jobs(of="auctions")]
    env = os.environ | {"GRIDCLEAR_URL": house.url, "GRIDCLEAR_TOKEN": house.token_of("operator")}
    assert "monitor:monitor" in command("jobs", env=env).stdout
    assert operator.cancel(job).state == "cancelled"
    for refused in (lambda: operator.job_result(job), lambda: monitor.cancel(operator.study(pjm.election()).id)):
        with pytest.raises(ApiError, match="no job"):
            refused()
