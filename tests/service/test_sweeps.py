import json
from datetime import timedelta

import pytest

import gridclear
from gridclear import hosting
from gridclear.examples import energy, pjm
from gridclear_cli.sweeping import read_axis
from gridclear_client import JobFailed
from gridclear_schemas.files.tables import read_grid
from gridclear_store import attempts, jobs, parts
from gridclear_store.cases import keep_case
from gridclear_store.database import Database
from tests.house import ASH, until


def sweep(values):
    return {"kind": "sweep", "case": pjm.election(), "vary": [read_axis(f"offers[resource=G].price={values}")]}


def test_the_workers_give_the_librarys_table_with_a_failed_point_in_it(house):
    case = sweep("39,-1,39.95,41,45,50")
    job = house.operator.wait(house.operator.study(case), timeout=120)
    assert house.operator.job_result(job.id) == gridclear.run(case).to_dict()
    assert list(house.operator.job_frames(job)["points"].status) == ["succeeded", "failed", *["succeeded"] * 4]
    for form in ("csv", "xlsx"):
        file = house.call("operator", "GET", f"/v1/jobs/{job.id}/result?format={form}").content
        assert len(read_grid(file, "points", len)) == 7
    assert house.sql("SELECT count(*) FROM parts WHERE job_id = %s", job.id) == [(0,)]


def test_a_sweeps_inner_case_states_its_defaults_and_keeps_its_hash(house):
    case = {"kind": "sweep", "case": energy.three_bus(), "vary": [read_axis("gap=0.01")]}
    job = house.operator.wait(house.operator.study(case), timeout=120)
    ((body,),) = house.sql("SELECT body FROM cases JOIN jobs ON case_sha256 = sha256 WHERE jobs.id = %s", job.id)
    inner = json.loads(body)["case"]
    assert (inner["gap"], inner["lines"][0]["phase_shift_deg"]) == (0.0001, 0)
    assert house.operator.job_result(job.id)["case_hash"] == gridclear.parse(case).digest()


def test_a_sweep_shows_its_progress_lets_other_jobs_pass_and_can_be_cancelled(house):
    operator = house.operator
    long = operator.study(sweep("0..99/10000"))
    assert until(lambda: (job := operator.job(long.id)).progress and job).note.endswith("of 10,000 done")
    operator.wait(operator.study(sweep("1,2")), timeout=120)
    operator.cancel(long.id)
    with pytest.raises(JobFailed, match="cancelled"):
        operator.wait(long)


def test_a_point_that_keeps_losing_its_worker_fails_alone(house):
    lease = timedelta(minutes=5)
    with Database(house.database_url, hosting).transaction("operator:operator") as tx:
        job_id = jobs.create(tx, "sweep", keep_case(tx, sweep("1,2,3")))
        parts.split(tx, attempts.claim(tx, job_id, 0, lease), 3, gridclear.__version__)
        parts.claim(tx, job_id, 0, lease), parts.claim(tx, job_id, 0, timedelta(0))
    house.sql("UPDATE parts SET attempts_lost = 2, lease_expires_at = now() WHERE job_id = %s AND part = 0", job_id)
    house.operator.wait(job_id, timeout=120)
    points = house.operator.job_result(job_id)["points"]
    assert [each["status"] for each in points] == ["failed", "succeeded", "succeeded"]
    assert "after 3 attempts" in points[0]["error"]


def test_a_sweep_over_http_cannot_name_a_file(house):
    assert house.call("monitor", "POST", "/v1/studies", json=sweep("1") | {"case": "case.json"}).status_code == 422


def test_a_book_makes_the_round_trip_as_a_frame(house):
    auction, ash = house.auction("open"), house.participant("Ash")
    receipt = ash.submit(auction, [*ASH, {"resource": "Ash 1", "mw": 10, "price": 0.3, "min_mw": 5}])
    assert ash.submit(auction, ash.book_frame(auction)).hash == receipt.hash
    assert list(ash.result_frames(house.auction("published"))["awards"].resource) == ["Ash 1"]
