"""The console's sessions. One ends when it is idle or old, at sign-out, or with its token."""

import secrets
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import delete, func, insert, update

from gridclear_store.access import HOLDERS, Principal, hashed
from gridclear_store.database import Database
from gridclear_store.errors import UnknownToken
from gridclear_store.tables import sessions

_NOW = func.clock_timestamp()


class Limits(NamedTuple):
    idle: timedelta
    absolute: timedelta


def begin(database: Database, who: Principal, limits: Limits) -> str:
    secret = secrets.token_urlsafe(32)
    with database.transaction() as tx:
        tx.connection.execute(delete(sessions).where(sessions.c.created_at < _NOW - limits.absolute))
        tx.connection.execute(insert(sessions), {"hash": hashed(secret), "token_id": who.token_id})
    return secret


def holder(database: Database, secret: str, limits: Limits) -> Principal:
    this, idle_for = sessions.c.hash == hashed(secret), _NOW - sessions.c.used_at
    query = HOLDERS.add_columns(idle_for).join(sessions).where(this, sessions.c.created_at > _NOW - limits.absolute)
    with database.reading() as connection:
        row = connection.execute(query).first()
        if row is None or row[-1] >= limits.idle:
            raise UnknownToken("Your session has ended. Sign in again.")
        # A page makes many calls, and each need not write.
        if row[-1] > limits.idle / 100:
            connection.execute(update(sessions).where(this).values(used_at=_NOW))
    return Principal(*row[:-1])


def end(database: Database, secret: str) -> None:
    with database.transaction() as tx:
        tx.connection.execute(delete(sessions).where(sessions.c.hash == hashed(secret)))
