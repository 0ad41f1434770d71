"""Which key signs. The database holds each key's public half before it signs, so any backup can check any receipt."""

import logging
import os
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Column, Table, Text, select
from sqlalchemy.dialects.postgresql import insert

from gridclear_schemas.errors import InputError
from gridclear_schemas.signatures import KeySet, PublicKey
from gridclear_store import tables
from gridclear_store.database import Database
from gridclear_store.key_file import SigningKey
from gridclear_store.transaction import EVERYONE, Transaction

public_keys = Table(
    "public_keys", tables.metadata, Column("kid", Text, primary_key=True), Column("x", Text, nullable=False)
)
_log = logging.getLogger(__name__)


def key_set(tx: Transaction) -> KeySet:
    rows = tx.connection.execute(select(public_keys).order_by(public_keys.c.kid))
    return KeySet(keys=[PublicKey(kid=row.kid, x=row.x) for row in rows])


def announce(tx: Transaction, key: PublicKey) -> None:
    new = insert(public_keys).values(kid=key.kid, x=key.x).on_conflict_do_nothing().returning(public_keys.c.kid)
    if tx.connection.scalar(new):
        tx.record("key.added", audience=EVERYONE, kid=key.kid, x=key.x)


def key_in(file: Path) -> SigningKey:
    """Where there is no file yet, a new one is made."""
    if not os.path.lexists(file):
        SigningKey().write(file, replace=False)
    return SigningKey.read(file)


class Signer:
    """Follows the key's file, so that a rotation needs no restart. With no file named, nothing is signed."""

    def __init__(self, file: Path | None, database: Database) -> None:
        self._file, self._database = file, database
        self._key = key_in(file) if file else None
        self._announced: SigningKey | None = None
        self._seen: tuple[int, int] | None = None

    def current(self) -> SigningKey | None:
        """Call it outside any transaction: for a new key it makes one of its own."""
        self._follow_file()
        key = self._key
        if key and key is not self._announced:
            with self._database.transaction() as tx:
                announce(tx, key.public)
            self._announced = key
        return key

    def _follow_file(self) -> None:
        """A file that is lost or damaged must not stop intake."""
        if self._file is None:
            return
        seen = None
        with suppress(OSError):
            status = self._file.stat()
            seen = (status.st_ino, status.st_ctime_ns)
        if seen != self._seen:
            try:
                self._key = SigningKey.read(self._file)
            except InputError as error:
                _log.warning("%s. The key before it still signs.", error)
            self._seen = seen
