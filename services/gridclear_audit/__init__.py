"""`gridclear audit`: hold the tables against the event log, and replay what was published.

A finding names a row, and never quotes a bid.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from gridclear_audit.auctions import check_auction
from gridclear_audit.books import KeptReceipt, check_receipt
from gridclear_audit.enrollments import check_enrollments
from gridclear_audit.findings import Audit
from gridclear_audit.history import check_cases, check_chain, check_jobs, check_versions
from gridclear_audit.people import check_access, check_approvals, check_invitations
from gridclear_audit.signatures import check_keys
from gridclear_schemas.api import Receipt
from gridclear_store.database import Transaction
from gridclear_store.errors import Unavailable
from gridclear_store.records import read_records

__all__ = ["Audit", "KeptReceipt", "audit"]


def audit(tx: Transaction, heads: Sequence[str] = (), receipts: Sequence[Receipt | KeptReceipt] = ()) -> Audit:
    """`heads` and `receipts` were kept outside the database, so they catch even a log that was written anew."""
    state = Audit(tx)
    check_chain(state, heads)
    parts = {"access": check_access, "cases": check_cases, "jobs": check_jobs, "enrollments": check_enrollments}
    parts |= {"invitations": check_invitations, "approvals": check_approvals, "keys": check_keys}
    for name, check in parts.items():
        with _reading(state, name):
            check(state)
    stored: dict[int, dict[str, object]] = {}
    for auction in read_records(tx, "auctions", batch=10):
        stored[auction.id] = {}
        with _reading(state, f"auction {auction.id}"):
            check_auction(state, auction)
    state.compare("auction", stored, {event.auction_id: {} for event in state.log["auction.created"]})
    with _reading(state, "the rules' versions"):
        check_versions(state)
    for receipt in receipts:
        check_receipt(state, receipt)
    return state


@contextmanager
def _reading(state: Audit, what: str) -> Iterator[None]:
    """An edited row may be of any shape, and must not hide what is wrong elsewhere."""
    try:
        yield
    except Unavailable:
        raise
    except Exception as error:
        state.findings.append(f"{what}: its rows cannot be read ({type(error).__name__})")
