"""Participants, invitations and tokens."""

from flask import request
from werkzeug.exceptions import Forbidden

from gridclear_intake import bodies, duties
from gridclear_intake.calls import Call
from gridclear_intake.routing import ANY_ROLE, OPERATOR, STAFF, Answer, Page, paged, route
from gridclear_intake.services import Services
from gridclear_schemas.api import (
    Acceptance,
    Credentials,
    Duty,
    Identity,
    Invitation,
    NewParticipant,
    NewToken,
    Participant,
    Reasoned,
    Role,
    TokenInfo,
)
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.fields import read_name
from gridclear_schemas.signatures import KeySet
from gridclear_schemas.validation import validate
from gridclear_store import access, invitations, signing
from gridclear_store.access import Principal, Terms
from gridclear_store.errors import NotFound

_LONGEST_ACCEPTANCE_BYTES = 4096


def _issue(call: Call, role: Role, name: str, terms: Terms) -> Answer:
    token_id = access.grant(call.tx, role, name, call.new_token, terms)
    shown = {"user": terms.user, "expires_at": terms.expires_at, "read_only": terms.read_only}
    return Answer(Credentials(token_id=token_id, role=role, name=name, token=call.new_token, **shown), 201)


def _holder(call: Call) -> Principal | None:
    return None if call.who.role == "operator" else call.who


@route("POST", "/v1/participants", OPERATOR, body=NewParticipant, answers=Credentials | Invitation, status=201)
def register_participant(call: Call) -> Answer:
    """Register a participant. With `invite` you get an invitation to pass on, and else its first token."""
    new = call.body(NewParticipant)
    if call.services.settings.separate_duties and not new.invite:
        raise Forbidden("Duties are separate here, so participants join by invitation only. Send `invite: true`.")
    access.add_participant(call.tx, new.name)
    return Answer(duties.invite(call, new.name), 201) if new.invite else _issue(call, "participant", new.name, Terms())


@route(
    "POST",
    "/v1/participants/<path:name>/invitations",
    OPERATOR,
    body=Reasoned,
    answers=Invitation,
    status=201,
    takes_two=True,
)
def invite_again(call: Call, name: str) -> Answer:
    """Let a participant back in. Once the invitation is accepted, its other tokens are revoked.

    The new access can replace a book that is still sealed, but cannot read it.
    """
    wanted = call.body(Reasoned)
    try:
        name = read_name(name)
    except ValueError:
        raise NotFound("There is no such participant.") from None
    return duties.do_or_ask(call, Duty(action="recovery", participant=name, request=dict(wanted)), 201)


@route("POST", "/v1/invitations/accept", (), body=Acceptance, answers=Credentials, status=201)
def accept_invitation(services: Services) -> Answer:
    """Exchange an invitation for a token, once."""
    request.max_content_length = _LONGEST_ACCEPTANCE_BYTES
    wanted = validate(Acceptance, bodies.json_document(bodies.read_body()))
    try:
        with services.database.transaction() as tx:
            return Answer(invitations.accept(tx, wanted.invitation, wanted.user), 201)
    except NotFound:
        services.failed_entries.admit(request.remote_addr)
        raise


@route("GET", "/v1/participants", STAFF, query=Page, answers=list[Participant])
def list_participants(call: Call[Page]) -> Answer:
    """List the participants."""
    rows = access.list_participants(call.tx, call.query.after, call.query.limit)
    return paged([Participant(**row._asdict()) for row in rows], call.query)


@route("GET", "/v1/me", ANY_ROLE, answers=Identity)
def identity(call: Call) -> Answer:
    """Tell whose token this is."""
    separate = call.services.settings.separate_duties
    return Answer(Identity(**vars(call.who), recovered=call.who.generation > 0, separate_duties=separate))


@route("POST", "/v1/tokens", ANY_ROLE, body=NewToken, answers=Credentials, status=201)
def issue_token(call: Call) -> Answer:
    """Get another token of your own company or role, or as the operator one for a monitor or an operator.

    It lasts no longer than yours. The operator cannot get one for a participant: it would open sealed bids.
    """
    wanted, who = call.body(NewToken), call.who
    role, name = who.role, who.name
    if wanted.role or wanted.name:
        if who.role != "operator":
            raise Forbidden("Only the operator issues tokens to others.")
        role, name = wanted.role or "operator", wanted.name or wanted.role or "operator"
    is_own = (role, name) == (who.role, who.name)
    if call.services.settings.separate_duties and not is_own:
        raise Forbidden("Duties are separate here, so other staff get their tokens from `gridclear token`.")
    expires_at = wanted.expires_at or who.expires_at
    if expires_at and not call.tx.now() < expires_at <= (who.expires_at or expires_at):
        raise InputError(Problem("must lie in the future, and not after your own token's end", column="expires_at"))
    access.require_valid(call.tx, who)
    user = wanted.user or (who.user if is_own else None)
    return _issue(call, role, name, Terms(user, expires_at, wanted.read_only, who.generation, issuer=who))


@route("GET", "/v1/tokens", ANY_ROLE, query=Page, answers=list[TokenInfo])
def list_tokens(call: Call[Page]) -> Answer:
    """List your company's tokens, or as the operator all."""
    rows = access.list_tokens(call.tx, _holder(call), call.query.after, call.query.limit)
    return paged([TokenInfo(**row._asdict()) for row in rows], call.query)


@route("DELETE", "/v1/tokens/<id:token_id>", ANY_ROLE, status=204)
def revoke_token(call: Call, token_id: int) -> Answer:
    """Revoke one of your company's tokens, or as the operator any. Its sessions end with it."""
    access.revoke(call.tx, token_id, _holder(call))
    return Answer(status=204)


@route("GET", "/.well-known/jwks.json", (), answers=KeySet)
def public_keys(services: Services) -> Answer:
    """Give every key that has signed a receipt or a publication here."""
    services.signer.current()
    with services.database.transaction() as tx:
        return Answer(signing.key_set(tx))
