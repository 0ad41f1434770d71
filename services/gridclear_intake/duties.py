"""The three acts that take two members of staff under separate duties: an amendment, a recovery and a publication."""

from datetime import timedelta

from gridclear_intake import views
from gridclear_intake.calls import Call
from gridclear_intake.routing import Answer
from gridclear_schemas.api import Amendment, Duty, Invitation, NewAmendment, Published
from gridclear_store import amendments, approvals, auctions, invitations, runs
from gridclear_store.errors import Conflict


def do_or_ask(call: Call, duty: Duty, status: int) -> Answer:
    """What would be refused now is not put to a second member."""
    if not call.services.settings.separate_duties:
        return Answer(perform(call, duty), status)
    with call.tx.rehearsal():
        done = perform(call, duty)
    if isinstance(done, Published):
        # What is approved must be this run, and not a later one.
        duty = duty.model_copy(update={"request": {"run": done.published_runs[-1]}})
    return Answer(approvals.ask(call.tx, call.who, duty), 202)


def perform(call: Call, duty: Duty) -> Amendment | Invitation | Published:
    if duty.auction_id is None:
        return invite(call, str(duty.participant), duty.request["reason"])
    auction = auctions.lock(call.tx, duty.auction_id)
    if duty.action == "publication":
        affects, signature = runs.publish(call.tx, auction, duty.request["run"], call.key)
        return Published(**dict(views.as_it_stands(call, auction.id).body), affects=affects, signature=signature)
    request = dict(duty.request)
    if (revision := request.pop("revision")) != auction.case_revision:
        raise Conflict(f"This amends revision {revision}, but the case is now at {auction.case_revision}. Reject it.")
    amendments.amend(call.tx, auction, NewAmendment(**request))
    return amendments.list_amendments(call.tx, auction, call.who)[-1]


def invite(call: Call, name: str, reason: str | None = None) -> Invitation:
    secret = call.new_token.replace("gc_", "gc_invite_", 1)
    return invitations.invite(call.tx, name, secret, timedelta(hours=call.services.settings.invitation_hours), reason)
