"""`gridclear audit`: hold the tables against the event log, and replay what was published.

A finding names a row, and never quotes a bid.
"""

from collections.abc import Sequence

from gridclear_audit.auctions import check_auction, check_receipt
from gridclear_audit.enrollments import check_enrollments
from gridclear_audit.findings import Audit
from gridclear_audit.history import check_access, check_cases, check_chain, check_jobs
from gridclear_schemas.api import Receipt
from gridclear_store.database import Transaction
from gridclear_store.errors import Unavailable
from gridclear_store.records import read_records

__all__ = ["Audit", "audit"]


def audit(tx: Transaction, heads: Sequence[str] = (), receipts: Sequence[Receipt] = ()) -> Audit:
    """`heads` and `receipts` were kept outside the database, so they catch even a log that was written anew."""
    state = Audit(tx)
    check_chain(state, heads)
    check_access(state)
    check_cases(state)
    check_jobs(state)
    check_enrollments(state)
    stored = list(read_records(tx, "auctions"))
    state.compare("auction", {row.id: {} for row in stored}, {e.auction_id: {} for e in state.log["auction.created"]})
    for auction in stored:
        try:
            check_auction(state, auction)
        except Unavailable:
            raise
        except Exception as error:
            # An edited row may be of any shape, and must not hide what is wrong with other auctions.
            state.findings.append(f"auction {auction.id}: its rows cannot be read ({type(error).__name__})")
    for receipt in receipts:
        check_receipt(state, receipt)
    return state
