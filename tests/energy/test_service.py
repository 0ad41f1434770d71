"""The energy market as an auction, and its long solves."""

import json
import signal
import subprocess
import sys

import gridclear
from gridclear.examples import energy
from tests.energy.markets import random_case
from tests.house import until

ENDLESS = random_case(5, units=40, periods=24, network=True) | {"gap": 0, "time_limit_s": 3600}


def test_an_auction_gives_the_offline_result_and_each_participant_only_its_own_part(house):
    case = energy.day() | {"pricing": ["restricted", "integer-relaxation"]}
    auction = house.auction("published", case)
    assert house.operator.results(auction) == gridclear.run(case).to_dict()
    with house.participant("Eastern Metals") as client:
        own = client.results(auction)
    assert list(own["dispatch"]) == list(own["pricing"]["restricted"]["settlement"]) == ["Smelter"]
    assert own["pricing"]["restricted"]["lmp"].keys() == {"West", "North", "East", "South"}
    assert "Coal" not in str(own)


def test_storage_and_offers_by_the_hour_are_bids_that_participants_send_as_csv(house):
    names = {"gas": "Ash", "battery": "Birch", "mill": "Birch"}
    resources = [{"resource": name, "participant": owner, "bus": "1"} for name, owner in names.items()]
    auction = house.auction(
        "open", {"kind": "energy", "buses": [{"name": "1", "load_mw": [50, 90]}], "resources": resources}
    )
    books = [
        ("Ash", "offers", "Unit,Hour,Eco Max,Price,Daily Energy\ngas,1,200,20,500\ngas,2,150,60,500\n"),
        ("Birch", "storage_offers", "resource,charge_mw,discharge_mw,energy_mwh,efficiency\nbattery,40,40,100,0.8\n"),
        ("Birch", "bids", "resource,type,hour,mw,price\nmill,demand,1,10,15\nmill,demand,2,10,70\n"),
    ]
    for who, table, text in books:
        answer = house.call(who, "PUT", f"/v1/auctions/{auction}/{table}", {"Content-Type": "text/csv"}, content=text)
        assert answer.is_success, answer.text
    house.operator.close(auction)
    house.operator.wait(house.operator.clear(auction), timeout=120)
    house.operator.publish(auction)
    with house.participant("Birch") as client:
        own = client.results(auction)
    assert {name: each["mw"] for name, each in own["dispatch"].items()} == {"battery": [-40, 32], "mill": [0, -10]}
    assert (own["pricing"]["restricted"]["lmp"], own["paying_rule"]) == ({"1": [20, 60]}, "restricted")


def test_an_offer_that_no_schedule_can_meet_is_refused_at_intake(house):
    auction = house.auction("open", energy.three_bus())
    offer = {"resource": "G1", "min_mw": 50, "max_mw": 90, "price": 1, "must_run": True, "startup_mw": 10}
    answer = house.call("Owner of G1", "PUT", f"/v1/auctions/{auction}/offers", json=[offer])
    assert (answer.status_code, "no schedule gets through period 1" in answer.text) == (422, True)
    assert house.call("Owner of G1", "GET", f"/v1/auctions/{auction}/offers").text.count("G1") == 0


def test_a_long_solve_reports_its_gap_holds_up_no_capacity_auction_and_stops_on_a_cancel(house):
    job = house.operator.study(ENDLESS)
    try:
        until(lambda: "gap" in (house.operator.job(job.id).note or ""), 120)
        house.auction("published")
        assert house.operator.job(job.id).state == "running"
    finally:
        house.operator.cancel(job.id)
    assert house.operator.wait(house.operator.study(energy.three_bus()), timeout=60).state == "succeeded"


def test_units_that_the_operator_states_as_parameters_are_hidden_from_participants(house):
    case = energy.three_bus() | {"generators": [{"name": "Import", "bus": "1", "max_mw": 5, "price": 31}]}
    path = f"/v1/auctions/{house.auction('open', case)}"
    assert ["Import" in house.call(who, "GET", path).text for who in ("operator", "Owner of G1")] == [True, False]


def test_ctrl_c_ends_a_long_solve_cleanly(tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(ENDLESS))
    # A shell starts a background job with SIGINT ignored, and its children inherit that.
    heed = "import signal, runpy; signal.signal(signal.SIGINT, signal.default_int_handler)"
    run = f"{heed}; runpy.run_module('gridclear_cli', run_name='__main__')"
    line = [sys.executable, "-c", run, "run", tmp_path / "case.json"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        try:
            next(note for note in process.stderr if "gap" in note)
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 130
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()
