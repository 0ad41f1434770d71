"""A step in parts, on a database of its own where the test is the only worker and sweeper."""

from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import pytest

import gridclear
from gridclear import engine, hosting
from gridclear.examples import isone
from gridclear.isone import kinds
from gridclear.isone.triggers import trace_history
from gridclear.kind import Step
from gridclear_schemas.isone.history import HistoryCase, HistoryResult, YearOutcome
from gridclear_store import jobs, parts
from gridclear_store.cases import keep_case
from gridclear_store.database import Database
from gridclear_store.migrate import migrate
from gridclear_workers.steps import run_step

LEASE = timedelta(minutes=5)
CASE = isone.apr_history() | {"years": isone.apr_history()["years"][:3]}


def one_year(case: HistoryCase, whole: HistoryResult, part: int) -> YearOutcome:
    return whole.years[case.years[part].year]


def gather(case: HistoryCase, whole: HistoryResult, years: list[YearOutcome]) -> HistoryResult:
    return HistoryResult(years={each.year: found for each, found in zip(case.years, years, strict=True)})


@pytest.fixture(autouse=True)
def kind_in_parts(monkeypatch):
    steps = (
        Step("whole", trace_history),
        Step("years", one_year, lambda case: len(case.years)),
        Step("gather", gather),
    )
    monkeypatch.setattr(kinds, "APR_HISTORY", replace(kinds.APR_HISTORY, steps=steps))


@pytest.fixture(scope="module")
def database(house):
    database = Database(house.new_database(), hosting)
    migrate(database)
    return database


class Job:
    """One whose first part is done."""

    def __init__(self, database):
        self.database, self.sent = database, []
        self.id = self.do(lambda tx: jobs.create(tx, "apr-history", keep_case(tx, CASE)))
        assert (self.work(0), self.work(1)) == (True, False)

    def do(self, work, *arguments):
        with self.database.transaction() as tx:
            return work(tx, *arguments)

    def work(self, position):
        return run_step(self.database, SimpleNamespace(send=self.sent.append), LEASE, self.id, position)

    def lose_a_worker(self):
        attempt = self.do(parts.claim, self.id, 1, timedelta(0))
        self.do(parts.take_back_expired)
        return attempt

    @property
    def shown(self):
        return self.do(lambda tx: jobs.describe(tx, jobs.read(tx, self.id)))


def test_parts_that_end_out_of_order_give_the_librarys_result(database):
    job = Job(database)
    assert (job.shown.note, job.shown.progress, job.shown.steps[1].state) == ("1 of 3 done", 2 / 7, "running")
    held = job.do(parts.claim, job.id, 1, LEASE)
    assert (held.part, job.work(1), job.work(1), job.work(2), len(job.sent)) == (1, False, False, False, 2)
    assert job.do(parts.finish, held, gridclear.run(CASE).years["2"].model_dump_json())
    assert (job.work(1), job.work(2), job.work(3)) == (False, True, True)
    assert job.do(jobs.result_text, job.id) == gridclear.run(CASE).to_json()


def test_a_part_that_was_taken_back_cannot_be_stored_by_its_late_worker(database):
    job = Job(database)
    late = job.lose_a_worker()
    assert not job.do(parts.renew, late, LEASE)
    job.do(parts.finish, late, "wrong")
    job.do(parts.fail, late, "wrong")
    assert [job.work(position) for position in (1, 1, 2, 3)] == [False, True, True, True]


def test_a_part_that_loses_three_workers_fails_the_job_with_the_cause(database):
    job = Job(database)
    assert [job.lose_a_worker().part for _ in range(3)] == [1, 1, 1]
    job.work(1)
    assert job.shown.error.startswith("Part 2 of step years failed. Gave up in this part after 3 attempts.")


def test_the_sweeper_ends_a_job_that_no_worker_survives(database):
    job = Job(database)
    for _ in range(6):
        job.lose_a_worker()
    assert job.shown.state == "failed"


def test_a_cancelled_job_stops_its_parts(database):
    job = Job(database)
    held = job.do(parts.claim, job.id, 1, LEASE)
    job.do(jobs.cancel, job.id)
    assert (job.do(parts.renew, held, LEASE), job.do(parts.claim, job.id, 1, LEASE), job.work(1)) == (
        False,
        None,
        False,
    )


def test_parts_of_two_releases_are_never_mixed(database, monkeypatch):
    job = Job(database)
    monkeypatch.setattr(engine, "VERSION", "next")
    job.work(1)
    assert "another release" in job.shown.error
