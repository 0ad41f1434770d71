"""Submissions: whole or nothing, acknowledged once stored, and harmless to retry."""

import os
import uuid
from functools import partial

import pytest

from gridclear.examples import energy, pjm
from gridclear_client import ApiError, Client
from tests.house import ASH, BIRCH, PARAMETERS, RESOURCES
from tests.strain import at_once

ODD_NAME = RESOURCES[1]["resource"]


@pytest.fixture
def auction(house):
    return house.auction()


@pytest.fixture
def ash(house):
    return house.participant("Ash")


def test_revisions_append_and_the_last_one_counts(house, auction, ash):
    first, second = ash.submit(auction, ASH), ash.submit(auction, [ASH[0] | {"price": 7.5}])
    assert (first.version, second.version, first.hash == second.hash) == (1, 2, False)
    stored = house.sql(
        "SELECT hash, body FROM submissions WHERE auction_id = %s AND table_name = 'offers' ORDER BY id", auction
    )
    assert stored == [(first.hash, ASH), (second.hash, [ASH[0] | {"price": 7.5}])]
    house.operator.close(auction)
    assert house.operator.case(auction)["offers"] == ash.book(auction) == stored[1][1]


def test_every_bad_row_is_listed_and_nothing_is_stored(auction, ash):
    ash.submit(auction, ASH)
    rows = [
        {"resource": "Ash 1", "mw": -1, "price": 0},
        {"resource": ODD_NAME, "mw": 5, "price": 0},
        {"resource": "Birch 1", "mw": 5, "price": 0},
        {"resource": "Ash wind", "mw": 5, "price": 0, "subsidized": False},
        {"resource": "Ash 1", "mw": 200.1, "price": 0},
        7,
    ]
    with pytest.raises(ApiError) as caught:
        ash.submit(auction, rows)
    found = [(each.row, each.column) for each in caught.value.problems]
    assert (caught.value.status, found) == (422, [(1, "mw"), (3, "resource"), (4, "subsidized"), (5, "mw"), (6, None)])
    assert ash.book(auction) == ASH


def test_anothers_resource_is_refused_in_the_words_for_an_unknown_one(house, auction):
    def message(name):
        refused = house.call("Ash", "PUT", f"/v1/auctions/{auction}/elections", json=[{"resource": name}])
        return refused.json()["errors"][0]["message"]

    assert message("Birch 1") == message("Birch 9")


@pytest.mark.parametrize(
    ("table", "rows", "words"),
    [
        ("offers", [{"resource": "Ash 1", "mw": 1, "price": 1}] * 11, "row 11"),
        ("elections", [{"resource": "Ash wind"}], "is subsidized"),
        ("offers", {"resource": "Ash 1"}, "must be a JSON array"),
    ],
)
def test_rules_across_rows_hold_at_intake(auction, ash, table, rows, words):
    with pytest.raises(ApiError, match=words):
        ash.submit(auction, rows, table=table)


def test_a_dry_run_stores_nothing_and_a_misspelled_one_is_refused(house, auction, ash):
    assert (ash.submit(auction, ASH, dry_run=True).stored, ash.book(auction)) == (False, [])
    refused = house.call("Ash", "PUT", f"/v1/auctions/{auction}/offers?dryrun=true", json=ASH)
    assert (refused.status_code, ash.book(auction)) == (422, [])


def test_one_resource_can_be_replaced_and_withdrawn(auction, ash):
    ash.submit(auction, ASH)
    ash.submit(auction, [{"mw": 5, "price": 1}], resource=ODD_NAME)
    assert ash.book(auction) == [{"resource": ODD_NAME, "mw": 5, "price": 1}, *ASH]
    assert ash.withdraw(auction, ODD_NAME).version == 3
    assert ash.book(auction) == ASH
    with pytest.raises(ApiError, match="the resource in the path"):
        ash.submit(auction, ASH, resource=ODD_NAME)


def test_csv_gives_the_same_receipt_and_names_bad_rows_by_line(house, auction, ash):
    def upload(text):
        return house.call(
            "Ash", "PUT", f"/v1/auctions/{auction}/offers", {"Content-Type": "text/csv"}, content=text
        ).json()

    assert upload("Resource;MW;Price\nAsh 1;120,0;0\n")["hash"] == ash.submit(auction, ASH).hash
    assert upload("resource,mw,price\n\nAsh 1,x,0\n")["errors"][0]["row"] == 3


def test_the_receipt_warns_of_an_offer_over_its_cap_and_of_a_missed_must_offer(house):
    auction = house.auction(case=pjm.market_power())
    receipt = house.participant("Big East").submit(auction, [{"resource": "East peaker", "mw": 250, "price": 260}])
    assert "over its cap of $120.00" in receipt.warnings[0]
    assert receipt.warnings[1] == "East steam must offer 600.0 MW, but offered 0.0 MW."


@pytest.mark.parametrize("state", ["draft", "closed"])
def test_outside_the_window_a_submission_is_a_conflict(house, state):
    assert house.call("Birch", "PUT", f"/v1/auctions/{house.auction(state)}/offers", json=BIRCH).status_code == 409


def test_a_retry_gets_the_first_answer_even_after_the_gate(house, auction):
    def send(rows):
        return house.call("Ash", "PUT", f"/v1/auctions/{auction}/offers", {"Idempotency-Key": f"k{auction}"}, json=rows)

    first = send(ASH)
    house.operator.close(auction)
    assert (send(ASH).status_code, send(ASH).json()) == (200, first.json())
    assert send([]).status_code == 422
    assert len(house.operator.submissions(auction)) == 1


def test_a_retried_registration_gets_its_token_though_it_was_never_stored(house):
    name = str(uuid.uuid4())
    first, again = (
        house.call("operator", "POST", "/v1/participants", {"Idempotency-Key": name}, json={"name": name}) for _ in "12"
    )
    assert (again.status_code, again.json()) == (201, first.json())
    assert first.json()["token"][3:] not in str(house.sql("SELECT * FROM replays") + house.sql("SELECT * FROM tokens"))
    assert house.call("operator", "POST", "/v1/participants", json={"name": name}).status_code == 409


def test_a_participant_can_replace_the_token_that_the_operator_saw(house):
    given = house.operator.register(str(uuid.uuid4()))
    own = Client(house.url, Client(house.url, given.token).issue_token().token)
    own.revoke_token(given.token_id)
    assert own.me().name == given.name
    with pytest.raises(ApiError, match="revoked"):
        Client(house.url, given.token).me()
    with pytest.raises(ApiError, match="Only the operator"):
        own.issue_token("monitor")
    with pytest.raises(ApiError, match="no valid token"):
        own.revoke_token(house.operator.me().token_id)


def test_of_two_desks_that_read_one_book_the_second_is_refused(house, auction, ash):
    _, read = ash.tagged_book(auction)
    first = ash.submit(auction, ASH, if_match=read)
    for late in (partial(ash.submit, auction, []), partial(ash.withdraw, auction, "Ash 1")):
        with pytest.raises(ApiError, match="has changed since you read it") as caught:
            late(if_match=read)
        assert caught.value.status == 412
    assert ash.tagged_book(auction) == (ASH, first.etag)
    send = partial(
        house.call, "Ash", "PUT", f"/v1/auctions/{auction}/offers", {"If-Match": f'W/"{first.etag}"'}, json=[]
    )
    assert sorted(each.status_code for each in at_once(*[send] * 8)) == [200] + [412] * 7


def test_of_two_desks_that_read_one_draft_the_second_is_refused(house):
    operator, auction = house.operator, house.auction("draft")
    read = house.call("operator", "GET", f"/v1/auctions/{auction}").headers["ETag"]
    receipt = operator.set_resources(auction, RESOURCES[:1], if_match=read)
    with pytest.raises(ApiError, match="has changed since you read it"):
        operator.set_parameters(auction, PARAMETERS, if_match=read)
    assert operator.set_parameters(auction, PARAMETERS, if_match=receipt.etag).etag != receipt.etag


def test_a_token_that_has_bid_is_refused_once_revoked(house, auction, ash):
    given = ash.issue_token()
    desks = [Client(house.url, given.token) for _ in range(6)]
    at_once(*(partial(each.submit, auction, ASH) for each in desks))
    ash.revoke_token(given.token_id)
    for each in desks:
        with pytest.raises(ApiError, match="revoked"):
            each.submit(auction, [{"resource": "Ash"}])


def test_the_receipt_says_what_was_understood(auction, ash):
    ash.submit(auction, [ASH[0] | {"price": 1.5}])
    found = ash.submit(auction, [{"mw": 120, "price": 150}], resource="ash 1").understood
    assert (found.total_mw, found.flags) == (120, ["Ash 1: a price went from 1.5 to 150"])


def test_a_printed_book_with_lists_in_it_is_taken_back(house, command, tmp_path):
    case = energy.three_bus()
    unit, owner = case["resources"][0]["resource"], case["resources"][0]["participant"]
    rows = [{"resource": unit, "max_mw": 100, "cost_curve": [{"mw": 0, "cost": 0}, {"mw": 100, "cost": 2000}]}]
    auction, sender = house.auction(case=case), house.participant(owner)
    receipt = sender.submit(auction, rows)
    env = os.environ | {"GRIDCLEAR_URL": house.url, "GRIDCLEAR_TOKEN": house.token_of(owner)}
    (file := tmp_path / "offers.csv").write_text(command("auction", "book", auction, env=env).stdout)
    assert sender.submit(auction, file).hash == receipt.hash
