"""Frozen cases, each stored once under the hash of its bytes."""

import hashlib
import secrets

from pydantic_core import to_json
from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert

from gridclear_schemas.hosting import Document
from gridclear_store.database import Transaction
from gridclear_store.tables import cases


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def keep_case(tx: Transaction, case: Document, *, salted: bool = False) -> str:
    """The log shows a frozen case's hash while its bids are sealed. Random blanks at its end keep it from a guess."""
    salt = f"{secrets.randbits(128):0128b}".replace("0", " ").replace("1", "\t") if salted else ""
    body = to_json(case).decode() + salt
    tx.connection.execute(insert(cases).on_conflict_do_nothing(), {"sha256": (key := sha256(body)), "body": body})
    return key


def case_text(tx: Transaction, key: str) -> str:
    body: str = tx.connection.execute(select(cases.c.body).where(cases.c.sha256 == key)).scalar_one()
    return body
