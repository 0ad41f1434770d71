"""One part at a time is down, frozen or stopped, under the default settings."""

import signal
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event

import gridclear
from gridclear.examples import pjm
from gridclear_client import JobFailed
from gridclear_store import attempts, jobs
from gridclear_store.broker import Broker
from gridclear_store.cases import keep_case
from gridclear_store.errors import Unavailable
from tests.faults import harm
from tests.house import ASH, until
from tests.strain import raw_request, status_of


@pytest.fixture
def stack(own_stack):
    harm.recover(own_stack)
    return own_stack


@pytest.fixture
def house(own_house, stack):
    return own_house


def metric(house, name, **labels):
    families = text_string_to_metric_families(house.call(None, "GET", "/metrics").text)
    return sum(
        s.value for each in families for s in each.samples if s.name == name and s.labels.items() >= labels.items()
    )


def hold_in_a_step(house, worker):
    """A new job, and the worker's processes, which are frozen in one of its steps."""
    has_step = "SELECT 1 FROM jobs WHERE id = %s AND coalesce(step_started_at, finished_at) IS NOT NULL"
    while True:
        job = house.operator.study(pjm.full_size())
        until(lambda job=job: house.sql(has_step, job.id))
        harm.send(signal.SIGSTOP, processes := harm.family(worker))
        if house.sql("SELECT 1 FROM jobs WHERE id = %s AND attempt_token IS NOT NULL", job.id):
            return job, processes
        harm.send(signal.SIGCONT, processes)


def test_with_the_database_down_the_api_answers_503_and_then_goes_on(stack, house):
    path = f"/v1/auctions/{house.auction()}/offers"
    harm.kill(stack.postgres.process)
    for _ in range(10):
        refused = house.call("Ash", "PUT", path, json=ASH, timeout=10)
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "1")
    assert house.call(None, "GET", "/healthz").status_code == 200
    assert house.call(None, "GET", "/readyz").json()["database"] is False
    stack.revive()
    assert [house.call("Ash", "PUT", path, json=ASH).json()["version"] for _ in range(10)] == list(range(1, 11))


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_with_the_broker_down_intake_goes_on_and_the_job_waits(stack, house, fault):
    harm.send(fault, harm.family(stack.valkey.process))
    auction = house.auction("closed")
    job = house.operator.clear(auction)
    assert (job.state, house.call(None, "GET", "/readyz").json()["broker"]) == ("queued", False)
    assert metric(house, "gridclear_queue_age_seconds", queue="auctions") > 0
    harm.kill(stack.valkey.process)
    stack.revive()
    house.operator.wait(job, timeout=120)
    assert metric(house, "gridclear_queue_age_seconds") == 0
    assert metric(house, "gridclear_step_seconds_sum", kind="pjm-bra", step="verify") > 0


def test_a_worker_outlives_a_broker_that_dies_during_its_step(stack, house):
    job, (parent, *children) = hold_in_a_step(house, worker := stack.roles["worker"])
    losses = worker.log.read_text().count("Connection to broker lost")
    harm.kill(stack.valkey.process)
    harm.send(signal.SIGCONT, [parent, *parent.children()])
    until(lambda: worker.log.read_text().count("Connection to broker lost") > losses)
    harm.send(signal.SIGCONT, children)
    stack.valkey.start()
    for each in (job, house.operator.study(pjm.election())):
        until(lambda each=each: not worker.is_alive or house.operator.job(each.id).state == "succeeded", 120)
    assert worker.is_alive


def test_a_stalled_job_is_picked_up_within_30_seconds_and_its_late_worker_changes_nothing(stack, house):
    lost = metric(house, "gridclear_attempts_lost_total")
    job, stalled = hold_in_a_step(house, worker := stack.roles["worker"])
    ((began,),) = house.sql("SELECT clock_timestamp()")
    spare = type(worker)("spare", worker.command, worker.log, worker.env)
    try:
        spare.start()
        steps = house.operator.wait(job, timeout=120).steps
    finally:
        harm.send(signal.SIGCONT, stalled)
        spare.reap(0)
    assert min(step.started_at for step in steps if step.started_at > began) - began < timedelta(seconds=30)
    assert metric(house, "gridclear_attempts_lost_total") == lost + 1
    house.operator.wait(house.operator.study(pjm.election()), timeout=120)
    assert house.operator.job(job.id).steps == steps
    assert house.operator.job_result(job.id) == gridclear.run(pjm.full_size()).to_dict()


def test_a_job_that_keeps_losing_its_worker_fails_with_the_cause(stack, house):
    failures, database = metric(house, "gridclear_job_failures_total"), harm.database_of(house)
    with harm.frozen(harm.family(stack.roles["worker"])):
        job = house.operator.study(pjm.election())

        def claim_and_vanish():
            with database.transaction() as tx:
                return attempts.claim(tx, job.id, 0, timedelta(0))

        for _ in range(attempts.MOST_ATTEMPTS):
            until(claim_and_vanish)
        with pytest.raises(JobFailed, match="Gave up in step screen after 3 attempts"):
            house.operator.wait(job, timeout=60)
    assert metric(house, "gridclear_job_failures_total") == failures + 1


def test_a_process_that_freezes_in_its_commit_does_not_stop_intake(house):
    auction, database = house.auction(), harm.database_of(house)
    ash, receipts = house.participant("Ash"), []

    def hang(connection):
        receipts.append(ash.submit(auction, ASH))

    event.listen(database.engine, "commit", hang)
    with pytest.raises(Unavailable), database.transaction() as tx:
        tx.record("never.committed")
    assert [each.version for each in receipts] == [1]


def test_jobs_that_wait_for_a_worker_do_not_fill_the_broker(stack, house):
    database = harm.database_of(house)
    harm.kill(stack.roles["worker"])
    with database.transaction("operator:operator") as tx:
        waiting = [jobs.create(tx, "pjm-bra", keep_case(tx, pjm.election())) for _ in range(3)]
    sweeper = Broker(stack.valkey.url, database)
    for _ in range(20):
        sweeper.wake()
    assert len(waiting) <= harm.broker_of(stack).llen("gridclear:studies") <= 3 * len(waiting)
    harm.broker_of(stack).flushall()
    stack.revive()
    assert {house.operator.wait(job, timeout=120).state for job in waiting} == {"succeeded"}


def test_a_close_that_waits_for_an_upload_does_not_hold_up_the_sweeper(house):
    auction, database = house.auction(), harm.database_of(house)
    with database.transaction() as upload:
        upload.connection.exec_driver_sql("SELECT pass_gate(%s, %s)", (f"gate {auction}", auction))
        house.sql("UPDATE auctions SET closes_at = now() WHERE id = %s", auction)
        until(lambda: house.sql("SELECT 1 FROM pg_locks WHERE NOT granted"))
        with database.transaction("operator:operator") as tx:
            unsent = jobs.create(tx, "pjm-bra", keep_case(tx, pjm.election()))
        house.operator.wait(unsent, timeout=60)
    until(lambda: house.sql("SELECT state FROM auctions WHERE id = %s", auction) == [("closed",)])


def test_a_worker_that_is_asked_to_stop_first_stores_its_step(stack, house):
    job, processes = hold_in_a_step(house, worker := stack.roles["worker"])
    ((before,),) = house.sql("SELECT steps_done FROM jobs WHERE id = %s", job.id)
    worker.ask_to_stop()
    harm.send(signal.SIGCONT, processes)
    assert worker.child.wait(120) == 0
    assert house.sql("SELECT steps_done > %s, attempt_token FROM jobs WHERE id = %s", before, job.id) == [(True, None)]
    is_waiting = not house.operator.job(job.id).finished_at
    assert (metric(house, "gridclear_queue_age_seconds") > 0) == is_waiting
    stack.revive()
    house.operator.wait(job, timeout=120)
    assert house.sql("SELECT attempts_lost FROM jobs WHERE id = %s", job.id) == [(0,)]


def test_an_api_that_is_asked_to_stop_first_answers_what_it_has_begun(stack, house):
    auction, api = house.auction(), stack.roles["api"]
    with ThreadPoolExecutor(1) as pool, harm.database_of(house).transaction() as tx:
        tx.lock(f"gate {auction}")
        answer = pool.submit(house.call, "Ash", "PUT", f"/v1/auctions/{auction}/offers", json=ASH)
        until(lambda: house.sql("SELECT 1 FROM pg_locks WHERE NOT granted"))
        api.ask_to_stop()
        # The process that has no request leaves first.
        until(lambda: len(harm.family(api)) < 3)
        tx.connection.rollback()
    assert (answer.result().status_code, api.child.wait(60)) == (200, 0)


def test_the_scheduler_stops_when_asked(stack):
    (scheduler := stack.roles["scheduler"]).ask_to_stop()
    assert scheduler.child.wait(60) == 0


def test_an_upload_that_stalls_is_given_up(house):
    auction = house.auction()
    headers = ["Content-Type: text/csv", "Content-Length: 99"]
    connection = raw_request(house, "Ash", f"PUT /v1/auctions/{auction}/offers", headers, b"resource,mw,price\n")
    assert (status_of(connection), house.operator.submissions(auction)) == (400, [])
