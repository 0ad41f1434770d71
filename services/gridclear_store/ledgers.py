"""Ledgers that span auctions. They advance at publication, in its transaction."""

from sqlalchemy import insert, select

from gridclear_schemas.hosting import ENROLLMENTS, Document, LedgerEntry
from gridclear_store import enrollments
from gridclear_store.database import Transaction
from gridclear_store.errors import Conflict
from gridclear_store.tables import ledger_entries, publications


def read_ledger(tx: Transaction, ledger: str) -> list[Document]:
    """One entry for each auction: a correction takes the place of what it replaces."""
    if ledger == ENROLLMENTS:
        return [vars(each) for each in enrollments.standing(tx)]
    query = select(ledger_entries).join(publications).where(ledger_entries.c.ledger == ledger)
    rows = tx.connection.execute(query.order_by(publications.c.published_at))
    return list({row.auction_id: row.entry for row in rows}.values())


def advance(tx: Transaction, auction_id: int, job_id: int, entry: LedgerEntry) -> None:
    tx.lock(f"ledger {entry.ledger}")
    same_period = (ledger_entries.c.ledger == entry.ledger, ledger_entries.c.period == entry.period)
    rival = select(ledger_entries.c.auction_id).where(*same_period, ledger_entries.c.auction_id != auction_id)
    if entry.period is not None and (other := tx.connection.scalar(rival)):
        raise Conflict(f"Auction {other} has published {entry.period} already. A period counts only once.")
    tx.connection.execute(insert(ledger_entries), {"job_id": job_id, "auction_id": auction_id, **entry._asdict()})
    tx.record("ledger.advanced", auction_id, ledger=entry.ledger, period=entry.period, job_id=job_id)
