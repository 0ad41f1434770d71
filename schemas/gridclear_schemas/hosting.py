"""What the store and the market rules hand to each other."""

from collections.abc import Callable
from typing import Any, NamedTuple

Document = dict[str, Any]

AUCTION_QUEUE, SOLVE_QUEUE = "auctions", "solves"
POOLS = {AUCTION_QUEUE: (AUCTION_QUEUE, "studies"), SOLVE_QUEUE: ("auction-solves", SOLVE_QUEUE)}
"""For short jobs and for long ones: the queue of auctions' runs, and that of studies. No two share a process."""

ENROLLMENTS = "enrollments"
"""Read as a ledger, this is each SCR as it stands: `resource`, `participant`, `terms` and `determination`."""


class Plan(NamedTuple):
    steps: list[str]
    queue: str


class LedgerEntry(NamedTuple):
    ledger: str
    period: str | None
    """No two auctions may publish the same period of one ledger."""
    entry: Document


LedgerReader = Callable[[str], list[Document]]
"""From a ledger's name, its entries in order of first publication."""


class Book(NamedTuple):
    """A table that passed its checks."""

    rows: list[Document]
    hash: str
    warnings: list[str]
