"""The audit passes an honest record and catches each edit."""

import json
import os
from functools import partial

import pytest

from gridclear_client import accept_invitation
from tests.audit.forging import RECHAIN, audit_with_edits, forged
from tests.console.visitor import Visitor
from tests.house import ASH

PUBLISHED, OPEN = 1, 2
BIRCH = "participant_id = (SELECT id FROM participants WHERE name = 'Birch')"
LAST = "(SELECT max(id) FROM events)"
CHEAPER = """replace(output, '"price":150.0', '"price":15.0')"""
EDITS = {
    "UPDATE events SET body = replace(body, 'operator', 'monitor') WHERE id = 3": "event 3: its hash does not follow",
    "UPDATE events SET body = 'x' WHERE id = 3": "event 3: cannot be read",
    "UPDATE events SET audience = 'everyone' WHERE id = 1": "event 1: is filed under another",
    "DELETE FROM events WHERE id = 4": "event 4: is missing",
    f"DELETE FROM events WHERE id = {LAST}": "not its recorded head",
    f"UPDATE submissions SET body = jsonb_set(body, '{{0,price}}', '1') WHERE {BIRCH}": "Birch, version 1: its rows",
    f"UPDATE submissions SET body = '7' WHERE {BIRCH}": "auction 1: its rows cannot be read",
    f"UPDATE submissions SET hash = reverse(hash) WHERE {BIRCH}": "differs from the log in seal",
    f"UPDATE submissions SET received_at = now() WHERE {BIRCH}": "lies outside the window",
    f"UPDATE submissions SET version = 2 WHERE {BIRCH}": "version 2: is stored, but is not in the log",
    f"DELETE FROM submissions WHERE {BIRCH}": "is not its parameters with the last acknowledged books",
    f"DELETE FROM submissions WHERE auction_id = {OPEN} AND table_name = 'offers'": "is in the log, but is not stored",
    f"UPDATE portfolios SET resources = resources - 0 WHERE auction_id = {OPEN}": "auction 2: its portfolios",
    "UPDATE cases SET body = replace(body, '150', '15')": "its body does not have that hash",
    f"UPDATE auctions SET parameters = parameters - 'subsidy_rule' WHERE id = {OPEN}": "log in parameters",
    f"UPDATE auctions SET closes_at = now() WHERE id = {OPEN}": "auction 2: differs from the log in closes_at",
    f"UPDATE auctions SET state = 'open' WHERE id = {PUBLISHED}": "auction 1: differs from the log in state",
    f"UPDATE steps SET output = {CHEAPER} WHERE name = 'verify'": "job 1: differs from the log in result",
    "UPDATE steps SET output = replace(output, 'cleared under', 'stood under')": "a replay of its case gives",
    "UPDATE jobs SET state = 'failed' WHERE id = 1": "job 1: differs from the log in state",
    "DELETE FROM publications WHERE job_id = 1": "published run 1: is in the log, but is not stored",
    "INSERT INTO ledger_entries VALUES (1, 1, 'x', 'y', '{}')": "auction 1: its ledger entries do not follow",
    "INSERT INTO tokens (hash, role, name) VALUES ('x', 'monitor', 'x')": "is stored, but is not in the log",
    f"UPDATE tokens SET hash = 'x' WHERE {BIRCH}": "differs from the log in seal",
    f"UPDATE tokens SET {BIRCH} WHERE name = 'Ash'": "differs from the log in participant",
    "UPDATE tokens SET read_only = true, generation = 1": "differs from the log in read_only, generation",
    "UPDATE invitations SET accepted_at = NULL, expires_at = '2999-01-01'": "in accepted, prolonged",
    "UPDATE public_keys SET x = reverse(x)": "differs from the log in x",
    "UPDATE submissions SET signature = signature || 'A'": "the signature",
    f"UPDATE submissions SET received_at = received_at - interval '1 us' WHERE {BIRCH}": "was signed in received_at",
    "UPDATE publications SET signature = (SELECT max(signature) FROM submissions)": "what was signed in type",
    "INSERT INTO approvals (action, request, requested_by, sponsor, state) VALUES ('', '{}', '', '', '')": "approval",
    "UPDATE tokens SET revoked_at = NULL": "differs from the log in revoked",
    "UPDATE enrollments SET terms = terms - 'mw'": "enrollment of Depot, version 1: differs from the log in terms",
    f"UPDATE enrollments SET {BIRCH} WHERE version = 1": "version 1: differs from the log in participant",
    "DELETE FROM enrollments WHERE version = 2": "version 2: is in the log, but is not stored",
    "UPDATE forecasts SET body = '{}'": "forecast 1: is not one that was posted",
    "UPDATE participants SET name = 'Beech' WHERE name = 'Birch'": "participant Beech: is stored",
}


def enroll(house):
    """Ash enrolls a resource, which then moves to Birch."""
    house.call("operator", "PUT", "/v1/enrollments/forecast", json={"price_forecast": 130})
    terms = {"resource": "Depot", "zone": "J", "mw": 4, "revenue_share_pct": 75}
    house.participant("Ash").wait(house.call("Ash", "POST", "/v1/enrollments", json=terms).json()["id"], timeout=120)
    house.call("operator", "POST", "/v1/enrollments/transfers", json={"resource": "Depot", "participant": "Birch"})


@pytest.fixture(scope="module")
def receipt(own_house):
    """Fill the record. This receipt is for its last event."""
    assert (own_house.auction("published"), own_house.auction("open")) == (PUBLISHED, OPEN)
    enroll(own_house)
    accept_invitation(own_house.operator.invite("Cedar").invitation, own_house.url)
    own_house.operator.revoke_token(own_house.operator.issue_token().token_id)
    return own_house.participant("Ash").submit(OPEN, ASH)


@pytest.fixture(scope="module")
def audit_after(own_house, receipt):
    return partial(audit_with_edits, own_house.database_url)


def test_an_honest_record_passes(audit_after, receipt):
    report = audit_after("", receipts=[receipt])
    assert (report.findings, report.notes) == ([], [])
    assert report.checked.items() >= {"auctions": 2, "receipts": 5, "published runs": 1}.items()


@pytest.mark.parametrize("edit", EDITS)
def test_a_row_edited_by_hand_is_caught(audit_after, edit):
    assert EDITS[edit] in "\n".join(audit_after(edit).findings)


def test_a_price_forged_together_with_the_log_is_caught_by_the_checker_and_the_replay(audit_after):
    assert audit_after(forged(1, CHEAPER)).findings == [
        "auction 1, run 1: the checker refuses its result",
        "auction 1, run 1: a replay of its case gives another result",
    ]


def test_a_result_cannot_name_older_rules_than_the_log_shows_in_use(audit_after):
    as_of_old = """replace(regexp_replace(output, '"rules_version":[0-9]+,', ''), 'cleared under', 'stood under')"""
    assert audit_after(forged(1, as_of_old)).findings == ["auction 1, run 1: names older rules than were then in use"]


def test_a_signed_publication_gives_away_a_log_that_was_written_anew(audit_after):
    edits = f"UPDATE events SET body = body || ' ' WHERE id = 2; {RECHAIN}"
    assert audit_after(edits).findings == ["auction 1, the publication of run 1: signs another log than this"]


def test_a_log_that_was_cut_and_written_anew_is_caught_by_a_kept_head_or_receipt(audit_after, receipt):
    erased = f"DELETE FROM submissions WHERE auction_id = {OPEN} AND table_name = 'offers'"
    edits, head = f"{erased}; DELETE FROM events WHERE id = {LAST}; {RECHAIN}", audit_after("").head
    assert audit_after(edits).findings == []
    assert "cut or written anew" in audit_after(edits, heads=[head]).findings[0]
    assert "no stored submission has the receipt" in audit_after(edits, receipts=[receipt]).findings[0]


def test_the_command_says_what_it_found(own_stack, own_house, receipt, command, tmp_path):
    (tmp_path / "receipt.json").write_text(receipt.model_dump_json())
    bidder = Visitor(own_stack.url, own_house.token_of("Ash"))
    downloaded = bidder.get(f"/console/auctions/{OPEN}/tables/offers/receipt-1.json").response
    (tmp_path / "console.json").write_text(downloaded.text)
    kept = ["--receipt", "receipt.json", "--receipt", "console.json"]
    assert "All is in order" in command("audit", "--data-dir", own_stack.data, *kept).stdout
    failed = command("audit", "--json", "--head", "0" * 64, env={**os.environ, **own_stack.env}, status=1)
    assert "no event has the hash" in json.loads(failed.stdout)["findings"][0]
    as_the_first_console_gave_it = receipt.model_dump(mode="json", exclude={"stored", "rows", "warnings"})
    for sender, status in (("Ash", 0), ("Birch", 1)):
        (tmp_path / "receipt.json").write_text(json.dumps(as_the_first_console_gave_it | {"participant": sender}))
        command("audit", "--data-dir", own_stack.data, "--receipt", "receipt.json", status=status)
    assert "is no data folder" in command("audit", "--data-dir", "nowhere", status=2).stderr
    assert not (tmp_path / "nowhere").exists()
