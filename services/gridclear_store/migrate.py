"""Bring the database's tables up to this release."""

from functools import cache

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from alembic.util import CommandError

from gridclear_store.database import Database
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
    config = _config()
    with database.transaction() as transaction:
        transaction.lock("migrate")
        config.attributes["connection"] = transaction.connection
        try:
            command.upgrade(config, revision)
        except CommandError as error:
            raise Unavailable(f"The database is not of this release or an earlier one: {error}") from None
