"""What the store and the market rules hand to each other."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

Document = dict[str, Any]
"""A JSON object, as it is stored. The names below say which."""
Parameters = Document
"""A case without its resources and the participants' tables."""
Carried = Document
"""What an auction took from ledgers."""
Row = Document
"""Of the resources, or of a participant's table. It has a `resource`."""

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

    rows: list[Row]
    hash: str
    warnings: list[str]


class CaseInputs(NamedTuple):
    """All that an auction's case is made of. With one sender's resources alone, what its bids are checked against."""

    parameters: Parameters
    carried: Carried
    tables: Mapping[str, Sequence[Row]]


class LedgerPlace(NamedTuple):
    """Where an auction stands among those that hand figures on to each other."""

    ledger: str
    period: str | None
    """Periods sort as text. Auctions that name none stand in the order of their publication."""
