"""Mistakes and their mending: moved gates, reopening, cancelling, amendments and corrections."""

import json
import os

import pytest

import gridclear
from gridclear.examples import energy, isone, nyiso
from gridclear_client import JobFailed
from tests.house import ASH, BIRCH, PARAMETERS, RESOURCES, later, refused, until

BIRCH_OUT = [("offers", "Birch 1")]


def told(house, who, auction, event):
    return [each.data for each in house.participant(who).events(auction_id=auction) if each.type == event]


def test_a_gate_moves_with_a_reason_but_never_into_the_past(house):
    operator, auction = house.operator, house.auction(closes_at=later(hours=1))
    moved = operator.change_auction(auction, "A storm", name="Renamed", closes_at=(gate := later(hours=2)))
    assert (moved.name, moved.closes_at) == ("Renamed", gate)
    assert told(house, "Ash", auction, "auction.changed")[0]["reason"] == "A storm"
    refused(422, "must lie in the future", operator.change_auction, auction, "x", closes_at=later(seconds=-1))
    refused(422, "reason: must say why", operator.change_auction, auction, " ", name="x")
    refused(422, "Nothing would change", operator.change_auction, auction, "x")
    refused(409, "must be draft", operator.change_auction, auction, "x", opens_at=later(hours=1))
    assert operator.close(auction).closed_early
    assert told(house, "Ash", auction, "auction.closed")[0]["early"]
    refused(409, "is closed", operator.change_auction, auction, "x", closes_at=later(hours=3))


def test_a_gate_that_was_moved_closes_at_its_new_time(house):
    auction = house.auction(closes_at=later(hours=1))
    house.operator.change_auction(auction, "Sooner", closes_at=(gate := later(seconds=2)))
    closed = until(lambda: (found := house.operator.auction(auction)).closed_at and found)
    assert (closed.closed_at, closed.closed_early) == (gate, False)


def test_a_reopened_window_keeps_its_books(house):
    auction = house.auction("closed")
    assert house.operator.reopen(auction, "Closed by mistake").state == "open"
    refused(409, "stay sealed", house.operator.case, auction)
    house.participant("Birch").submit(auction, revised := [BIRCH[0] | {"price": 99}])
    house.operator.close(auction)
    assert house.operator.case(auction)["offers"] == ASH + revised


@pytest.mark.parametrize(
    ("who", "method", "part", "body", "status"),
    [
        ("monitor", "GET", "case", None, 200),
        ("operator", "POST", "clear", None, 202),
        ("operator", "POST", "amendments", {"reason": "x", "strike": [{"resource": "Ash wind"}]}, 422),
    ],
)
def test_once_the_bids_are_unsealed_there_is_no_reopening(house, who, method, part, body, status):
    auction = house.auction("closed")
    assert house.call(who, method, f"/v1/auctions/{auction}/{part}", json=body).status_code == status
    refused(409, "no longer sealed", house.operator.reopen, auction, "x")


@pytest.mark.parametrize("state", ["draft", "open", "closed", "cleared"])
def test_a_cancelled_auction_takes_nothing_more_and_sealed_bids_stay_sealed(house, state):
    operator, auction = house.operator, house.auction(state)
    assert operator.cancel_auction(auction, "The forecast was wrong").state == "cancelled"
    assert told(house, "Ash", auction, "auction.cancelled")[0]["reason"] == "The forecast was wrong"
    refused(409, "cancelled", house.participant("Ash").submit, auction, ASH)
    for move in (operator.open, operator.close, operator.clear, operator.publish):
        refused(409, "is cancelled", move, auction)
    refused(409, "is cancelled", operator.amend, auction, "x", strike=BIRCH_OUT)
    assert house.call("monitor", "GET", f"/v1/auctions/{auction}/case").status_code == (
        200 if state == "cleared" else 409
    )


def test_a_published_auction_cannot_be_cancelled(house):
    refused(409, "is published", house.operator.cancel_auction, house.auction("published"), "x")


def test_a_bid_that_sinks_the_market_is_struck_and_its_owner_alone_is_told(house):
    operator, case = house.operator, energy.three_bus()
    case["resources"].append({"resource": "Hog", "participant": "Birch", "bus": "1"})
    case["offers"].append({"resource": "Hog", "min_mw": 9000, "max_mw": 9000, "price": 1, "must_run": True})
    auction = house.auction("closed", case)
    with pytest.raises(JobFailed, match="Hog"):
        operator.wait(operator.clear(auction), timeout=120)
    assert operator.amend(auction, "It exceeds the whole load", strike=[("offers", "Hog")]).revision == 2
    assert operator.wait(operator.clear(auction), timeout=120).revision == 2
    operator.publish(auction)
    assert operator.results(auction) == gridclear.run(operator.case(auction)).to_dict()
    assert ["Hog" in json.dumps(operator.case(auction, revision=n)["offers"]) for n in (1, 2)] == [True, False]
    refused(404, "no revision 3", operator.case, auction, revision=3)
    assert told(house, "Birch", auction, "auction.amended")[0]["strike"] == [{"table": "offers", "resource": "Hog"}]
    other = case["resources"][0]["participant"]
    assert (told(house, other, auction, "auction.amended"), house.participant(other).amendments(auction)) == ([], [])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"resources": [{"resource": "Ash 1", "participant": "Birch"}]}, "changes no owner"),
        ({"resources": [{"resource": "Ash 1", "participant": None}]}, "changes no owner"),
        ({"resources": [{"resource": "New", "participant": "Ash", "zone": "RTO"}]}, "adds no resource"),
        ({"resources": [{"resource": "Ash 1", "price": 1}]}, "writes no bid"),
        ({"resources": [{"resource": "Ash 1", "qualified_mw": 100}]}, "qualified"),
        ({"resources": [{"resource": "Ash 1", "zone": "X"}]}, "not a known zone"),
        ({"parameters": {"offers": ASH}}, "is no parameter"),
        ({"parameters": {"kind": "energy"}}, "must stay pjm-bra"),
        ({"parameters": {"price_caps": 1}}, "did you mean 'price_cap'"),
        ({"strike": [("offers", "Birch 2")]}, "has no row in offers"),
        ({"strike": [("resources", "Birch 1")]}, "not a table of bids"),
        ({"parameters": {"subsidy_rule": "election"}}, "changes nothing"),
        ({}, "changes nothing"),
    ],
)
def test_an_amendment_writes_no_bid_and_changes_no_owner(house, change, words):
    auction = house.auction("closed")
    refused(422, words, house.operator.amend, auction, "x", **change)
    assert (house.operator.auction(auction).revision, house.operator.amendments(auction)) == (1, [])


def test_an_amendment_is_stored_as_a_case_holds_its_values_and_odd_ones_are_refused(house):
    auction = house.auction("closed", isone.fca() | {"market": "Respelled"})
    made = house.operator.amend(auction, "x", parameters={"commitment_period": "2014-15", "cone": "7.5"})
    assert made.parameters == {"commitment_period": "2014/2015", "cone": 7.5}
    auction = house.auction("closed", nyiso.spot() | {"month": "2045-07"})
    for odd in (5, "x", [[]], {}, "\0"):
        refused(422, "history", house.operator.amend, auction, "x", parameters={"history": odd})
    for odd in ("x", [], {}, "\0"):
        facts = [{"resource": "Valley SCRs", "sold_ahead_mw": odd}]
        refused(422, "sold_ahead_mw", house.operator.amend, auction, "x", resources=facts)


def test_an_amendment_adds_no_supply(house):
    auction = house.auction("closed", isone.fca() | {"market": "No more supply"})
    more = [{"resource": "Old oil", "qualified_mw": 9000}]
    refused(422, "Old oil", house.operator.amend, auction, "x", resources=more)
    auction, unit = house.auction("closed", energy.three_bus()), {"name": "Mine", "bus": "1", "max_mw": 9, "price": 0}
    refused(422, "generators", house.operator.amend, auction, "x", parameters={"generators": [unit]})


def test_a_reason_that_names_a_rival_is_withheld(house):
    auction = house.auction("closed")
    house.operator.amend(auction, "birch 1 is in default", strike=BIRCH_OUT, parameters={"price_cap": 250})
    (seen,) = house.participant("Ash").amendments(auction)
    assert (seen.parameters, seen.strike, "withheld" in seen.reason) == ({"price_cap": 250}, [], True)
    assert "birch" not in str(told(house, "Ash", auction, "auction.amended")).lower()
    assert house.participant("Birch").amendments(auction)[0].reason == "birch 1 is in default"


def test_a_run_of_an_outdated_revision_cannot_be_published(house):
    operator, auction = house.operator, house.auction("cleared")
    (first,) = operator.runs(auction)
    operator.amend(auction, "In default", strike=BIRCH_OUT)
    assert operator.auction(auction).state == "closed"
    refused(409, "now at revision 2. Clear it again", operator.publish, auction)
    second = operator.wait(operator.clear(auction), timeout=60)
    refused(409, "cleared revision 1", operator.publish, auction, run=first.id)
    refused(404, "has no run", operator.publish, auction, run=operator.study(PARAMETERS | {"offers": []}).id)
    assert operator.publish(auction, run=second.id).published_runs == [second.id]


def test_a_correction_clears_the_amended_case_and_shows_what_moved(house):
    operator, ash, auction = house.operator, house.participant("Ash"), house.auction("published")
    (first,) = operator.auction(auction).published_runs
    operator.amend(auction, "In default", strike=BIRCH_OUT)
    refused(409, f"with `replaces` {first}", operator.clear, auction)
    run = operator.wait(operator.clear(auction, replaces=first, reason="A default"), timeout=60)
    changes = operator.changes(auction)
    assert (changes.run, changes.replaces, [each.revision for each in changes.amendments]) == (run.id, first, [2])
    assert (150, 240) in [(move.base, move.scenario) for move in changes.difference.prices]
    refused(409, "corrects none", ash.changes, auction)
    operator.publish(auction, run=run.id)
    assert [ash.results(auction, run=each)["zones"]["RTO"]["price"] for each in (first, None)] == [150, 240]
    own = ash.changes(auction)
    assert (bool(own.difference.prices), "Birch" in own.model_dump_json()) == (True, False)


def test_bids_that_newer_rules_refuse_do_not_stop_the_close_and_are_struck_one_by_one(house):
    operator, auction = house.operator, house.auction()
    house.bid(operator.auction(auction), {"resources": RESOURCES, "offers": ASH + BIRCH})
    house.sql(
        "UPDATE submissions SET body = jsonb_set(body, '{0,price}', '0.001') WHERE auction_id = %s AND table_name = %s",
        auction,
        "offers",
    )
    house.participant("Ash").submit(auction, [ASH[0] | {"resource": "Ash wind"}], dry_run=True)
    operator.close(auction)
    for name in ("Ash 1", "Birch 1"):
        with pytest.raises(JobFailed, match=name):
            operator.wait(operator.clear(auction), timeout=60)
        operator.amend(auction, "Its price is too fine", strike=[("offers", name)])
    assert operator.wait(operator.clear(auction), timeout=60).revision == 3


def test_a_frozen_case_states_its_defaults_and_keeps_its_hash(house):
    case = house.operator.case(house.auction("closed", energy.three_bus()))
    assert (case["gap"], case["offers"][0]["min_up_hours"], case["lines"][0]["phase_shift_deg"]) == (0.0001, 1, 0)
    assert gridclear.parse(case).digest() == gridclear.parse(energy.three_bus()).digest()


def test_the_shell_commands(house, command):
    def run(*arguments):
        env = os.environ | {"GRIDCLEAR_URL": house.url, "GRIDCLEAR_TOKEN": house.token_of("operator")}
        return command("auction", arguments[0], auction, *arguments[1:], env=env).stdout

    auction = house.auction("closed")
    assert json.loads(run("reopen", "--reason", "Too soon"))["state"] == "open"
    assert json.loads(run("change", "--reason", "A typo", "--name", "May"))["name"] == "May"
    house.operator.close(auction)
    first = house.operator.wait(house.operator.clear(auction), timeout=60).id
    run("publish", "--run", first)
    run(
        "amend",
        "--reason",
        "Mended",
        "--strike",
        "Birch 1",
        "--fact",
        "Ash 1:qualified_mw=150",
        "--set",
        "price_cap=200",
    )
    (made,) = json.loads(run("amendments"))
    assert (made["resources"], made["parameters"]) == ([{"resource": "Ash 1", "qualified_mw": 150}], {"price_cap": 200})
    house.operator.wait(house.operator.clear(auction, replaces=first, reason="A default"), timeout=60)
    assert "Revision 2: Mended" in run("changes")
    auction = house.auction("draft")
    assert json.loads(run("cancel", "--reason", "Not needed"))["state"] == "cancelled"
