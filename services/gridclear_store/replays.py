"""The first answer to each `Idempotency-Key`. It commits with the change that it reports."""

from typing import NamedTuple

from sqlalchemy import insert, select

from gridclear_schemas.errors import InputError, Problem
from gridclear_store.database import Transaction
from gridclear_store.tables import replays


class Retry(NamedTuple):
    """What makes two requests the same."""

    token_id: int
    key: str
    fingerprint: bytes


def first_answer(tx: Transaction, retry: Retry) -> str | None:
    """A twin of this request that is in a transaction is waited for."""
    tx.lock(f"retry {retry.token_id} {retry.key}")
    row = tx.connection.execute(select(replays).filter_by(token_id=retry.token_id, key=retry.key)).first()
    if row and row.fingerprint != retry.fingerprint:
        raise InputError(Problem("was used for another request; send a new key", column="Idempotency-Key"))
    return row.answer if row else None


def remember(tx: Transaction, retry: Retry, answer: str) -> None:
    tx.connection.execute(insert(replays), {**retry._asdict(), "answer": answer})
