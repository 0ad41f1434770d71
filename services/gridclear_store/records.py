"""Rows as they stand in the tables, for the audit. It trusts none of the store's own readings."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Row, select

from gridclear_store.database import Transaction
from gridclear_store.tables import metadata

Record = Row[*tuple[Any, ...]]


def read_records(tx: Transaction, table: str, *, batch: int = 1000, **equal: object) -> Iterator[Record]:
    """In the order of the table's key, with at most `batch` rows in memory."""
    found = metadata.tables[table]
    query = select(found).filter_by(**equal).order_by(*found.primary_key)
    with tx.connection.execute(query.execution_options(yield_per=batch)) as rows:
        yield from rows
