"""Invitations, by which a participant gets a token that the operator never sees.

The operator could accept a later invitation itself. So each one that is accepted starts a new generation of the
participant's tokens, and a sealed book is shown only to the generation that sent it.
"""

from datetime import timedelta

from sqlalchemy import func, insert, select, update

from gridclear_schemas.api import Credentials, Invitation
from gridclear_store import access
from gridclear_store.access import Terms, hashed
from gridclear_store.database import Transaction
from gridclear_store.errors import Conflict, NotFound
from gridclear_store.tables import invitations, participants, tokens


def invite(tx: Transaction, name: str, secret: str, lifetime: timedelta, reason: str | None = None) -> Invitation:
    """Any earlier invitation of the participant lapses."""
    participant_id = access.lock_participant(tx, name)
    now = tx.now()
    earlier = update(invitations).filter_by(participant_id=participant_id, accepted_at=None)
    tx.connection.execute(earlier.where(invitations.c.expires_at > now).values(expires_at=now))
    row = {"hash": hashed(secret), "participant_id": participant_id, "expires_at": now + lifetime}
    invitation_id = tx.connection.scalar(insert(invitations).values(row).returning(invitations.c.id))
    told = {"invitation_id": invitation_id, "name": name, "expires_at": now + lifetime, "reason": reason}
    tx.record("invitation.issued", None, f"participant:{name}", seal=access.seal(hashed(secret)), **told)
    return Invitation(name=name, invitation=secret, expires_at=now + lifetime)


def accept(tx: Transaction, secret: str, user: str | None) -> Credentials:
    """Every other token of the participant is revoked."""
    found = select(invitations, participants.c.name).join(participants).where(invitations.c.hash == hashed(secret))
    if (first := tx.connection.execute(found).first()) is None:
        raise NotFound("There is no such invitation.")
    participant_id = access.lock_participant(tx, first.name)
    row, now = tx.connection.execute(found).one(), tx.now()
    if row.accepted_at:
        raise Conflict(f"The invitation was used at {row.accepted_at.isoformat()}. If not by you, tell the monitor.")
    if row.expires_at <= now:
        raise Conflict("The invitation has expired, or a newer one has replaced it. Ask the operator for another.")
    tx.connection.execute(update(invitations).filter_by(id=row.id).values(accepted_at=now))
    tx.actor, tx.user = f"participant:{row.name}", user
    last = tx.connection.scalar(select(func.max(tokens.c.generation)).filter_by(participant_id=participant_id))
    tx.record("invitation.accepted" if last is None else "access.recovered", None, tx.actor, invitation_id=row.id)
    for token_id in tx.connection.scalars(
        select(tokens.c.id).filter_by(participant_id=participant_id, revoked_at=None)
    ).all():
        access.revoke(tx, token_id)
    token, terms = access.new_token(), Terms(user, generation=0 if last is None else last + 1)
    token_id = access.grant(tx, "participant", row.name, token, terms)
    return Credentials(token_id=token_id, role="participant", name=row.name, token=token, user=user)
