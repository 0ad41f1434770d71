"""The database that 0.1.0 wrote is upgraded, audited, and its open auctions are finished."""

import json

import psycopg
import pytest

import gridclear
from gridclear import hosting
from gridclear_client import Client
from gridclear_stack.servers import running_database
from gridclear_stack.stack import running_stack
from tests.audit.forging import audit_with_edits, forged
from tests.released.test_files import RELEASED

KEPT = json.loads((RELEASED / "kept.json").read_text())
NOTED = {
    "fca-rejection-never-reached, published": "a rejected de-list bid counts only once the clock reaches it",
    "fca-refuse-history-out-of-order, published": "today's rules refuse its case, in history year",
    "spot-penalty-on-all-ucap-sold, published": "The replay moves a participant's money by up to $",
    "spot-refuse-idle-mw-as-cover, published": "today's rules refuse its case, in offers price",
    "spot-refuse-idle-mw-as-cover, open": "today's rules refuse its case, in offers price. Amend it",
}
AMENDMENTS = {
    "spot-refuse-idle-mw-as-cover": {"strike": [("offers", "new SCRs")]},
    "fca-refuse-history-out-of-order": {"parameters": {"history": []}},
    "fca-refuse-history-from-the-future": {"parameters": {"history": []}},
}


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    data = tmp_path_factory.mktemp("released")
    with running_database(data) as url, psycopg.connect(url) as connection:
        connection.execute((RELEASED / "database.sql").read_text())
    with running_stack(data) as stack:
        yield stack


@pytest.fixture(scope="module")
def operator(upgraded):
    with Client(upgraded.url, KEPT["tokens"]["operator"]) as client:
        yield client


@pytest.fixture(scope="module")
def auctions(operator):
    return {auction.name: auction for auction in operator.auctions()}


def test_it_passes_the_audit_with_its_kept_head_and_receipts(upgraded, auctions, command, tmp_path):
    options = ["--data-dir", upgraded.data, "--head", KEPT["head"], "--json"]
    for number, receipt in enumerate(KEPT["receipts"]):
        (tmp_path / f"{number}.json").write_text(json.dumps(receipt))
        options += ["--receipt", f"{number}.json"]
    report = json.loads(command("audit", *options).stdout)
    assert (report["findings"], report["checked"]["published runs"]) == ([], 13)
    notes = {
        name: " ".join(
            note for note in report["notes"] if note.startswith((f"auction {each.id},", f"auction {each.id}:"))
        )
        for name, each in auctions.items()
    }
    assert {name: words for name, words in NOTED.items() if words in notes[name]} == NOTED
    assert notes["election, published"] == notes["election, open"] == ""


@pytest.mark.parametrize(
    "name", ["election", "isone-fca", "fca-rejection-never-reached", "spot-penalty-on-all-ucap-sold"]
)
def test_an_old_result_that_is_forged_with_its_log_is_a_finding_and_no_note(upgraded, auctions, name):
    auction = auctions[f"{name}, published"]
    edits = forged(run := auction.published_runs[0], """replace(output, '"price":', '"price":1')""")
    findings = audit_with_edits(upgraded.env["GRIDCLEAR_DATABASE_URL"], edits).findings
    assert f"auction {auction.id}, run {run}: the checker refuses its result" in findings


def test_every_book_case_and_result_opens_whole(upgraded, operator, auctions):
    for receipt in KEPT["receipts"]:
        (sent,) = (each for each in operator.submissions(receipt["auction_id"]) if each.version == receipt["version"])
        with Client(upgraded.url, KEPT["tokens"][sent.participant]) as sender:
            assert len(sender.book(receipt["auction_id"], receipt["table"])) == receipt["rows"]
            if sender.auction(receipt["auction_id"]).published_runs:
                assert hosting.read_report(sender.results(receipt["auction_id"])).tables()
    for auction in auctions.values():
        if auction.published_runs:
            assert operator.case(auction.id)["kind"] == hosting.read_report(operator.results(auction.id)).kind


def test_its_unfinished_auctions_are_finished_and_the_audit_still_passes(upgraded, operator, auctions):
    unfinished = [each for each in auctions.values() if each.state in ("open", "closed", "cleared")]
    assert len(unfinished) == 9
    for auction in sorted(unfinished, key=lambda each: each.parameters.get("month", "")):
        if auction.state == "open":
            operator.close(auction.id)
        if amendment := AMENDMENTS.get(auction.name.partition(",")[0]):
            with pytest.raises(gridclear.InputError):
                gridclear.parse(operator.case(auction.id))
            operator.amend(auction.id, "A mended rule refuses it", **amendment)
        operator.wait(operator.clear(auction.id), timeout=120)
        operator.publish(auction.id)
        assert gridclear.check(operator.case(auction.id), operator.results(auction.id)) == []
    report = audit_with_edits(upgraded.env["GRIDCLEAR_DATABASE_URL"], heads=[KEPT["head"]])
    assert (report.findings, report.checked["published runs"], report.checked["amendments"]) == ([], 22, 3)
