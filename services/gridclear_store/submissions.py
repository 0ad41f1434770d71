"""The tables that participants and the operator send. A revision appends; nothing is overwritten."""

import secrets
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import ARRAY, ColumnElement, Row, Select, Text, any_, case, delete, func, insert, literal, select, true
from sqlalchemy.dialects.postgresql import distinct_on

from gridclear_schemas.api import Receipt, Submission
from gridclear_schemas.hosting import Book, Document
from gridclear_schemas.understood import Understood
from gridclear_store import auctions
from gridclear_store.access import Principal, participant_ids
from gridclear_store.auctions import Auction, Summary
from gridclear_store.cases import sha256
from gridclear_store.database import Transaction
from gridclear_store.errors import NotAllowed
from gridclear_store.key_file import SigningKey
from gridclear_store.pages import Page, one_page
from gridclear_store.tables import participants, portfolios, submissions

RESOURCES = "resources"
RECEIVED = "submission.received"


def seal(salt: str, book_hash: str) -> str:
    """What the log keeps of a book. Staff read it before the close, and could guess a small one from its hash."""
    return sha256(salt + book_hash)


def book_etag(table: str, version: int) -> str:
    return f"{table}-{version}"


def dry_receipt(
    auction_id: int, table: str, book: Book, at: datetime, etag: str | None, understood: Understood | None = None
) -> Receipt:
    return Receipt(
        auction_id=auction_id,
        table=table,
        stored=False,
        version=None,
        received_at=at,
        hash=book.hash,
        rows=len(book.rows),
        warnings=book.warnings,
        etag=etag,
        understood=understood,
    )


def signed(receipt: Receipt, version: int, etag: str, sender: Principal, key: SigningKey | None) -> Receipt:
    """The receipt as it is once stored."""
    added = {"version": version, "user": sender.user, "salt": secrets.token_hex(16)}
    stated = {name: getattr(receipt, name) for name in ("auction_id", "table", "received_at", "hash")} | added
    signature = key and key.sign({"type": "receipt", "participant": sender.participant_id and sender.name, **stated})
    return receipt.model_copy(update=added | {"stored": True, "etag": etag, "signature": signature})


def stored_row(receipt: Receipt, sender: Principal) -> dict[str, Any]:
    kept = {
        name: getattr(receipt, name) for name in ("auction_id", "version", "received_at", "hash", "salt", "signature")
    }
    by = {"participant_id": sender.participant_id, "user_name": sender.user, "generation": sender.generation}
    return kept | by | {"table_name": receipt.table}


def event_data(receipt: Receipt) -> dict[str, Any]:
    return {"table": receipt.table, "version": receipt.version, "seal": seal(str(receipt.salt), receipt.hash)}


def withheld(table: str) -> NotAllowed:
    return NotAllowed(
        f"Your {table} were sent before your access was recovered, and are sealed from it. They stand until you replace"
        " them whole, with no If-Match."
    )


def _same_book(auction_id: int, table: str, participant_id: int | None) -> tuple[ColumnElement[bool], ...]:
    row = submissions.c
    return row.auction_id == auction_id, row.table_name == table, row.participant_id == participant_id


def _latest(tx: Transaction, auction_id: int, table: str, participant_id: int | None) -> Row[Any] | None:
    query = select(submissions).where(*_same_book(auction_id, table, participant_id))
    return tx.connection.execute(query.order_by(submissions.c.version.desc()).limit(1)).first()


def own_book(tx: Transaction, auction: Summary, table: str, reader: Principal) -> tuple[list[Document], int]:
    """Its rows and its version, which is 0 if none was sent."""
    if (row := _latest(tx, auction.id, table, reader.participant_id)) is None:
        return [], 0
    if row.generation != reader.generation and not auction.unsealed_at:
        raise withheld(table)
    return row.body, row.version


def resources(tx: Transaction, auction_id: int) -> list[Document]:
    return row.body if (row := _latest(tx, auction_id, RESOURCES, None)) else []


def last_seals(tx: Transaction, auction_id: int) -> dict[tuple[str, str], str]:
    """Of each participant's last books, by table and participant."""
    book = (submissions.c.table_name, participants.c.name)
    last = select(*book, submissions.c.salt, submissions.c.hash).join_from(submissions, participants)
    last = last.ext(distinct_on(*book)).where(submissions.c.auction_id == auction_id)
    rows = tx.connection.execute(last.order_by(*book, submissions.c.version.desc()))
    return {(table, name): seal(salt, book_hash) for table, name, salt, book_hash in rows}


def latest_tables(tx: Transaction, auction_id: int) -> dict[str, list[Document]]:
    """Each table, as the last books of all who sent one."""
    book = (submissions.c.table_name, submissions.c.participant_id)
    last = select(submissions.c.id).ext(distinct_on(*book)).where(submissions.c.auction_id == auction_id)
    last = last.order_by(*book, submissions.c.version.desc())
    tables: dict[str, list[Document]] = defaultdict(list)
    for row in tx.connection.execute(select(submissions).where(submissions.c.id.in_(last)).order_by(*book)):
        tables[row.table_name] += row.body
    return dict(tables)


def _last_ids(auction_id: int, books: Collection[str]) -> Select[int]:
    """One look into the index for each participant and table, however many versions there are."""
    sent, sender = submissions.alias(), participants.alias()
    table = func.unnest(literal(list(books), ARRAY(Text))).table_valued("name").render_derived()
    last = select(sent.c.id).filter_by(auction_id=auction_id, table_name=table.c.name, participant_id=sender.c.id)
    last = last.order_by(sent.c.version.desc()).limit(1).correlate_except(sent)
    return select(last.scalar_subquery()).select_from(sender.join(table, true()))


def list_submissions(
    tx: Transaction, auction: Summary, reader: Principal, page: Page, books: Collection[str], *, only_last: bool
) -> list[Submission]:
    """Who sent which of these tables when. Only the sender gets the rest of its receipts."""
    row = submissions.c
    query = select(row.id, participants.c.name.label("participant"), row.table_name.label("table"), row.version)
    query = query.add_columns(row.received_at, row.user_name.label("user")).join_from(submissions, participants)
    if reader.participant_id:
        may_see = true() if auction.unsealed_at else row.generation == reader.generation
        own = {
            "hash": row.hash,
            "salt": row.salt,
            "signature": row.signature,
            "rows": func.jsonb_array_length(row.body),
        }
        query = query.add_columns(*(case((may_see, column)).label(name) for name, column in own.items()))
        query = query.where(row.participant_id == reader.participant_id)
    # With the tables named, the index of versions finds one sender's rows.
    query = query.where(row.table_name.in_(books))
    if only_last:
        query = query.where(row.id == any_(func.array(_last_ids(auction.id, books).scalar_subquery())))
    query = one_page(query, row.id, page, (row.auction_id, auction.id))
    return [Submission(**each._asdict()) for each in tx.connection.execute(query)]


def set_resources(
    tx: Transaction, auction: Auction, operator: Principal, book: Book, posted: Document, key: SigningKey | None
) -> Receipt:
    owner_ids = participant_ids(tx)
    owned: dict[int, list[Document]] = defaultdict(list)
    for row in book.rows:
        owned[owner_ids[row["participant"]]].append(row)
    tx.connection.execute(delete(portfolios).where(portfolios.c.auction_id == auction.id))
    if owned:
        rows = [{"auction_id": auction.id, "participant_id": owner, "resources": rows} for owner, rows in owned.items()]
        tx.connection.execute(insert(portfolios), rows)
    auctions.change(tx, auction, posted=posted)
    sent = tx.connection.execute(select(func.count()).where(*_same_book(auction.id, RESOURCES, None))).scalar_one()
    etag = auctions.read_as_stored(tx, auction.id, Summary).etag
    receipt = signed(dry_receipt(auction.id, RESOURCES, book, auction.now, None), sent + 1, etag, operator, key)
    tx.connection.execute(insert(submissions), stored_row(receipt, operator) | {"body": book.rows})
    tx.record(RECEIVED, auction.id, **event_data(receipt))
    return receipt


def portfolio(tx: Transaction, auction_id: int, participant_id: int | None) -> list[Document]:
    mine = (portfolios.c.auction_id == auction_id, portfolios.c.participant_id == participant_id)
    return tx.connection.scalar(select(portfolios.c.resources).where(*mine)) or []
