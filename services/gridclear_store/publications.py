"""What a publication signs: enough for each participant to prove that its last book was in the case."""

from pydantic_core import from_json
from sqlalchemy import select

from gridclear_schemas.api import SignedPublication
from gridclear_schemas.hosting import Document
from gridclear_store import amendments, submissions
from gridclear_store.cases import sha256
from gridclear_store.database import Transaction
from gridclear_store.jobs import JobRow
from gridclear_store.tables import event_head, publications


def statement(tx: Transaction, run: JobRow, result: str) -> Document:
    """A seal is salted, so it tells the others nothing of a book."""
    struck, seals = amendments.struck_books(tx, run.auction_id), submissions.last_seals(tx, run.auction_id)
    head = tx.connection.execute(select(event_head)).one()
    return {
        "type": "publication",
        "auction_id": run.auction_id,
        "run": run.id,
        "revision": run.revision,
        "case_hash": from_json(result)["case_hash"],
        "case_sha256": run.case_sha256,
        "result_sha256": sha256(result),
        "log_id": head.id,
        "log_hash": head.hash.hex(),
        "books": sorted(seal for book, seal in seals.items() if book not in struck),
        "struck_books": sorted(seal for book, seal in seals.items() if book in struck),
    }


def list_publications(tx: Transaction, auction_id: int) -> list[SignedPublication]:
    rows = tx.connection.execute(select(publications).filter_by(auction_id=auction_id).order_by(publications.c.job_id))
    return [SignedPublication(run=row.job_id, published_at=row.published_at, signature=row.signature) for row in rows]
