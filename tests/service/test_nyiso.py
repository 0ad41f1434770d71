import json
import os
import uuid
from datetime import UTC, datetime, timedelta

import pytest

import gridclear
from gridclear.examples import nyiso, write_example
from gridclear_client import ApiError
from gridclear_schemas.nyiso.months import months_after
from tests.nyiso.books import spot

# $144 a year against a flat forecast of $120: a floor of $12 in every month.
BOUND = {"zone": "J", "mw": 100, "guaranteed_summer": 13.37, "guaranteed_winter": 10.63}


@pytest.fixture(autouse=True)
def forecast(house):
    house.operator.post_forecast({"price_forecast": 120})


@pytest.fixture
def name():
    return f"SCR {uuid.uuid4().hex}"


def enroll(house, who, rows):
    client = house.participant(who)
    return client.job_result(client.wait(client.enroll(rows), timeout=60).id)["determinations"]


def standing(house, who, name):
    return house.participant(who).enrollments(name)[0]


def month_of(name, month, owner, *points):
    """The price is about $13, so the floored MW clear at $12 and not at $19."""
    resources = [
        {"resource": name, "participant": owner, "zone": "NYC"},
        {"resource": "fleet", "participant": "City", "zone": "NYC"},
    ]
    offers = [{"resource": name, "mw": mw, "price": price} for mw, price in points]
    return spot({"resource": "fleet", "mw": 650, "price": 0}, *offers, month=month, resources=resources)


def test_an_enrollment_is_tested_by_a_job_and_stays_sealed(house, name):
    before = house.operator.enrollment_totals().not_exempt_mw
    answer = house.call("Ash", "POST", "/v1/enrollments", json=BOUND | {"resource": name})
    assert (answer.status_code, answer.headers["Location"]) == (202, f"/v1/jobs/{answer.json()['id']}")
    house.participant("Ash").wait(answer.json()["id"], timeout=60)
    found = standing(house, "Ash", name).determination
    assert (found.status, found.monthly_floors, found.lines[-1].amount) == ("not-exempt", [12] * 12, 144)
    assert house.operator.enrollment_totals().not_exempt_mw == before + 100
    for path in ("/v1/enrollments", "/v1/enrollments?format=csv", "/v1/events?limit=10000"):
        assert name not in house.call("Birch", "GET", path).text
    assert house.call("Birch", "GET", f"{answer.headers['Location']}/result").status_code == 404
    assert name in house.call("monitor", "GET", "/v1/enrollments?format=csv").text


@pytest.mark.parametrize(("who", "words"), [("Ash", "was found not-exempt, which stands"), ("Birch", "is not yours")])
def test_enrolling_again_sheds_no_floor(house, name, who, words):
    enroll(house, "Ash", BOUND | {"resource": name})
    with pytest.raises(ApiError, match=words):
        house.participant(who).enroll({"resource": name, "zone": "J", "revenue_share_pct": 1})


@pytest.mark.parametrize(("posted", "excluded", "benefits"), [({}, 9, 0), ({"excluded_programs": []}, 0, 6)])
def test_a_floor_checks_case_states_the_programs_that_it_excluded(house, name, posted, excluded, benefits):
    house.operator.post_forecast({"price_forecast": 120, **posted})
    paid = {"program": "CSRP", "rate": 1, "performance_factor_pct": 100, "share_pct": 100, "months": 6}
    ash, row = house.participant("Ash"), BOUND | {"resource": name, "zone": "G", "benefits": [paid]}
    job = ash.wait(ash.enroll(row), timeout=60)
    ((body,),) = house.sql("SELECT body FROM cases JOIN jobs ON case_sha256 = sha256 WHERE jobs.id = %s", job.id)
    case = json.loads(body)
    assert (len(case["excluded_programs"]), case["monthly_forecast"]) == (excluded, [])
    assert ash.job_result(job.id) == gridclear.run(case).to_dict()
    assert standing(house, "Ash", name).determination.other_benefits == benefits


def test_a_bad_row_stores_nothing(house, name):
    table = f"resource,zone,mw,revenue_share_pct\n{name},J,1,75\n\nOther,Z,1,175\n"
    answer = house.call("Ash", "POST", "/v1/enrollments", {"Content-Type": "text/csv"}, content=table)
    assert [(each["row"], each["column"]) for each in answer.json()["errors"]] == [
        (4, "zone"),
        (4, "revenue_share_pct"),
    ]
    with pytest.raises(ApiError, match="enrolled_on: is set by the service"):
        house.participant("Ash").enroll(BOUND | {"resource": name, "enrolled_on": "2015-01-01"})
    assert house.participant("Ash").check_enrollments(BOUND | {"resource": name})["not_exempt_mw"] == 100
    assert house.operator.enrollments(name) == []


def test_a_resource_is_ineligible_until_requested_data_come_in_time(house, name):
    operator, row = house.operator, BOUND | {"resource": name}
    assert enroll(house, "Ash", {"resource": name, "zone": "J"})[name]["missing"][0].startswith("contract terms")
    assert enroll(house, "Ash", row)[name]["status"] == "not-exempt"
    due = datetime.now(UTC) + timedelta(hours=1)
    operator.wait(operator.request_data(name, "the signed contract", due), timeout=60)
    assert "the signed contract" in standing(house, "Ash", name).reason
    auction = house.auction("open", month_of(name, "2015-07", "Ash"))
    with pytest.raises(ApiError, match="is not eligible"):
        house.participant("Ash").submit(auction, [{"resource": name, "mw": 1, "price": 12}])

    house.sql(
        """UPDATE enrollments SET terms = terms || '{"due_at": "2015-01-01T00:00:00Z"}' WHERE resource = %s""", name
    )
    assert "came late" in enroll(house, "Ash", row | {"response": "sent by post"})[name]["reason"]
    operator.request_data(name, "the signed contract", due)
    assert enroll(house, "Ash", row | {"response": "sent again"})[name]["status"] == "not-exempt"
    assert standing(house, "Ash", name).version == 6


def test_eighteen_months_free_what_cleared_in_twelve_through_a_transfer_and_a_correction(house, name):
    operator, owner, freed = house.operator, "Ash", [0]
    enroll(house, owner, BOUND | {"resource": name})
    at_floor = [40, 40, 0, 100, 100, 100, 0, 100, 100, 100, 100, 100, 100, 100, 100, 100, 100, 100]
    for number, (month, mw) in enumerate(zip(months_after("2015-06", 18), at_floor, strict=True), 1):
        if number == 8:
            owner = operator.transfer(name, "Birch").participant
        points = [(freed[-1], 0), (mw - freed[-1], 12), (100 - mw, 19)]
        case = month_of(name, month, owner, *(point for point in points if point[0]))
        auction = house.auction("open", case)
        if freed[-1] < 100:
            with pytest.raises(ApiError, match=r"0.1 MW at \$11.99 lie under the offer floor of \$12.00"):
                house.participant(owner).submit(auction, [{"resource": name, "mw": freed[-1] + 0.1, "price": 11.99}])
        house.bid(operator.auction(auction), case)
        operator.close(auction)
        job = operator.wait(operator.clear(auction), timeout=60)
        assert standing(house, owner, name).freed_mw == freed[-1], "only publishing advances the ledger"
        operator.publish(auction)
        if number == 5:
            operator.wait(operator.clear(auction, replaces=job.id, reason="a test"), timeout=60)
            operator.publish(auction)
        freed.append(standing(house, owner, name).freed_mw)
    assert freed[1:] == [0] * 13 + [40, 40, 100, 100, 100]
    assert gridclear.run(operator.case(auction)).to_dict() == operator.results(auction)
    moved = standing(house, "Birch", name)
    assert (moved.offer_floor, moved.months_cleared, house.participant("Ash").enrollments(name)) == (144, 16, [])
    assert not any(words in moved.model_dump_json() for words in ("Ash", "13.37"))


def test_enrolling_a_rivals_name_puts_no_floor_on_it(house, name):
    enroll(house, "Birch", BOUND | {"resource": name})
    auction = house.auction("published", month_of(name, "2015-07", "Ash", (100, 0)))
    assert "The enrollment was not applied" in house.operator.results(auction)["warnings"][0]
    assert "Birch" not in json.dumps(house.participant("Ash").results(auction))


def test_a_monitored_offer_is_accepted_with_a_warning_and_then_penalized(house):
    auction = house.auction("open", nyiso.spot())
    receipt = house.participant("Flex Demand").submit(auction, [{"resource": "New SCRs", "mw": 100, "price": 0}])
    assert "100.0 MW at $0.00 lie under the offer floor of $16.00 at PTID NYC-1" in receipt.warnings[0]
    own = house.participant("Flex Demand").results(house.auction("published", nyiso.spot()))
    assert own["penalties"]["Flex Demand"]["amount"] == gridclear.run(nyiso.spot()).penalties["Flex Demand"].amount


def test_the_shell_commands(house, command, tmp_path, name):
    def run(who, *arguments):
        env = os.environ | {"GRIDCLEAR_URL": house.url, "GRIDCLEAR_TOKEN": house.token_of(who)}
        return command("enrollment", *arguments, env=env).stdout

    case = write_example("scr-floor", tmp_path)
    assert "130" in run("operator", "forecast", case, "--set", "price_forecast=130", "--set", "monthly_forecast=[]")
    (tmp_path / "scrs.csv").write_text(f"resource,zone,mw,guaranteed_summer\n{name},J,2,30\n")
    assert "Its floor of $180.00/kW-year is over the forecast" in run("Ash", "send", "scrs.csv", "--wait")
    assert "Brooklyn campus: Its floor of $140.65" in run("Ash", "send", case, "--dry-run")
    house.token_of("Cedar")
    run("operator", "transfer", name, "Cedar")
    assert name in run("Cedar", "list")


def test_a_month_waits_for_an_earlier_one_of_the_same_floored_resource(house, name):
    operator = house.operator
    enroll(house, "Ash", BOUND | {"resource": name})
    july, august = (
        house.auction("cleared", month_of(name, month, "Ash", (100, 12))) for month in ("2015-07", "2015-08")
    )
    with pytest.raises(ApiError, match=f"rests on auction {july} .2015-07."):
        operator.publish(august)
    assert operator.publish(july).affects == [august]
    with pytest.raises(ApiError, match="ledger has changed"):
        operator.publish(august)
    operator.wait(operator.clear(august), timeout=60)
    operator.publish(august)
    assert operator.case(august)["history"] == [{"resource": name, "month": "2015-07", "cleared_mw": 100}]
