"""With GRIDCLEAR_SEPARATE_DUTIES, the operator alone can neither reach a bid nor change an outcome."""

import json
import os
from dataclasses import replace

import pytest

from gridclear import hosting
from gridclear_client import AwaitsApproval, Client, accept_invitation
from gridclear_stack.stack import running_stack
from gridclear_store import access
from gridclear_store.access import Terms
from gridclear_store.database import Database
from gridclear_store.migrate import migrate
from gridclear_store.records import read_records
from tests.faults.harm import database_of
from tests.house import ASH, PARAMETERS, RESOURCES, refused


class Market:
    def __init__(self, stack):
        self.url, self.database_url = stack.url, stack.env["GRIDCLEAR_DATABASE_URL"]
        self.operator, self.monitor_token = Client(stack.url, stack.operator_token), self.grant("monitor")
        self.monitor = Client(stack.url, self.monitor_token)
        self.ash = Client(stack.url, accept_invitation(self.operator.invite("Ash").invitation, stack.url).token)

    def grant(self, role, terms=None):
        with database_of(self).transaction("command line") as tx:
            access.grant(tx, role, role, token := access.new_token(), terms)
        return token

    def cleared(self):
        operator = self.operator
        auction = operator.create_auction("test", PARAMETERS).id
        operator.set_resources(auction, RESOURCES[:1])
        operator.open(auction)
        self.ash.submit(auction, ASH)
        operator.close(auction)
        operator.wait(operator.clear(auction), timeout=60)
        return auction


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("duties"), settings={"GRIDCLEAR_SEPARATE_DUTIES": "1"}) as stack:
        yield Market(stack)


def asked(call, *arguments, **options):
    with pytest.raises(AwaitsApproval) as waiting:
        call(*arguments, **options)
    return waiting.value.approval.id


def test_the_operator_gets_no_token_of_anyone_else(market):
    refused(403, "by invitation only", market.operator.register, "Birch")
    for other in (("monitor", None), ("operator", "deputy"), (None, "deputy")):
        refused(403, "gridclear token", market.operator.issue_token, *other)


def test_no_token_that_stems_from_the_operator_is_a_second_member(market):
    operator, auction = market.operator, market.cleared()
    approval = asked(operator.publish, auction)
    issuer = access.authenticate(database_of(market), operator.issue_token().token)
    from_before_the_switch = market.grant("monitor", Terms(issuer=issuer))
    for token in (operator.issue_token(user="Somebody else").token, market.grant("operator"), from_before_the_switch):
        refused(403, "second member", Client(market.url, token).approve, approval)
    of_unknown_origin = market.grant("monitor", Terms(issuer=replace(issuer, sponsor=None)))
    refused(403, "who is behind", Client(market.url, of_unknown_origin).approve, approval)
    refused(403, "operator or the monitor", market.ash.approve, approval)
    assert operator.auction(auction).state == "cleared"
    assert market.monitor.approve(approval).outcome.state == "published"
    refused(409, "approved already", market.monitor.approve, approval)


def test_what_is_approved_is_what_was_asked(market):
    operator, monitor, auction = market.operator, market.monitor, market.cleared()
    refused(422, "changes no owner", operator.amend, auction, "x", resources=[RESOURCES[0] | {"participant": "X"}])
    publication = asked(operator.publish, auction)
    first, second = (asked(operator.amend, auction, "A typo", parameters={"price_cap": cap}) for cap in (200, 210))
    assert (operator.amendments(auction), operator.auction(auction).state) == ([], "cleared")
    assert not [each for each in market.ash.events(auction_id=auction) if each.type.endswith(("amended", "published"))]
    assert monitor.approve(first).outcome.revision == 2
    refused(409, "now at 2", monitor.approve, second)
    operator.wait(operator.clear(auction), timeout=60)
    refused(409, "cleared revision 1", monitor.approve, publication)
    assert [each.id for each in monitor.approvals("pending") if each.auction_id == auction] == [publication, second]
    assert operator.reject(second, "Withdrawn").state == "rejected"


def test_the_invitation_of_a_recovery_goes_to_the_second_member(market, command):
    market.operator.invite("Cedar")
    approval = asked(market.operator.recover, "Cedar", "It never came")
    env = os.environ | {"GRIDCLEAR_URL": market.url, "GRIDCLEAR_TOKEN": market.monitor_token}
    invitation = json.loads(command("approvals", "approve", approval, env=env).stdout)["invitation"]
    assert invitation not in str(market.operator.approvals()) + str(list(market.operator.events()))
    assert accept_invitation(invitation, market.url).name == "Cedar"


def test_of_the_tokens_from_before_only_those_of_the_command_line_count_as_a_person(house):
    migrate(database := Database(house.new_database(), hosting), "0003")
    for number, actor in enumerate(("command line", "operator:operator"), 1):
        with database.transaction(actor) as tx:
            tx.connection.exec_driver_sql(f"INSERT INTO tokens (hash, role, name) VALUES ('{number}', 'monitor', 'm')")
            tx.record("token.issued", token_id=number)
    migrate(database)
    with database.transaction() as tx:
        assert [row.sponsor for row in read_records(tx, "tokens")] == ["monitor:m", None]
