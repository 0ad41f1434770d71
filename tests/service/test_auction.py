"""An auction from draft to publication, over HTTP."""

import io
from datetime import UTC, datetime, timedelta, timezone

import pytest
from openapi_spec_validator import OpenAPIV31SpecValidator
from python_calamine import CalamineWorkbook

import gridclear
from gridclear.examples import EXAMPLES, pjm
from gridclear_client import ApiError
from tests.house import ASH, PARAMETERS, RESOURCES, STATES, until


@pytest.mark.parametrize("example", [pjm.election, pjm.full_size, pjm.market_power])
def test_the_stored_result_is_that_of_the_offline_run(house, example):
    auction = house.auction("published", example())
    stored = house.operator.results(auction)
    assert stored == gridclear.run(house.operator.case(auction)).to_dict()
    assert stored == gridclear.run(example()).to_dict()


def test_the_job_shows_its_stored_steps(house):
    auction = house.auction("closed")
    started = house.call("operator", "POST", f"/v1/auctions/{auction}/clear")
    assert started.status_code == 202
    job = house.call("operator", "GET", started.headers["Location"], params={"wait": 30}).json()
    assert (job["state"], job["progress"]) == ("succeeded", 1)
    assert [(step["name"], step["state"]) for step in job["steps"]] == [
        (name, "succeeded") for name in ("screen", "bra", "subsidized-price", "subsidy-rule", "verify")
    ]
    assert house.sql("SELECT count(*) FROM steps WHERE job_id = %s", job["id"]) == [(5,)]
    assert house.operator.clear(auction).id == job["id"]


@pytest.mark.parametrize("state", STATES)
def test_a_move_out_of_order_is_a_conflict(house, state):
    allowed = {
        "draft": ["open"],
        "open": ["close"],
        "closed": ["clear"],
        "cleared": ["clear", "publish"],
        "published": ["clear"],
    }
    auction = house.auction(state)
    for move in {"open", "close", "clear", "publish"} - set(allowed[state]):
        refused = house.call("operator", "POST", f"/v1/auctions/{auction}/{move}")
        assert (refused.status_code, refused.headers["Content-Type"]) == (409, "application/problem+json")
    assert house.operator.auction(auction).state == state


def test_parameters_and_resources_freeze_when_the_window_opens(house):
    auction = house.auction("draft")
    changes = {"parameters": PARAMETERS | {"subsidy_rule": "mopr"}, "resources": RESOURCES[:2]}

    def statuses():
        return [
            house.call("operator", "PUT", f"/v1/auctions/{auction}/{part}", json=body).status_code
            for part, body in changes.items()
        ]

    assert statuses() == [200, 200]
    house.operator.open(auction)
    assert statuses() == [409, 409]
    assert house.operator.auction(auction).parameters["subsidy_rule"] == "mopr"


def test_the_clock_opens_closes_and_clears(house):
    now = datetime.now(timezone(timedelta(hours=-5)))
    window = {"opens_at": now + timedelta(seconds=1), "closes_at": now + timedelta(seconds=3), "clear_on_close": True}
    auction = house.auction("draft", **window)
    until(lambda: house.call("Ash", "PUT", f"/v1/auctions/{auction}/offers", json=ASH).status_code == 200)
    # Through the database alone, so that no request does the scheduler's work.
    until(lambda: house.sql("SELECT state FROM auctions WHERE id = %s", auction) == [("cleared",)])
    assert house.operator.auction(auction).closed_at == window["closes_at"]
    assert house.operator.results(auction)["cleared_mw"] == 120


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"closes_at": "2099-01-01T00:00:00"}, "UTC offset"),
        ({"closes_at": datetime(2020, 1, 1, tzinfo=UTC).isoformat()}, "must lie in the future"),
        ({"parameters": PARAMETERS | {"offers": ASH}}, "offers: is no parameter"),
        ({"parameters": PARAMETERS | {"zones": "zones.csv"}}, "zones: must be a list"),
        ({"parameters": pjm.impact_factor()}, "/v1/studies"),
        ({"closes": 1}, "did you mean 'closes_at'?"),
    ],
)
def test_a_bad_auction_is_refused_and_not_stored(house, change, words):
    before = house.sql("SELECT count(*) FROM auctions")
    refused = house.call("operator", "POST", "/v1/auctions", json={"name": "x", "parameters": PARAMETERS} | change)
    assert (refused.status_code, house.sql("SELECT count(*) FROM auctions")) == (422, before)
    assert words in refused.json()["detail"]


def test_a_resource_needs_a_registered_owner_and_a_known_zone(house):
    auction = house.auction("draft")
    for change, words in (({"participant": "Asch"}, "'Asch' is not registered"), ({"zone": "X"}, "not a known zone")):
        with pytest.raises(ApiError, match=words):
            house.operator.set_resources(auction, [RESOURCES[0] | change])
    assert len(house.operator.book(auction, "resources")) == len(RESOURCES)


def test_the_impact_factor_is_posted_before_the_window_opens(house):
    resources = [each | {"qualified_mw": 3} for each in RESOURCES]
    case = PARAMETERS | {"impact_factor": {"past_cleared_mw": [140, 150, 160]}, "resources": resources}
    seen = house.participant("Birch").auction(house.auction("draft", case))
    assert (seen.state, seen.posted["impact_factor"]["impact_factor_pct"]) == ("draft", 2)
    assert seen.posted["impact_factor"]["sensitivity"][2]["subsidized_price"] == 147.06


def test_a_participant_gets_prices_and_its_own_awards_after_publication(house):
    auction, birch = house.auction("cleared"), house.participant("Birch")
    with pytest.raises(ApiError, match="no published result"):
        birch.results(auction)
    house.operator.publish(auction)
    statement = birch.results(auction)
    assert (statement["zones"]["RTO"]["price"], list(statement["awards"])) == (150, ["Birch 1"])
    assert statement["participants"] == {"Birch": {"cleared_mw": 30, "revenue": 30 * 150 * 365, "make_whole": 0}}


def test_results_come_as_csv_and_as_a_workbook(house):
    path = f"/v1/auctions/{house.auction('published')}/results"
    lines = house.call("Birch", "GET", path, headers={"Accept": "text/csv"}).text.splitlines()
    assert [line.split(",")[0] for line in lines] == ["resource", "Birch 1"]
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(house.call("monitor", "GET", f"{path}?format=xlsx").content))
    assert workbook.get_sheet_by_name("zones").to_python()[1][:3] == ["RTO", "", 150]


def test_a_correction_is_a_new_run_and_the_published_one_stays(house):
    auction, operator = house.auction("published"), house.operator
    (first,) = operator.auction(auction).published_runs
    before = operator.results(auction)
    correction = operator.wait(operator.clear(auction, replaces=first, reason="A new release"))
    assert (correction.replaces, operator.auction(auction).published_runs) == (first, [first])
    assert house.call("Ash", "GET", f"/v1/auctions/{auction}/results?run={correction.id}").status_code == 404
    assert operator.publish(auction).published_runs == [first, correction.id]
    assert operator.results(auction, run=first) == before


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "pjm-bra"])
def test_every_example_runs_as_a_study(house, name):
    case = EXAMPLES[name]()
    job = house.operator.wait(house.operator.study(case), timeout=120)
    assert house.operator.job_result(job.id) == gridclear.run(case).to_dict()


def test_the_comparison_runs_as_a_study(house):
    job = house.operator.wait(house.operator.study(pjm.election() | {"kind": "pjm-compare"}))
    assert house.operator.job_result(job.id) == gridclear.compare(pjm.election()).to_dict()


def test_the_api_describes_itself(house):
    assert list(OpenAPIV31SpecValidator(house.call(None, "GET", "/openapi.json").json()).iter_errors()) == []
    for path in ("/healthz", "/readyz", "/docs", "/docs/js/swagger-ui-bundle.js", "/metrics"):
        assert house.call(None, "GET", path).status_code == 200, path
