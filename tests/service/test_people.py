"""Invitations, recovery, the users of tokens, sessions, readings and signatures."""

import hashlib
import json
import os
import uuid
from contextlib import suppress
from functools import partial

import pytest
from joserfc import jws
from joserfc.jwk import KeySet
from werkzeug.exceptions import TooManyRequests

from gridclear import InputError
from gridclear_client import Client, accept_invitation
from gridclear_intake import sessions
from gridclear_intake.app import create_app
from gridclear_store.errors import UnknownToken
from gridclear_store.settings import Settings
from tests.house import ASH, PARAMETERS, later, refused
from tests.strain import at_once

BOOK = [{"resource": "Unit", "mw": 61.7, "price": 43.21}]


@pytest.fixture
def name():
    return f"Elm / {uuid.uuid4().hex}"


def joined(house, invitation, user=None):
    return Client(house.url, accept_invitation(invitation.invitation, house.url, user=user).token)


def open_auction(house, name):
    auction = house.operator.create_auction("test", PARAMETERS).id
    house.operator.set_resources(auction, [{"resource": "Unit", "participant": name, "zone": "RTO"}])
    return house.operator.open(auction).id


def test_an_invitation_works_once_and_is_never_stored(house, name):
    invite = partial(house.call, "operator", "POST", "/v1/participants", {"Idempotency-Key": name})
    first, again = (invite(json={"name": name, "invite": True}).json() for _ in "12")
    assert (first, "token" in first) == (again, False)
    stored = [house.sql(f"SELECT * FROM {table}") for table in ("replays", "invitations", "events")]
    assert first["invitation"][-20:] not in str(stored)
    accept = partial(house.call, None, "POST", "/v1/invitations/accept", json={"invitation": first["invitation"]})
    assert sorted(each.status_code for each in at_once(*[accept] * 4)) == [201, 409, 409, 409]
    refused(401, "unknown", Client(house.url, first["invitation"]).me)


def test_an_invitation_lapses_with_time_or_with_the_next(house, name):
    first, second = house.operator.invite(name), house.operator.recover(name, "It never came")
    refused(409, "replaced", joined, house, first)
    house.sql("UPDATE invitations SET expires_at = now() WHERE expires_at = %s", second.expires_at)
    refused(409, "expired", joined, house, second)
    assert not joined(house, house.operator.recover(name, "It came late")).me().recovered
    refused(404, "no participant", house.operator.recover, "Nobody", "x")


def test_recovered_access_can_replace_a_sealed_book_but_learns_nothing_of_it(house, name):
    owner, auction = joined(house, house.operator.invite(name)), open_auction(house, name)
    sent = owner.submit(auction, BOOK)
    thief = joined(house, house.operator.recover(name, "Its token is lost"))
    refused(401, "revoked", owner.submit, auction, BOOK)
    for each in (thief, Client(house.url, thief.issue_token().token)):
        for attempt in (
            partial(each.book, auction),
            partial(each.withdraw, auction, "Unit"),
            partial(each.withdraw, auction, "Other"),
            partial(each.submit, auction, [], resource="Other", dry_run=True),
            partial(each.submit, auction, [], if_match=sent.etag),
        ):
            refused(403, "before your access was recovered", attempt)
        (listed,) = each.submissions(auction)
        assert (listed.hash, listed.rows, listed.salt, listed.signature) == (None,) * 4
        checked = each.submit(auction, BOOK, dry_run=True)
        assert (checked.etag, checked.understood.changes) == (None, None)
    assert thief.submit(auction, new := [BOOK[0] | {"price": 1}]).understood.changes is None
    assert thief.book(auction) == new

    back = joined(house, house.operator.recover(name, "That was not us"))
    assert [each.type for each in back.events(after=next(back.events(auction_id=auction)).id)].count(
        "access.recovered"
    ) == 2
    house.operator.close(auction)
    refused(403, "recovered", back.book, auction)
    house.operator.case(auction)
    assert (back.book(auction), back.submissions(auction)[0].hash) == (new, sent.hash)


def test_events_and_receipts_name_the_person(house, name):
    ana, auction = joined(house, house.operator.invite(name), "Ana"), open_auction(house, name)
    bo = Client(house.url, ana.issue_token(user="Bo").token)
    assert [each.submit(auction, BOOK).user for each in (ana, bo)] == ["Ana", "Bo"]
    assert [each.user for each in ana.events(auction_id=auction) if each.actor != "operator:operator"] == ["Ana", "Bo"]
    assert [each.user for each in ana.submissions(auction)] == [each.user for each in bo.tokens()] == ["Ana", "Bo"]
    ana.revoke_token(bo.me().token_id)
    refused(401, "revoked", bo.me)


def test_a_read_only_token_checks_but_changes_nothing(house):
    auction, given = house.auction(), house.participant("Ash").issue_token(read_only=True)
    reader = Client(house.url, given.token)
    assert (reader.submit(auction, ASH, dry_run=True).rows, reader.book(auction)) == (1, [])
    for attempt in (partial(reader.submit, auction, ASH), reader.issue_token, partial(reader.revoke_token, 1)):
        refused(403, "read-only", attempt)
    reader.revoke_token(given.token_id)


def test_a_token_expires_and_issues_none_that_outlasts_it(house):
    auction, given = house.auction(), house.participant("Ash").issue_token(expires_at=later(hours=1))
    temporary = Client(house.url, given.token)
    assert temporary.issue_token().expires_at == given.expires_at
    for end in (later(hours=2), later(hours=-1)):
        refused(422, "expires_at", temporary.issue_token, expires_at=end)
    temporary.submit(auction, ASH)
    house.sql("UPDATE tokens SET expires_at = now() WHERE id = %s", given.token_id)
    refused(401, "expired", temporary.submit, auction, ASH)
    refused(401, "expired", temporary.me)


def test_a_participant_sees_who_read_its_bid_and_when(house):
    auction, monitor = (
        house.auction("cleared"),
        Client(house.url, house.operator.issue_token("monitor", user="Mo").token),
    )
    monitor.case(auction)
    house.operator.results(auction)
    monitor.job_result(monitor.runs(auction)[0].id)
    house.operator.publish(auction)
    monitor.results(auction)
    assert [(each.type, each.actor, each.user) for each in house.participant("Ash").readings(auction)] == [
        ("case.read", "monitor:monitor", "Mo"),
        ("result.read", "operator:operator", None),
        ("result.read", "monitor:monitor", "Mo"),
    ]


def test_the_hash_of_a_sealed_case_cannot_be_made_from_a_guess(house):
    twins = [house.auction("closed") for _ in range(2)]
    logged = {
        e.data["sha256"] for each in twins for e in house.operator.events(auction_id=each) if e.type == "case.frozen"
    }
    assert (len(logged), house.operator.case(twins[0])) == (2, house.operator.case(twins[1]))


@pytest.mark.filterwarnings("ignore:EdDSA is deprecated")
def test_a_stranger_checks_the_signatures_and_that_the_last_book_was_in_the_case(house):
    operator, ash, auction = house.operator, house.participant("Ash"), house.auction()
    earlier, last = ash.submit(auction, []), ash.submit(auction, ASH)
    operator.close(auction)
    run = operator.wait(operator.clear(auction), timeout=60)
    published = operator.publish(auction)

    keys = KeySet.import_key_set(house.call(None, "GET", "/.well-known/jwks.json").json())
    receipt, publication = (
        json.loads(jws.deserialize_compact(each.signature, keys, algorithms=["EdDSA"]).payload)
        for each in (last, published)
    )
    assert (receipt["hash"], receipt["participant"], receipt["version"]) == (last.hash, "Ash", 2)
    assert publication["books"] == [hashlib.sha256((receipt["salt"] + receipt["hash"]).encode()).hexdigest()]
    for part, field in (("case", "case_sha256"), ("results", "result_sha256")):
        served = house.call("monitor", "GET", f"/v1/auctions/{auction}/{part}").content
        assert hashlib.sha256(served).hexdigest() == publication[field]
    assert next(operator.events(after=publication["log_id"] - 1)).hash == publication["log_hash"]

    assert (ash.prove(last).is_whole, ash.submissions(auction)[-1].signature) == (True, last.signature)
    for wrong, words in ((earlier, "was not in the case"), (last.model_copy(update={"hash": "0"}), "other things")):
        with pytest.raises(InputError, match=words):
            ash.prove(wrong)
    operator.amend(auction, "In default", strike=[("offers", "Ash 1")])
    operator.wait(operator.clear(auction, replaces=run.id, reason="A default"), timeout=60)
    operator.publish(auction)
    assert not ash.prove(last).is_whole


@pytest.fixture(scope="module")
def app(house):
    return create_app(Settings(database_url=house.database_url, anonymous_requests_per_second=0.001))


@pytest.mark.parametrize("end", ["idle", "old", "sign-out", "revoked"])
def test_a_session_is_no_token_and_ends(house, app, end):
    given = house.participant("Ash").issue_token()
    with app.test_request_context():
        secret = sessions.begin(given.token)
        me = partial(
            app.test_client().get, "/v1/me", environ_overrides={sessions.ENVIRON_KEY: secret, "REMOTE_ADDR": end}
        )
        assert (
            me().json["name"],
            house.call(None, "GET", "/v1/me", {"Authorization": f"Bearer {secret}"}).status_code,
        ) == ("Ash", 401)
        age = "UPDATE sessions SET {0} = {0} - %s::interval WHERE token_id = %s".format
        for _ in range(2):
            house.sql(age("used_at"), "20 min", given.token_id)
            assert me().status_code == 200
        {
            "idle": lambda: house.sql(age("used_at"), "30 min", given.token_id),
            "old": lambda: house.sql(age("created_at"), "12 h", given.token_id),
            "sign-out": lambda: sessions.end(secret),
            "revoked": lambda: house.operator.revoke_token(given.token_id),
        }[end]()
    assert me().status_code == 401


def test_requests_with_no_valid_token_are_limited_and_a_valid_one_from_there_is_not(house, app):
    def status(path, token, address="192.0.2.1"):
        headers = {"Authorization": f"Bearer {token}"}
        return app.test_client().get(path, headers=headers, environ_overrides={"REMOTE_ADDR": address}).status_code

    assert [status("/v1/me", token) for token in ("wrong", "", house.token_of("Ash"))] == [401, 429, 200]
    assert [status("/healthz", ""), status("/healthz", ""), status("/v1/me", "wrong", "192.0.2.2")] == [200, 429, 401]


def test_wrong_sign_ins_are_limited_and_a_right_one_is_not(house, app):
    with app.test_request_context(environ_overrides={"REMOTE_ADDR": "192.0.2.3"}):
        with pytest.raises(UnknownToken):
            sessions.begin("wrong")
        for _ in range(15):
            with suppress(UnknownToken, TooManyRequests):
                sessions.begin("wrong")
        with pytest.raises(TooManyRequests):
            sessions.begin("wrong")
        assert sessions.begin(house.token_of("Ash"))


def test_the_shell_commands(house, command, name, tmp_path):
    def run(token, *arguments):
        return command(
            *arguments, env=os.environ | {"GRIDCLEAR_URL": house.url, "GRIDCLEAR_TOKEN": token}
        ).stdout.strip()

    token = run("", "accept", run(house.token_of("operator"), "invite", name), "--user", "Ana")
    auction = open_auction(house, name)
    (tmp_path / "book.json").write_text(json.dumps(BOOK))
    (tmp_path / "receipt.json").write_text(run(token, "submit", auction, "book.json"))
    house.operator.close(auction)
    house.operator.case(auction)
    house.operator.publish(auction, run=house.operator.wait(house.operator.clear(auction), timeout=60).id)
    assert "Version 1 of your offers was in the case" in run(token, "prove", "receipt.json")
    assert "operator:operator" in run(token, "auction", "readings", auction)
    assert "Ana" in run(run(token, "tokens", "issue", "--read-only"), "tokens", "list")
