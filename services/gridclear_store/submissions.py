"""The tables that participants and the operator send. A revision appends; nothing is overwritten."""

import secrets
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Row, bindparam, delete, func, insert, select
from sqlalchemy.dialects.postgresql import distinct_on

from gridclear_schemas.api import Receipt
from gridclear_schemas.hosting import Book, Document
from gridclear_store import auctions
from gridclear_store.access import Principal
from gridclear_store.auctions import Auction, ClockDue, Gate
from gridclear_store.cases import sha256
from gridclear_store.database import STAFF, Transaction
from gridclear_store.errors import Conflict
from gridclear_store.tables import participants, portfolios, submissions

RESOURCES = "resources"

_SAME_TABLE = (submissions.c.auction_id == bindparam("auction"), submissions.c.table_name == bindparam("table"))
# Two forms, because "IS NOT DISTINCT FROM" cannot use the index.
_SAME_BOOK = {
    True: (*_SAME_TABLE, submissions.c.participant_id == bindparam("participant")),
    False: (*_SAME_TABLE, submissions.c.participant_id.is_(None)),
}
_APPEND = {
    is_bid: insert(submissions)
    .values(
        auction_id=bindparam("auction"),
        table_name=bindparam("table"),
        participant_id=bindparam("participant"),
        version=select(func.coalesce(func.max(submissions.c.version), 0) + 1).where(*same).scalar_subquery(),
    )
    .returning(submissions.c.version)
    for is_bid, same in _SAME_BOOK.items()
}


def pass_gate(tx: Transaction, auction_id: int, sender: Principal) -> Gate:
    """Admit a submission. The close waits for this transaction, so what is admitted is in the frozen case."""
    tx.lock(f"book {auction_id} {sender.participant_id}", shared=auctions.gate_lock(auction_id))
    gate = auctions.read_gate(tx, auction_id)
    if gate.is_due:
        raise ClockDue
    if gate.state != "open":
        when = "has not opened" if gate.state == "draft" else "has closed"
        raise Conflict(f"The window of auction {auction_id} {when}. Nothing was stored.")
    return gate


def append(tx: Transaction, gate: Gate, table: str, sender: Principal, book: Book) -> Receipt:
    salt = secrets.token_hex(16)
    where = {"auction": gate.id, "table": table, "participant": sender.participant_id}
    row = {"received_at": gate.now, "hash": book.hash, "salt": salt, "body": book.rows}
    version = tx.connection.execute(_APPEND[sender.participant_id is not None], where | row).scalar_one()
    # Staff read this event before the close. The bare hash would let them guess a small book.
    audience = sender.key if sender.participant_id else STAFF
    tx.record("submission.received", gate.id, audience, table=table, version=version, seal=seal(salt, book.hash))
    return receipt(gate, table, book, version)


def seal(salt: str, book_hash: str) -> str:
    return sha256(salt + book_hash)


def receipt(gate: Gate, table: str, book: Book, version: int | None = None) -> Receipt:
    return Receipt(
        auction_id=gate.id,
        table=table,
        stored=version is not None,
        version=version,
        received_at=gate.now,
        hash=book.hash,
        rows=len(book.rows),
        warnings=book.warnings,
    )


def latest(tx: Transaction, auction_id: int, table: str, participant_id: int | None) -> list[Document]:
    query = select(submissions.c.body).where(*_SAME_BOOK[participant_id is not None])
    where = {"auction": auction_id, "table": table, "participant": participant_id}
    return tx.connection.scalar(query.order_by(submissions.c.version.desc()).limit(1), where) or []


def latest_tables(tx: Transaction, auction_id: int) -> dict[str, list[Document]]:
    """Each table, as the last books of all who sent one."""
    book = (submissions.c.table_name, submissions.c.participant_id)
    last = select(submissions.c.id).ext(distinct_on(*book)).where(submissions.c.auction_id == auction_id)
    last = last.order_by(*book, submissions.c.version.desc())
    tables: dict[str, list[Document]] = defaultdict(list)
    for row in tx.connection.execute(select(submissions).where(submissions.c.id.in_(last)).order_by(*book)):
        tables[row.table_name] += row.body
    return dict(tables)


def list_submissions(
    tx: Transaction, auction_id: int, reader: Principal, after: int, limit: int
) -> Sequence[Row[*tuple[Any, ...]]]:
    """Who sent which table when. Only the sender gets the hash."""
    shown = [submissions.c.id, participants.c.name.label("participant"), submissions.c.table_name.label("table")]
    query = select(*shown, submissions.c.version, submissions.c.received_at).join_from(submissions, participants)
    if reader.participant_id:
        query = query.add_columns(submissions.c.hash).where(submissions.c.participant_id == reader.participant_id)
    query = query.where(submissions.c.auction_id == auction_id, submissions.c.id > after)
    return tx.connection.execute(query.order_by(submissions.c.id).limit(limit)).all()


def set_resources(
    tx: Transaction, auction: Auction, operator: Principal, book: Book, owner_ids: dict[str, int], posted: Document
) -> Receipt:
    owned: dict[int, list[Document]] = defaultdict(list)
    for row in book.rows:
        owned[owner_ids[row["participant"]]].append(row)
    tx.connection.execute(delete(portfolios).where(portfolios.c.auction_id == auction.id))
    if owned:
        rows = [{"auction_id": auction.id, "participant_id": owner, "resources": rows} for owner, rows in owned.items()]
        tx.connection.execute(insert(portfolios), rows)
    auctions.change(tx, auction, posted=posted)
    return append(tx, auction, RESOURCES, operator, book)


def portfolio(tx: Transaction, auction_id: int, participant_id: int | None) -> list[Document]:
    mine = (portfolios.c.auction_id == auction_id, portfolios.c.participant_id == participant_id)
    return tx.connection.scalar(select(portfolios.c.resources).where(*mine)) or []
