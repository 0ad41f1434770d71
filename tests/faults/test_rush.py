"""Bids that have arrived when the gate shuts, while the service cannot get to them."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from gridclear_store.arrivals import LONGEST_WAIT
from tests.faults import harm
from tests.house import ASH, PARAMETERS, until
from tests.strain import raw_request, status_of

BIDDERS = [f"Bidder {number:02}" for number in range(60)]
CASE = PARAMETERS | {"resources": [{"resource": name, "participant": name, "zone": "RTO"} for name in BIDDERS]}


@pytest.fixture
def house(own_house):
    return own_house


def send(house, who, auction, rows, held_back=0):
    body = json.dumps(rows).encode()
    headers = ["Content-Type: application/json", f"Content-Length: {len(body)}"]
    return raw_request(house, who, f"PUT /v1/auctions/{auction}/offers", headers, body[: len(body) - held_back])


def offer(name):
    return [{"resource": name, "mw": 1, "price": 1}]


def wait_out_a_moment(house):
    """Longer than the kernel's clock is coarse."""
    house.sql("SELECT pg_sleep(0.1)")


def test_what_arrived_before_the_gate_is_in_though_the_api_stood_still(own_stack, house):
    auction, (*early, late) = house.auction(case=CASE), BIDDERS
    with harm.frozen(harm.family(own_stack.roles["api"])):
        in_time = [send(house, name, auction, offer(name)) for name in early]
        wait_out_a_moment(house)
        house.sql("UPDATE auctions SET closes_at = now() WHERE id = %s", auction)
        too_late = send(house, late, auction, offer(late))
        until(lambda: house.sql("SELECT state FROM auctions WHERE id = %s", auction) == [("closed",)])
        house.sql("SELECT pg_sleep(2)")
    assert ({status_of(each) for each in in_time}, status_of(too_late)) == ({200}, 409)
    assert [row["resource"] for row in house.operator.case(auction)["offers"]] == early
    closed_at = house.operator.auction(auction).closed_at
    assert max(each.received_at for each in house.operator.submissions(auction)) < closed_at


def test_the_operators_close_waits_for_a_bid_in_hand_and_not_for_one_on_its_way(house):
    auction, (held, slow, *_) = house.auction(case=CASE), BIDDERS
    with ThreadPoolExecutor(1) as pool, harm.database_of(house).transaction() as tx:
        tx.connection.exec_driver_sql("LOCK TABLE portfolios")
        in_hand, on_its_way = send(house, held, auction, offer(held)), send(house, slow, auction, offer(slow), 1)
        until(lambda: house.sql("SELECT 1 FROM pg_locks WHERE NOT granted"))
        closing = pool.submit(house.operator.close, auction)
        until(lambda: house.operator.auction(auction).state == "closed")
        house.sql("SELECT pg_sleep(3)")
        assert not closing.done()
        tx.connection.rollback()
    on_its_way.sendall(b"]")
    assert (status_of(in_hand), status_of(on_its_way)) == (200, 409)
    assert house.operator.case(auction)["offers"] == offer(held)


def test_the_close_waits_no_longer_than_it_says(own_stack, house):
    auction = house.auction()
    with harm.frozen(harm.family(own_stack.roles["api"])):
        stuck = send(house, "Ash", auction, ASH)
        wait_out_a_moment(house)
        house.sql("UPDATE auctions SET closes_at = %s WHERE id = %s", gate := datetime.now(UTC), auction)
        until(lambda: house.sql("SELECT 1 FROM auctions WHERE id = %s AND case_sha256 IS NOT NULL", auction))
        assert datetime.now(UTC) >= gate + LONGEST_WAIT
    with stuck, stuck.makefile() as answer:
        assert "409" in answer.readline()
    assert house.operator.case(auction)["offers"] == []


def test_a_book_that_was_overtaken_by_a_later_one_does_not_replace_it(house):
    auction, ash = house.auction(), house.participant("Ash")
    ash.submit(auction, ASH)
    house.sql("UPDATE submissions SET received_at = now() + '1 min' WHERE auction_id = %s", auction)
    assert status_of(send(house, "Ash", auction, [])) == 409
    assert ash.book(auction) == ASH
