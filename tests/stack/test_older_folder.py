"""A data folder that an earlier release left."""

from contextlib import closing

import pytest
from sqlalchemy import text

from gridclear import hosting
from gridclear_stack import administration
from gridclear_stack.errors import StackError
from gridclear_stack.servers import running_database
from gridclear_store.database import Database
from gridclear_store.migrate import is_current, migrate

REVISION = text("SELECT version_num FROM alembic_version")


def test_it_can_be_audited_while_stopped_and_is_left_as_it_was(tmp_path):
    with running_database(tmp_path) as url, closing(Database(url, hosting)) as database:
        migrate(database, "0003")
        with pytest.raises(StackError, match="Restart `gridclear up`"), administration.snapshot(tmp_path):
            pass
    with administration.snapshot(tmp_path) as tx:
        assert tx.connection.scalar(REVISION) > "0003"
    with administration.database(tmp_path) as database:
        assert not is_current(database)
