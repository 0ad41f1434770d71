"""Bring the database's tables up to this release."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from sqlalchemy import text

from gridclear_store.database import Database, Transaction
from gridclear_store.errors import Unavailable


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", "gridclear_migrations:.")
    return config


@cache
def _head() -> str | None:
    return ScriptDirectory.from_config(_config()).get_current_head()


def is_current(database: Database) -> bool:
    with database.reading() as connection:
        return MigrationContext.configure(connection).get_current_revision() == _head()


def migrate(database: Database, revision: str = "head") -> None:
    with database.transaction() as tx:
        _upgrade(tx, revision)


@contextmanager
def as_if_migrated(database: Database) -> Iterator[Transaction]:
    """This release's view of an older database, which stays as it is. Until the end, nobody else can use it."""
    with database.transaction() as tx:
        tx.connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
        _upgrade(tx, "head")
        yield tx
        tx.connection.rollback()


def _upgrade(tx: Transaction, revision: str) -> None:
    tx.lock("migrate")
    config = _config()
    config.attributes["connection"] = tx.connection
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        raise Unavailable(f"The database is not of this release or an earlier one: {error}") from None
