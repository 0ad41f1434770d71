"""Connections to Postgres."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import psycopg
from pydantic_core import from_json, to_json
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, text

from gridclear_store.addresses import database_address
from gridclear_store.direct import DirectPool, Line, Values, is_closed
from gridclear_store.errors import Unavailable
from gridclear_store.transaction import EVERYONE, STAFF, Markets, Transaction, fingerprint

__all__ = ["EVERYONE", "STAFF", "Database", "Markets", "Transaction", "fingerprint"]

# The guarantees must not depend on how the server is configured. Python compares two times of one named zone by
# the wall clock, which would misjudge a gate in a repeated hour. The driver reads times in one style only.
_SESSION = """
    SET TIME ZONE 'UTC';
    SET DateStyle = 'ISO, MDY';
    SET IntervalStyle = 'postgres';
    SET extra_float_digits = 1;
    SET standard_conforming_strings = on;
    SET default_transaction_isolation = 'read committed';
    SET idle_in_transaction_session_timeout = '10min';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""
_POOL_WAIT_SECONDS = 20
_CONNECTION: dict[str, Any] = {
    "client_encoding": "utf8",
    "connect_timeout": "2",
    # A server that has vanished sends no word of it.
    "keepalives_idle": "4",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "10000",
}


class Database:
    def __init__(self, url: str, markets: Markets) -> None:
        self._markets = markets
        address = database_address(url)
        self.engine = _engine(address, pool_size=8, max_overflow=8)
        # Every request looks up its token. To switch a shared connection's mode each time would cost as much again.
        self._lone = _engine(
            address, pool_size=4, max_overflow=0, isolation_level="AUTOCOMMIT", skip_autocommit_rollback=True
        )
        self._direct = DirectPool(partial(_connect, self._lone), 4, _POOL_WAIT_SECONDS)

    def close(self) -> None:
        self._direct.close()
        self.engine.dispose()
        self._lone.dispose()

    def require_writable(self) -> None:
        """Raise `Unavailable` unless a bid could be stored. It changes nothing."""
        with self.reading() as connection:
            connection.execute(text("UPDATE event_head SET id = id WHERE false"))

    @contextmanager
    def direct(self) -> Iterator[Line]:
        """For statements in the driver's own notation. Each commits by itself."""
        with self._reaching(), self._direct.line() as line:
            yield line

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """For a lone query, which needs no BEGIN and no COMMIT."""
        with self._reaching(), self._lone.connect() as connection:
            yield connection

    @contextmanager
    def transaction(self, actor: str = "system") -> Iterator[Transaction]:
        with self._reaching(), self.engine.begin() as connection:
            transaction = Transaction(connection, self._markets, actor)
            yield transaction
            transaction.write_events()

    @contextmanager
    def snapshot(self) -> Iterator[Transaction]:
        """For many queries that must see one instant, however long they take. It cannot write."""
        with self.transaction() as tx:
            tx.connection.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"))
            tx.connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
            yield tx

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """Tell an outage from a defect, be it met through SQLAlchemy or on the driver's own connection."""
        try:
            yield
        except exc.TimeoutError:
            raise Unavailable("The database cannot be reached: no connection is free") from None
        except exc.InvalidRequestError as error:
            # The pool says only this when the server leaves again as it reconnects.
            if "connection is closed" not in str(error):
                raise
            raise Unavailable("The database cannot be reached: it keeps closing its connections") from None
        except (exc.DBAPIError, psycopg.Error) as error:
            cause = getattr(error, "orig", error)
            if isinstance(cause, psycopg.errors.ReadOnlySqlTransaction):
                # A session may stay read-only after its server has recovered, or after another has taken over.
                self.close()
                raise Unavailable("The database is read-only. It may be a standby, or its disk may be full.") from None
            if isinstance(cause, psycopg.errors.UndefinedTable):
                raise Unavailable("The database lacks its tables. Run `gridclear migrate`.") from None
            # A connection that breaks while it is set up gives the driver's plainest error, with no code.
            is_cut_off = getattr(error, "connection_invalidated", False) or (
                type(cause) is psycopg.DatabaseError and cause.sqlstate is None
            )
            if is_cut_off or isinstance(cause, psycopg.OperationalError | psycopg.InterfaceError):
                first_line = str(cause).partition("\n")[0]
                raise Unavailable(f"The database cannot be reached: {first_line}") from None
            raise


def _engine(address: URL, **options: Any) -> Engine:
    engine = create_engine(
        address.update_query_dict(_CONNECTION | dict(address.query)),
        pool_timeout=_POOL_WAIT_SECONDS,
        hide_parameters=True,
        json_serializer=to_json,
        json_deserializer=from_json,
        **options,
    )
    event.listen(engine, "connect", _set_up_session, insert=True)
    event.listen(engine, "checkout", _drop_if_closed)
    return engine


def _connect(like: Engine) -> psycopg.Connection[Values]:
    _, options = like.dialect.create_connect_args(like.url)
    _set_up_session(connection := psycopg.connect(**options, autocommit=True))
    return connection


def _set_up_session(connection: Any, *_: object) -> None:
    connection.execute(_SESSION)
    connection.commit()


def _drop_if_closed(connection: Any, *_: object) -> None:
    if is_closed(connection):
        raise exc.DisconnectionError
