"""The case after the close: its revisions, and the amendments that make them."""

from flask import Response
from pydantic import Field

from gridclear_intake import duties
from gridclear_intake.calls import Call
from gridclear_intake.routes.auctions import ONE, locked
from gridclear_intake.routing import ANY_ROLE, JSON, OPERATOR, STAFF, Answer, Later, route
from gridclear_schemas.api import Amendment, Duty, NewAmendment
from gridclear_schemas.base import Model
from gridclear_schemas.errors import InputError
from gridclear_store import amendments, auctions
from gridclear_store.auctions import Summary
from gridclear_store.cases import case_text
from gridclear_store.database import EVERYONE
from gridclear_store.errors import Conflict


class Revision(Model):
    revision: int | None = Field(None, ge=1, lt=2**31)
    """By default the latest. The case as frozen is revision 1."""


@route("GET", f"{ONE}/case", STAFF, query=Revision, answers="case")
def read_case(call: Call[Revision], auction_id: int) -> Response:
    """Read the case, after the close. `gridclear run` gives the same result from it.

    That unseals its bids, so the auction cannot be reopened. Every participant can see that you read it.
    """
    auction: Summary = auctions.read_settled(call.tx, auction_id)
    if auction.unsealed_at is None:
        # The lock would hold up the bids of an open auction.
        auction = auctions.lock(call.tx, auction_id) if auction.case_sha256 else auction
        if auction.state == "cancelled" and auction.unsealed_at is None:
            raise Conflict(f"Auction {auction_id} was cancelled while its bids were sealed, and they stay so.")
        if auction.case_sha256 is None:
            raise Conflict(f"Auction {auction_id} is {auction.state}. Its bids stay sealed until the close.")
        auctions.unseal(call.tx, auction)
    key = amendments.case_key(call.tx, auction, revision := call.query.revision or auction.case_revision)
    call.tx.record("case.read", auction_id, EVERYONE, revision=revision)
    return Response(case_text(call.tx, key), content_type=JSON)


@route(
    "POST",
    f"{ONE}/amendments",
    OPERATOR,
    body=NewAmendment,
    answers=Amendment,
    status=201,
    is_conditional=True,
    takes_two=True,
)
def amend(call: Call, auction_id: int) -> Answer | Later:
    """Strike bids, or mend facts and parameters, in a new revision of the case. Runs in progress are cancelled.

    An amendment never writes a bid, adds supply or changes an owner. Those whom it touches are told.
    """
    wanted, auction = call.body(NewAmendment), locked(call, auction_id)
    auction.require("closed", "cleared", "published", to="be amended")
    auctions.unseal(call.tx, auction)
    call.tx.record("case.read", auction_id, EVERYONE, revision=auction.case_revision, by="amendment")
    request = wanted.model_dump() | {"revision": auction.case_revision}
    try:
        return duties.do_or_ask(call, Duty(action="amendment", auction_id=auction_id, request=request), 201)
    except (InputError, Conflict) as error:
        # A refusal can tell of a bid, so the unsealing must commit all the same.
        return Later.refusal(error)


@route("GET", f"{ONE}/amendments", ANY_ROLE, answers=list[Amendment])
def list_amendments(call: Call, auction_id: int) -> Answer:
    """List the amendments. A participant gets what touches its own resources or the public parameters."""
    return Answer(amendments.list_amendments(call.tx, auctions.read(call.tx, auction_id, Summary), call.who))
