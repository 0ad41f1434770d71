"""Invitations, users, recovery and approvals, in a market with separate duties."""

import re
from types import SimpleNamespace

import pytest

from gridclear_client import Client
from gridclear_stack.stack import running_stack
from gridclear_store import access
from tests.audit.forging import audit_with_edits
from tests.console.visitor import Visitor
from tests.faults.harm import database_of
from tests.house import PARAMETERS, RESOURCES


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("duties"), settings={"GRIDCLEAR_SEPARATE_DUTIES": "1"}) as stack:
        yield stack


def join(url, invited, user):
    visitor = Visitor(url)
    form, invitation = visitor.get("/console/join"), re.search(r"gc_invite_[\w-]+", invited.response.text)[0]
    assert "Keep it" in visitor.send(form, invitation=invitation, user=user).text
    assert visitor.send(visitor.get("/console/join"), invitation=invitation).status == 409
    return visitor


def test_a_bidder_joins_is_let_back_in_and_sees_who_opened_its_bids(market):
    database_url, api = market.env["GRIDCLEAR_DATABASE_URL"], Client(market.url, market.operator_token)
    with database_of(SimpleNamespace(database_url=database_url)).transaction("command line") as tx:
        access.grant(tx, "monitor", "monitor", token := access.new_token())
    operator, monitor = Visitor(market.url, market.operator_token), Visitor(market.url, token)
    ash = join(market.url, operator.send(operator.get("/console/participants"), names="Ash"), "Day desk")
    api.set_resources(auction := api.create_auction("test", PARAMETERS).id, RESOURCES[:1])
    api.open(auction)
    base = f"/console/auctions/{auction}"
    ash.send(ash.get(f"{base}/tables/offers"), {"1.price": "77.77"}, action="submit")
    ash.send(ash.get("/console/tokens"), user="Night desk", read_only="on")
    assert "Night deskonly read" in ash.get("/console/tokens").text.replace("desk only", "deskonly")

    form = operator.get("/console/participants")
    operator.send(form, to="/console/participants/recovery", participant="Ash", reason="Locked out")
    waiting, approve = operator.get("/console/approvals"), "/console/approvals/{}/approve".format
    assert ("Locked out" in waiting.text, operator.send(waiting, to=approve(1)).status) == (True, 403)
    offered = [approve(1) in each.get("/console/approvals").response.text for each in (operator, monitor)]
    assert (offered, "Withdraw" in waiting.text) == ([False, True], True)
    again = join(market.url, monitor.send(monitor.get("/console/approvals"), to=approve(1)), "New desk")
    editor = again.get(f"{base}/tables/offers")
    assert (ash.get(base).status, editor.status, "77.77" in editor.response.text) == (303, 200, False)
    assert "are stored" in again.send(editor, {"1.price": "9"}, action="submit").text

    api.close(auction)
    api.wait(api.clear(auction), timeout=120)
    monitor.get(f"{base}/case.json")
    assert "monitor:monitorthebids" in again.get(base).text.replace(" ", "")
    assert operator.send(operator.get(base), to=f"{base}/publish").response.headers["Location"] == "/console/approvals"
    assert f"{base}/results?run={api.runs(auction)[0].id}" in monitor.get("/console/approvals").links
    monitor.send(monitor.get("/console/approvals"), to=approve(2))
    assert "You cleared, of 200.0 MW" in again.get(f"{base}/results").text
    assert audit_with_edits(database_url).findings == []

    changes = {"struck": "Ash 1", "table": "offers", "resource": "Ash 1", "fact": "qualified_mw", "fact_value": "0"}
    changes |= {"parameter": "subsidy_rule", "parameter_value": "mopr"}
    operator.send(operator.get(f"{base}/changes"), changes, change="amend", reason="In default")
    lines = re.findall("<dd>(.*?)</dd>", monitor.get("/console/approvals").response.text)
    assert {"Ash 1 from offers", "Ash 1: Qualified MW becomes 0", "Subsidy rule becomes mopr"} < set(lines)
