"""The first answer to each `Idempotency-Key`. It commits with the change that it reports."""

from sqlalchemy import insert, select

from gridclear_schemas.errors import InputError, Problem
from gridclear_store.database import Transaction
from gridclear_store.tables import replays


def first_answer(tx: Transaction, token_id: int, key: str, fingerprint: bytes) -> str | None:
    """A twin of this request that is still running is waited for."""
    tx.lock(f"retry {token_id} {key}")
    row = tx.connection.execute(select(replays).where(replays.c.token_id == token_id, replays.c.key == key)).first()
    if row and row.fingerprint != fingerprint:
        raise InputError(Problem("was used for another request; send a new key", column="Idempotency-Key"))
    return row.answer if row else None


def remember(tx: Transaction, token_id: int, key: str, fingerprint: bytes, answer: str) -> None:
    tx.connection.execute(
        insert(replays), {"token_id": token_id, "key": key, "fingerprint": fingerprint, "answer": answer}
    )
