"""Participants, and the tokens of every role."""

import base64
import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import Row, bindparam, func, or_, select, update
from sqlalchemy.dialects.postgresql import insert

from gridclear_schemas.api import Role
from gridclear_store.database import STAFF, Database, Transaction
from gridclear_store.errors import Conflict, NotFound, UnknownToken
from gridclear_store.tables import participants, tokens

_TOKEN = tokens.c
_TERMS = (_TOKEN.user_name.label("user"), _TOKEN.expires_at, _TOKEN.read_only)
HOLDERS = select(_TOKEN.id, _TOKEN.role, _TOKEN.name, _TOKEN.participant_id, *_TERMS, _TOKEN.generation, _TOKEN.sponsor)
HOLDERS = HOLDERS.where(
    _TOKEN.revoked_at.is_(None), or_(_TOKEN.expires_at.is_(None), _TOKEN.expires_at > func.clock_timestamp())
)
_HOLDER = HOLDERS.where(_TOKEN.hash == bindparam("hash"))


@dataclass(frozen=True)
class Principal:
    token_id: int
    role: Role
    name: str
    participant_id: int | None
    user: str | None
    expires_at: datetime | None
    read_only: bool
    generation: int
    sponsor: str | None

    @property
    def key(self) -> str:
        """Who this is, whichever of its tokens it used."""
        return f"{self.role}:{self.name}"


class Terms(NamedTuple):
    user: str | None = None
    expires_at: datetime | None = None
    read_only: bool = False
    generation: int | None = None
    """By default the participant's latest."""
    issuer: Principal | None = None
    """None for the command line, which makes a member of staff in its own right."""


def as_token(entropy: bytes) -> str:
    return "gc_" + base64.urlsafe_b64encode(entropy).decode().rstrip("=")


def new_token() -> str:
    return as_token(secrets.token_bytes(32))


def hashed(token: str) -> bytes:
    # A token is 256 random bits, so a slow password hash would add nothing.
    return hashlib.sha256(token.encode(errors="replace")).digest()


def authenticate(database: Database, token: str) -> Principal | None:
    return _holder(database, hashed(token))


def identify(database: Database, token: str, *, for_a_bid: bool) -> Principal:
    """A bid's own read finds a token that is no longer valid, so for a bid a token is looked up only once."""
    return (_remembered if for_a_bid else _identified)(database, hashed(token))


def _holder(database: Database, token_hash: bytes) -> Principal | None:
    with database.reading() as connection:
        row = connection.execute(_HOLDER, {"hash": token_hash}).first()
    return Principal(*row) if row else None


def _identified(database: Database, token_hash: bytes) -> Principal:
    if (who := _holder(database, token_hash)) is None:
        raise UnknownToken
    return who


_remembered = lru_cache(maxsize=4096)(_identified)
forget_tokens = _remembered.cache_clear


def add_participant(tx: Transaction, name: str) -> None:
    added = insert(participants).values(name=name).on_conflict_do_nothing().returning(participants.c.id)
    if tx.connection.scalar(added) is None:
        raise Conflict(f"There is a participant named {name!r} already.")
    tx.record("participant.registered", audience=f"participant:{name}", name=name)


def participant_ids(tx: Transaction) -> dict[str, int]:
    return {row.name: row.id for row in tx.connection.execute(select(participants))}


def list_participants(tx: Transaction, after: int, limit: int) -> Sequence[Row[*tuple[Any, ...]]]:
    query = select(participants).where(participants.c.id > after).order_by(participants.c.id).limit(limit)
    return tx.connection.execute(query).all()


def lock_participant(tx: Transaction, name: str) -> int:
    """Its tokens and invitations do not change meanwhile. Returns its id."""
    tx.lock(f"participant {name}")
    participant_id: int | None = tx.connection.scalar(select(participants.c.id).where(participants.c.name == name))
    if participant_id is None:
        raise NotFound(f"There is no participant named {name!r}.")
    return participant_id


def require_valid(tx: Transaction, who: Principal) -> None:
    """So that no token outlives a recovery by being issued during it."""
    if who.participant_id:
        lock_participant(tx, who.name)
    if tx.connection.execute(HOLDERS.where(_TOKEN.id == who.token_id)).first() is None:
        raise UnknownToken


def grant(tx: Transaction, role: Role, name: str, token: str, terms: Terms | None = None) -> int:
    """Make a token valid, and return its id."""
    user, expires_at, read_only, generation, issuer = terms or Terms()
    participant_id = lock_participant(tx, name) if role == "participant" else None
    if generation is None:
        latest = select(func.max(_TOKEN.generation)).where(_TOKEN.participant_id == participant_id)
        generation = tx.connection.scalar(latest) or 0
    sponsor = None if participant_id else issuer.sponsor if issuer else f"{role}:{name}"
    told: dict[str, Any] = {"role": role, "name": name, "expires_at": expires_at, "read_only": read_only}
    told |= {"generation": generation, "sponsor": sponsor}
    row = told | {"hash": hashed(token), "participant_id": participant_id, "user_name": user}
    token_id: int = tx.connection.execute(insert(tokens).values(row).returning(tokens.c.id)).scalar_one()
    told |= {"token_id": token_id, "user": user, "seal": seal(hashed(token))}
    tx.record("token.issued", None, _audience(role, name), **told)
    return token_id


def seal(token_hash: bytes) -> str:
    """What the log keeps of a token, so that an audit finds one that was swapped."""
    return hashlib.sha256(token_hash).hexdigest()


def list_tokens(tx: Transaction, holder: Principal | None, after: int, limit: int) -> Sequence[Row[*tuple[Any, ...]]]:
    """Everyone's tokens, or one holder's."""
    shown = (tokens.c.id, tokens.c.role, tokens.c.name, tokens.c.created_at, tokens.c.revoked_at, *_TERMS)
    query = (
        select(*shown, (tokens.c.generation > 0).label("recovered"))
        .where(tokens.c.id > after, *_held_by(holder))
        .order_by(tokens.c.id)
        .limit(limit)
    )
    return tx.connection.execute(query).all()


def revoke(tx: Transaction, token_id: int, holder: Principal | None = None) -> None:
    valid = (tokens.c.id == token_id, tokens.c.revoked_at.is_(None), *_held_by(holder))
    change = (
        update(tokens).where(*valid).values(revoked_at=func.clock_timestamp()).returning(tokens.c.role, tokens.c.name)
    )
    if (row := tx.connection.execute(change).first()) is None:
        raise NotFound(f"There is no valid token {token_id}.")
    tx.record("token.revoked", audience=_audience(*row), token_id=token_id)


def _held_by(holder: Principal | None) -> list[Any]:
    return [tokens.c.role == holder.role, tokens.c.name == holder.name] if holder else []


def _audience(role: str, name: str) -> str:
    return f"participant:{name}" if role == "participant" else STAFF
