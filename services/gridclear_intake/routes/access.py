"""Participants and tokens."""

from werkzeug.exceptions import Forbidden

from gridclear_intake.calls import Call
from gridclear_intake.routing import ANY_ROLE, OPERATOR, STAFF, Answer, Page, paged, route
from gridclear_schemas.api import Credentials, Identity, NewParticipant, NewToken, Participant, Role, TokenInfo
from gridclear_store import access
from gridclear_store.access import Principal


def _issue(call: Call, role: Role, name: str) -> Answer:
    token_id = access.grant(call.tx, role, name, call.new_token)
    return Answer(Credentials(token_id=token_id, role=role, name=name, token=call.new_token), 201)


def _holder(call: Call) -> Principal | None:
    return None if call.who.role == "operator" else call.who


@route("POST", "/v1/participants", OPERATOR, body=NewParticipant, answers=Credentials, status=201)
def register_participant(call: Call) -> Answer:
    """Register a participant, and get its first token."""
    name = call.body(NewParticipant).name
    access.add_participant(call.tx, name)
    return _issue(call, "participant", name)


@route("GET", "/v1/participants", STAFF, query=Page, answers=list[Participant])
def list_participants(call: Call[Page]) -> Answer:
    """List the participants."""
    rows = access.list_participants(call.tx, call.query.after, call.query.limit)
    return paged([Participant(**row._asdict()) for row in rows], call.query)


@route("GET", "/v1/me", ANY_ROLE, answers=Identity)
def identity(call: Call) -> Answer:
    """Tell whose token this is."""
    return Answer(Identity(token_id=call.who.token_id, role=call.who.role, name=call.who.name))


@route("POST", "/v1/tokens", ANY_ROLE, body=NewToken, answers=Credentials, status=201)
def issue_token(call: Call) -> Answer:
    """Get another token for yourself, or as the operator one for a monitor or an operator.

    The operator cannot get one for a participant who is registered already: it would open sealed bids.
    """
    wanted = call.body(NewToken)
    if wanted.role is None and wanted.name is None:
        return _issue(call, call.who.role, call.who.name)
    if call.who.role != "operator":
        raise Forbidden("Only the operator issues tokens to others.")
    return _issue(call, wanted.role or "operator", wanted.name or wanted.role or "operator")


@route("GET", "/v1/tokens", ANY_ROLE, query=Page, answers=list[TokenInfo])
def list_tokens(call: Call[Page]) -> Answer:
    """List your tokens, or as the operator all."""
    rows = access.list_tokens(call.tx, _holder(call), call.query.after, call.query.limit)
    return paged([TokenInfo(**row._asdict()) for row in rows], call.query)


@route("DELETE", "/v1/tokens/<id:token_id>", ANY_ROLE, status=204)
def revoke_token(call: Call, token_id: int) -> Answer:
    """Revoke one of your tokens, or as the operator any."""
    access.revoke(call.tx, token_id, _holder(call))
    return Answer(status=204)
