"""The tables that participants and the operator send. A revision appends; nothing is overwritten."""

import secrets
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Row, delete, func, insert, select
from sqlalchemy.dialects.postgresql import distinct_on

from gridclear_schemas.api import Receipt
from gridclear_schemas.hosting import Book, Document
from gridclear_schemas.understood import Understood
from gridclear_store import auctions
from gridclear_store.access import Principal
from gridclear_store.auctions import Auction
from gridclear_store.cases import sha256
from gridclear_store.database import Transaction
from gridclear_store.tables import participants, portfolios, submissions

RESOURCES = "resources"
RECEIVED = "submission.received"


def seal(salt: str, book_hash: str) -> str:
    """What the log keeps of a book. Staff read it before the close, and could guess a small one from its hash."""
    return sha256(salt + book_hash)


def book_etag(table: str, version: int) -> str:
    return f"{table}-{version}"


def receipt(
    auction_id: int,
    table: str,
    book: Book,
    at: datetime,
    version: int | None,
    etag: str,
    understood: Understood | None = None,
) -> Receipt:
    return Receipt(
        auction_id=auction_id,
        table=table,
        stored=version is not None,
        version=version,
        received_at=at,
        hash=book.hash,
        rows=len(book.rows),
        warnings=book.warnings,
        etag=etag,
        understood=understood,
    )


def _same_book(auction_id: int, table: str, participant_id: int | None) -> tuple[ColumnElement[bool], ...]:
    row = submissions.c
    return row.auction_id == auction_id, row.table_name == table, row.participant_id == participant_id


def latest(tx: Transaction, auction_id: int, table: str, participant_id: int | None) -> tuple[list[Document], int]:
    """A book's rows and its version, which is 0 if none was sent."""
    query = select(submissions.c.body, submissions.c.version).where(*_same_book(auction_id, table, participant_id))
    row = tx.connection.execute(query.order_by(submissions.c.version.desc()).limit(1)).first()
    return (row.body, row.version) if row else ([], 0)


def resources(tx: Transaction, auction_id: int) -> list[Document]:
    return latest(tx, auction_id, RESOURCES, None)[0]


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
        query = query.add_columns(submissions.c.hash, func.jsonb_array_length(submissions.c.body).label("rows"))
        query = query.where(submissions.c.participant_id == reader.participant_id)
    query = query.where(submissions.c.auction_id == auction_id, submissions.c.id > after)
    return tx.connection.execute(query.order_by(submissions.c.id).limit(limit)).all()


def set_resources(
    tx: Transaction, auction: Auction, book: Book, owner_ids: dict[str, int], posted: Document
) -> Receipt:
    owned: dict[int, list[Document]] = defaultdict(list)
    for row in book.rows:
        owned[owner_ids[row["participant"]]].append(row)
    tx.connection.execute(delete(portfolios).where(portfolios.c.auction_id == auction.id))
    if owned:
        rows = [{"auction_id": auction.id, "participant_id": owner, "resources": rows} for owner, rows in owned.items()]
        tx.connection.execute(insert(portfolios), rows)
    auctions.change(tx, auction, posted=posted)
    sent = tx.connection.execute(select(func.count()).where(*_same_book(auction.id, RESOURCES, None))).scalar_one()
    salt, version = secrets.token_hex(16), sent + 1
    row = {"version": version, "received_at": auction.now, "hash": book.hash, "salt": salt, "body": book.rows}
    tx.connection.execute(insert(submissions), {"auction_id": auction.id, "table_name": RESOURCES, **row})
    tx.record(RECEIVED, auction.id, table=RESOURCES, version=version, seal=seal(salt, book.hash))
    etag = auctions.read_as_stored(tx, auction.id, auctions.Summary).etag
    return receipt(auction.id, RESOURCES, book, auction.now, version, etag)


def portfolio(tx: Transaction, auction_id: int, participant_id: int | None) -> list[Document]:
    mine = (portfolios.c.auction_id == auction_id, portfolios.c.participant_id == participant_id)
    return tx.connection.scalar(select(portfolios.c.resources).where(*mine)) or []
