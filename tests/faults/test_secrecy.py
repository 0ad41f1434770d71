"""The walk for sealed data through every kind of auction, and then through the statements and logs that it left."""

import itertools
import json
from functools import cache

import pytest

import gridclear
from gridclear import hosting
from gridclear.registry import KINDS, kind_named
from gridclear_audit import audit
from gridclear_store.database import Database
from tests.service.sealed import found, readable
from tests.service.walk import ALLOWED, CONTRACT_MARKS, DECISIONS, Walk
from tests.strain import raw_request, status_of

AUCTION_KINDS = [name for name in KINDS if kind_named(name).auction]


@pytest.fixture(scope="module")
def house(own_house):
    return own_house


@pytest.fixture(scope="module")
def walks(house):
    return cache(lambda kind: Walk(house, kind).through_every_state())


@pytest.mark.parametrize("kind", AUCTION_KINDS)
def test_no_route_gives_away_a_bid(walks, kind):
    assert walks(kind).staff_saw


def test_the_walks_got_a_real_answer_from_every_route(house, walks):
    assert set().union(*(walks(kind).answered for kind in AUCTION_KINDS)) >= ALLOWED.keys() - {
        "GET /readyz",
        *DECISIONS,
    }


@pytest.mark.parametrize("kind", AUCTION_KINDS)
def test_no_participants_statement_or_events_name_another(house, walks, kind):
    sealed, auction = walks(kind).sealed, walks(kind).auction.id
    for name in set(sealed.owners.values()):
        texts = [
            readable(house.call(name, "GET", f"/v1/auctions/{auction}/results", params={"format": form, "run": run}))
            for run in house.operator.auction(auction).published_runs
            for form in ("json", "xlsx")
        ]
        assert all(found(sealed.owners, text) for text in texts[:2])
        events = raw_request(house, name, "GET /v1/events", ["Accept: text/event-stream"])
        with events, events.makefile() as stream:
            last = f'"job_id":{walks(kind).jobs[-1]},'
            texts.append("".join(itertools.takewhile(lambda line, last=last: last not in line, stream)))
        assert "submission.received" in texts[-1]
        assert not found(sealed.hidden_from(name), "\n".join(texts)), name


def test_an_enrollment_shows_neither_its_holder_to_a_rival_nor_its_contract_to_an_heir(house, walks):
    walk = walks("nyiso-spot")
    taken = house.call(walk.sealed.rival, "POST", "/v1/enrollments", json={"resource": walk.scr, "zone": "J"})
    assert (taken.status_code, found({walk.sealed.victim, *CONTRACT_MARKS}, taken.text)) == (422, set())
    inherited = house.call("Heir", "GET", "/v1/enrollments", params={"resource": walk.spare_scr})
    assert found({walk.sealed.victim, *CONTRACT_MARKS}, inherited.text) == {"43.7"}
    assert house.call("Heir", "GET", f"/v1/jobs/{inherited.json()[0]['job_id']}/result").status_code == 404


def test_the_record_of_every_kind_passes_the_audit(house, walks, monkeypatch):
    def report():
        with Database(house.database_url, hosting).snapshot() as tx:
            return audit(tx)

    auctions = {kind: walks(kind).auction.id for kind in AUCTION_KINDS}
    assert ((honest := report()).findings, honest.notes, honest.checked["published runs"]) == (
        [],
        [],
        2 * len(auctions),
    )
    # On a slower machine, the replay of a search may run out of time. That proves nothing against the record.
    run = gridclear.run
    monkeypatch.setattr(gridclear, "run", lambda case: run(case).model_copy(update={"hit_time_limit": True}))
    assert (slow := report()).findings == []
    assert [note.partition(",")[0] for note in slow.notes] == [f"auction {auctions['energy']}"] * 2


def test_logs_are_json_with_ids_and_hold_no_token_or_bid(own_stack, house, walks):
    sealed = [walks(kind).sealed for kind in AUCTION_KINDS]
    token, first = house.token_of(sealed[0].victim), sealed[0]
    garbled = [f"Authorization Bearer {token}"], [f"{first.resource},{','.join(first.bid)}"]
    assert [status_of(raw_request(house, first.victim, "GET /v1/me", each)) for each in garbled] == [400, 400]
    request_id = house.call(first.victim, "GET", f"/v1/jobs/{walks('pjm-bra').jobs[0]}").headers["X-Request-Id"]
    logs = {path.stem: path.read_text() for path in (own_stack.data / "logs").iterdir()}
    marks = {*house.tokens.values(), own_stack.operator_token, *CONTRACT_MARKS}
    marks |= {mark for each in sealed for mark in (*each.bid, *each.owners)}
    assert {name: leaked for name, text in logs.items() if (leaked := found(marks, text))} == {}
    lines = {name: list(map(json.loads, logs[name].splitlines())) for name in own_stack.roles}
    (line,) = (each for each in lines["api"] if each.get("request_id") == request_id)
    assert (line["route"], line["status"]) == ("/v1/jobs/<id:job_id>", 200)
    assert [each["step"] for each in lines["worker"] if each.get("job_id") == line["job_id"]] == [
        "floor-check",
        "verify",
    ]
