"""Auctions that were moved, closed early, reopened, amended, corrected and cancelled."""

from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from tests.audit.forging import RECHAIN, audit_with_edits
from tests.house import ASH, BIRCH

AMENDED, CANCELLED = 1, 2


def in_event(kind, old, new):
    """An edit to the log, with its hashes written anew."""
    where = f"body LIKE '%\"{kind}\"%' AND strpos(body, '{old}') > 0"
    return f"UPDATE events SET body = replace(body, '{old}', '{new}') WHERE {where}; {RECHAIN}"


def in_change(change):
    return f"UPDATE amendments SET change = change || '{change}' WHERE revision = 3"


EDITS = {
    "UPDATE amendments SET reason = 'Another'": "revision 2: differs from the log in reason",
    "DELETE FROM amendments WHERE revision = 3": "revision 3: is in the log, but is not stored",
    in_change('{"resources": []}'): "revision 3: is not the one before with its amendment",
    in_change('{"resources": [{"resource": "Ash 1", "participant": "Birch"}]}'): "revision 3: does what no amendment",
    in_change('{"parameters": {"offers": []}}'): "revision 3: does what no amendment may do",
    in_change('{"resources": [{"resource": "Birch 1", "must_offer": false}]}'): "revision 3: an owner was not told",
    """UPDATE amendments SET carried = '{"price_cap": 5}'""": "revision 2: differs from the log in carried",
    "UPDATE jobs SET revision = 1 WHERE replaces IS NOT NULL": "did not run on the revision that the log names",
    "UPDATE jobs SET case_sha256 = (SELECT case_sha256 FROM auctions WHERE id = 1)": "did not run on the revision",
    "UPDATE jobs SET reason = 'Another' WHERE replaces IS NOT NULL": "differs from the log in reason",
    f"UPDATE auctions SET name = 'test' WHERE id = {AMENDED}": "auction 1: differs from the log in name",
    f"UPDATE auctions SET unsealed_at = NULL WHERE id = {AMENDED}": "auction 1: differs from the log in unsealed_at",
    f"UPDATE auctions SET state = 'open' WHERE id = {CANCELLED}": "auction 2: differs from the log in state",
    "UPDATE submissions SET received_at = now() WHERE auction_id = 1 AND version = 2": "lies outside the window",
    in_event("auction.closed", '"early": true', '"early": false'): "does not say rightly whether it was early",
    in_event("auction.reopened", "Closed by mistake", ""): "auction.reopened gives no reason",
    in_event("auction.changed", "auction.changed", "case.unsealed"): "reopened comes after the bids were unsealed",
    in_event("auction.reopened", "auction.reopened", "auction.noted"): "Ash, version 2: lies outside the window",
    in_event("auction.cancelled", "auction.cancelled", "auction.cleared"): "auction.cleared comes while it is open",
    in_event("job.queued", '"revision": 3', '"revision": 2'): "published is not of a run of revision 3",
    in_event("auction.published", '"replaces": 2', '"replaces": null'): "does not name the run that it replaces",
}


@pytest.fixture(scope="module")
def audit_after(own_house):
    operator, tomorrow = own_house.operator, datetime.now(UTC) + timedelta(days=1)
    assert (own_house.auction(closes_at=tomorrow), own_house.auction()) == (AMENDED, CANCELLED)
    operator.change_auction(AMENDED, "A holiday", name="Moved", closes_at=tomorrow + timedelta(days=1))
    own_house.participant("Ash").submit(AMENDED, [ASH[0] | {"mw": 1}])
    operator.close(AMENDED)
    operator.reopen(AMENDED, "Closed by mistake")
    own_house.participant("Ash").submit(AMENDED, ASH)
    own_house.participant("Birch").submit(AMENDED, BIRCH)
    operator.close(AMENDED)
    operator.wait(operator.clear(AMENDED), timeout=120)
    operator.amend(AMENDED, "Not qualified", strike=[("offers", "Birch 1")], parameters={"price_cap": 250})
    first = operator.wait(operator.clear(AMENDED), timeout=120)
    operator.publish(AMENDED)
    operator.amend(AMENDED, "It has a subsidy", resources=[{"resource": "Ash 1", "subsidized": True}])
    operator.wait(operator.clear(AMENDED, replaces=first.id, reason="A subsidy came to light"), timeout=120)
    operator.publish(AMENDED)
    own_house.participant("Ash").submit(CANCELLED, ASH)
    operator.cancel_auction(CANCELLED, "Not needed")
    return partial(audit_with_edits, own_house.database_url)


def test_an_honest_course_passes_and_its_turns_are_counted(audit_after):
    report = audit_after()
    assert (report.findings, report.notes) == ([], [])
    turns = {"early closes": 2, "reopenings": 1, "amendments": 2, "corrections": 1, "cancellations": 1}
    assert report.checked.items() >= turns.items()


@pytest.mark.parametrize("edit", EDITS, ids=EDITS.values())
def test_an_edit_is_caught(audit_after, edit):
    assert EDITS[edit] in "\n".join(audit_after(edit).findings)
