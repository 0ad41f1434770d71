"""Requests that meet: at the gate, at a change of state, and under one idempotency key."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from gridclear.examples import isone
from tests.house import ASH, PARAMETERS, until
from tests.strain import at_once

RACERS = [f"Racer {number:02}" for number in range(50)]


@pytest.mark.parametrize("closer", ["operator", "clock"])
def test_across_the_close_the_frozen_case_is_the_last_acknowledged_books(house, closer):
    resources = [{"resource": name, "participant": name, "zone": "RTO"} for name in RACERS]
    auction = house.auction(case=PARAMETERS | {"resources": resources})
    acknowledged = {name: [] for name in RACERS}

    def revise(name):
        while True:
            row = {"resource": name, "mw": 1, "price": len(acknowledged[name])}
            answer = house.call(name, "PUT", f"/v1/auctions/{auction}/offers", json=[row])
            if answer.status_code != 200:
                return answer.status_code
            acknowledged[name].append((row, answer.json()))

    with ThreadPoolExecutor(len(RACERS)) as pool:
        last_statuses = pool.map(revise, RACERS)
        try:
            until(lambda: all(len(each) > 1 for each in acknowledged.values()))
        finally:
            if closer == "operator":
                house.operator.close(auction)
            else:
                # Set only now, so that however slow the machine is, everyone is bidding when it passes.
                gate = datetime.now(UTC) + timedelta(seconds=0.5)
                house.sql("UPDATE auctions SET closes_at = %s WHERE id = %s", gate, auction)
    assert set(last_statuses) == {409}
    assert house.operator.case(auction)["offers"] == [acknowledged[name][-1][0] for name in RACERS]
    receipts = [(name, receipt) for name in RACERS for _, receipt in acknowledged[name]]
    stored = sorted((each.participant, each.version) for each in house.operator.submissions(auction))
    assert stored == [(name, receipt["version"]) for name, receipt in receipts]
    latest = max(datetime.fromisoformat(receipt["received_at"]) for _, receipt in receipts)
    assert latest < house.operator.auction(auction).closed_at


def test_revisions_of_different_resources_at_once_lose_none(house):
    names = [f"Ash {number}" for number in range(10)]
    resources = [{"resource": name, "participant": "Ash", "zone": "RTO"} for name in names]
    auction, ash = house.auction(case=PARAMETERS | {"resources": resources}), house.participant("Ash")
    receipts = at_once(*(partial(ash.submit, auction, [{"mw": 1, "price": 1}], resource=name) for name in names))
    assert sorted(each.version for each in receipts) == list(range(1, 11))
    assert sorted(row["resource"] for row in ash.book(auction)) == names


def test_many_clears_start_one_job(house):
    auction = house.auction("closed")
    (job,) = {each.id for each in at_once(*[partial(house.operator.clear, auction)] * 8)}
    assert house.sql("SELECT id FROM jobs WHERE auction_id = %s", auction) == [(job,)]


@pytest.mark.parametrize(
    ("state", "move", "event"), [("open", "close", "case.frozen"), ("cleared", "publish", "result.published")]
)
def test_of_many_closes_or_publishes_one_counts(house, state, move, event):
    auction = house.auction(state)
    answers = at_once(*[partial(house.call, "operator", "POST", f"/v1/auctions/{auction}/{move}")] * 8)
    assert sorted(each.status_code for each in answers) == [200] + [409] * 7
    assert [each.type for each in house.operator.events(auction_id=auction)].count(event) == 1


@pytest.mark.parametrize(("prices", "statuses"), [([5] * 8, [200] * 8), (range(8), [200] + [422] * 7)])
def test_one_key_sent_many_times_at_once_stores_once(house, prices, statuses):
    auction = house.auction()
    send = partial(house.call, "Ash", "PUT", f"/v1/auctions/{auction}/offers", {"Idempotency-Key": f"race {auction}"})
    answers = at_once(*(partial(send, json=[ASH[0] | {"price": price}]) for price in prices))
    assert sorted(each.status_code for each in answers) == statuses
    (stored,) = house.participant("Ash").submissions(auction)
    assert {(each.json()["version"], each.json()["hash"]) for each in answers if each.is_success} == {(1, stored.hash)}


def test_of_two_auctions_that_publish_one_year_at_once_one_enters_the_ledger(house):
    case = isone.fca() | {"market": "Race", "commitment_period": "2030/2031"}
    rivals = [house.auction("cleared", case) for _ in range(2)]
    answers = at_once(*(partial(house.call, "operator", "POST", f"/v1/auctions/{each}/publish") for each in rivals))
    assert sorted(each.status_code for each in answers) == [200, 409]
    assert sorted(house.operator.auction(each).state for each in rivals) == ["cleared", "published"]
    assert house.sql("SELECT count(*) FROM ledger_entries WHERE auction_id = ANY(%s)", rivals) == [(1,)]
