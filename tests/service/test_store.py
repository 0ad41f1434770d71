import hashlib
import threading
import time
from contextlib import contextmanager
from datetime import timedelta

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.exc import DisconnectionError

from gridclear import engine, hosting
from gridclear.examples import pjm
from gridclear.progress import Cancelled
from gridclear_store import access, attempts, jobs
from gridclear_store.arrivals import Arrival
from gridclear_store.bids import Bid, admit
from gridclear_store.cases import keep_case
from gridclear_store.database import Database
from gridclear_store.errors import Unavailable
from gridclear_store.migrate import migrate
from gridclear_store.tables import metadata
from gridclear_workers.steps import run_step
from tests.house import until

LEASE = timedelta(minutes=5)


@pytest.fixture(scope="module")
def database(house):
    return Database(house.database_url, hosting)


def claimed_job(database, lease=LEASE, case=None):
    """A job whose first step this test holds, as a worker would."""
    case = case or pjm.election()
    with database.transaction("operator:operator") as tx:
        return attempts.claim(tx, jobs.create(tx, case["kind"], keep_case(tx, case)), 0, lease)


def test_the_models_and_the_migrations_agree(database):
    with database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []


def test_a_wait_for_a_connection_does_not_count_against_a_bid(house, database, monkeypatch):
    bid, moves = Bid(house.auction(), "offers", access.authenticate(database, house.token_of("Ash"))), []
    direct, ours = database.direct, threading.current_thread()

    def note(move):
        # The service's own threads use the database too.
        moves.extend([move] * (threading.current_thread() is ours))

    @contextmanager
    def noted():
        with direct() as line:
            note("connected")
            yield line

    monkeypatch.setattr(database, "direct", noted)
    waited = Arrival.waited
    monkeypatch.setattr(Arrival, "waited", lambda arrival: note("timed") or waited(arrival))
    admit(database, bid, Arrival(time.monotonic()))
    assert moves == ["connected", "timed"]


def test_each_event_is_chained_to_the_one_before(house):
    house.auction("published")
    rows, last = house.sql("SELECT id, body, hash FROM events ORDER BY id"), b""
    for number, (event_id, body, stored) in enumerate(rows, 1):
        last = hashlib.sha256(last + body.encode()).digest()
        assert (event_id, stored) == (number, last)


def test_every_change_of_state_is_an_event(house):
    auction = house.auction("published")
    assert [event.type for event in house.participant("Ash").events(auction_id=auction)] == [
        "auction.created",
        "auction.opened",
        "submission.received",
        "auction.closed",
        "auction.published",
    ]
    first = next(house.operator.events(auction_id=auction))
    with house._http.stream(
        "GET",
        f"/v1/events?auction_id={auction}",
        headers={
            "Authorization": f"Bearer {house.token_of('Ash')}",
            "Accept": "text/event-stream",
            "Last-Event-ID": str(first.id),
        },
    ) as stream:
        assert "auction.opened" in next(line for line in stream.iter_lines() if line.startswith("data:"))


def test_a_step_is_claimed_once(house, database):
    attempt = claimed_job(database)
    with database.transaction() as tx:
        assert attempts.claim(tx, attempt.job_id, 0, LEASE) is None
        assert attempts.claim(tx, attempt.job_id, 1, LEASE) is None
    assert house.operator.job(attempt.job_id).steps[0].state == "running"
    house.operator.cancel(attempt.job_id)


def test_an_expired_lease_is_taken_back_and_its_late_worker_cannot_commit(house, database):
    attempt = claimed_job(database, timedelta(0))
    house.operator.wait(attempt.job_id, timeout=60)
    with database.transaction() as tx:
        assert not attempts.finish(tx, attempt, "wrong", "0")
    assert house.operator.job_result(attempt.job_id)["zones"]["RTO"]["price"] == 40


def test_a_job_whose_message_was_never_sent_is_swept_up(house, database):
    with database.transaction("operator:operator") as tx:
        job_id = jobs.create(tx, "pjm-bra", keep_case(tx, pjm.election()))
    assert house.operator.wait(job_id, timeout=60).state == "succeeded"


def test_a_job_that_loses_its_worker_three_times_fails_with_the_cause(house, database):
    attempt = claimed_job(database)
    house.sql("UPDATE jobs SET attempts_lost = 2, lease_expires_at = now() WHERE id = %s", attempt.job_id)
    job = until(lambda: (job := house.operator.job(attempt.job_id)).finished_at and job)
    assert (job.state, [step.state for step in job.steps[:2]]) == ("failed", ["failed", "cancelled"])
    assert "Gave up in step screen after 3 attempts" in job.error


def test_a_cancelled_job_stores_no_more(house, database):
    attempt = claimed_job(database)
    assert house.operator.cancel(attempt.job_id).state == "cancelled"
    with database.transaction() as tx:
        assert not attempts.renew(tx, attempt, LEASE, None)
        assert not attempts.finish(tx, attempt, "{}", "0")


def test_a_result_that_fails_the_checker_cannot_be_published(house, database):
    auction = house.auction("closed")
    case = engine.parse(house.operator.case(auction))
    with database.transaction() as tx:
        key = house.sql("SELECT case_sha256 FROM auctions WHERE id = %s", auction)[0][0]
        job_id, outputs = jobs.create(tx, "pjm-bra", key, auction_id=auction, revision=1), []
        for position in range(len(engine.step_names("pjm-bra")) - 1):
            outputs.append(engine.run_step(case, outputs))
            text = engine.write_output("pjm-bra", position, outputs[-1]).replace('"cost_to_load":', '"cost_to_load":1')
            attempts.finish(tx, attempts.claim(tx, job_id, position, LEASE), text, engine.VERSION)
    job = until(lambda: (job := house.operator.job(job_id)).finished_at and job)
    assert (job.state, "cost_to_load" in job.error) == ("failed", True)
    assert house.call("operator", "POST", f"/v1/auctions/{auction}/publish").status_code == 409
    assert house.operator.wait(house.operator.clear(auction)).id != job_id


def test_a_cancelled_step_that_does_not_stop_is_abandoned(house, monkeypatch):
    migrate(database := Database(house.new_database(), hosting))
    with database.transaction() as tx:
        job_id, abandoned = jobs.create(tx, "pjm-bra", keep_case(tx, pjm.election())), threading.Event()

    def deaf_step(*_):
        with database.transaction() as tx:
            jobs.cancel(tx, job_id)
        abandoned.wait(60)
        raise Cancelled

    monkeypatch.setattr(engine, "run_step", deaf_step)
    assert not run_step(database, None, LEASE, job_id, 0, abandoned.set)
    assert abandoned.is_set()


def test_a_server_that_leaves_again_as_the_pool_reconnects_is_an_outage(house, monkeypatch):
    def has_left(*_):
        raise DisconnectionError

    monkeypatch.setattr("gridclear_store.database._drop_if_closed", has_left)
    database = Database(house.database_url, hosting)
    with pytest.raises(Unavailable, match="keeps closing"), database.transaction():
        pass
    database.close()
