"""A bid's way into the store: one statement reads where its book stands, and one stores the next version.

No lock is held while the rows are checked. The second statement stores nothing if the auction or the book has changed
since the first, and the bid then starts again with the time of its arrival.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import psycopg
from pydantic_core import to_json

from gridclear_schemas.api import Receipt
from gridclear_schemas.hosting import Book, Row
from gridclear_schemas.understood import Understood
from gridclear_store.access import Principal, forget_tokens
from gridclear_store.arrivals import Arrival
from gridclear_store.auctions import ClockDue, Gate, gate_lock
from gridclear_store.database import Database
from gridclear_store.errors import Conflict, NotFound, UnknownToken
from gridclear_store.key_file import SigningKey
from gridclear_store.replays import Retry
from gridclear_store.submissions import RECEIVED, book_etag, dry_receipt, event_data, signed, stored_row
from gridclear_store.transaction import event_row

_AT_ONCE = timedelta(seconds=1)
"""Books that arrive closer than this have no order of their own."""

_READ = """
    SELECT coalesce(version, 0), received_at, book.generation, body, auctions.id, kind, state, revision,
        opens_at, closes_at, opened_at, closed_at, case_sha256, clock_timestamp()
    FROM tokens LEFT JOIN auctions ON auctions.id = %(auction_id)s LEFT JOIN (
        SELECT version, received_at, generation, body FROM submissions
        WHERE auction_id = %(auction_id)s AND table_name = %(table)s AND participant_id = %(participant)s
        ORDER BY version DESC LIMIT 1
    ) AS book ON true
    WHERE tokens.id = %(token_id)s AND revoked_at IS NULL AND coalesce(expires_at > clock_timestamp(), true)
"""
# Each part reads the one before it, which takes the locks in their order.
_STORE = """
    WITH stored AS (
        INSERT INTO submissions (
            auction_id, table_name, participant_id, version, received_at, hash, salt, signature, user_name, generation,
            body
        )
        SELECT %(auction_id)s, %(table_name)s, %(participant_id)s, %(version)s, %(received_at)s, %(hash)s, %(salt)s,
            %(signature)s, %(user_name)s, %(generation)s, %(rows)s::jsonb
        WHERE pass_gate(%(gate)s, %(auction_id)s) = %(revision)s
        ON CONFLICT DO NOTHING RETURNING id
    ), remembered AS (
        INSERT INTO replays (token_id, key, fingerprint, answer)
        SELECT %(token_id)s, %(key)s, %(fingerprint)s, %(answer)s FROM stored WHERE %(key)s::text IS NOT NULL
        RETURNING key
    ), head AS (
        UPDATE event_head SET id = id + 1, hash = sha256(hash || convert_to(%(body)s, 'UTF8'))
        WHERE EXISTS (SELECT FROM stored) AND (SELECT count(*) FROM remembered) <= 1 RETURNING id, hash
    )
    INSERT INTO events (id, auction_id, audience, body, hash)
    SELECT id, %(auction_id)s, %(audience)s, %(body)s, hash FROM head RETURNING id
"""


class Bid(NamedTuple):
    auction_id: int
    table: str
    sender: Principal


@dataclass(frozen=True)
class Admitted:
    """A bid that came in time, and where its auction and its book stood when it was read."""

    bid: Bid
    gate: Gate
    received_at: datetime
    version: int
    rows: list[Row] | None
    """Of the stored book, if there is one that this token may read."""
    is_withheld: bool
    is_overtaken: bool
    """Whether the stored book arrived after this bid."""

    @property
    def etag(self) -> str:
        return book_etag(self.bid.table, self.version)

    def dry_receipt(self, book: Book, understood: Understood) -> Receipt:
        etag = None if self.is_withheld else self.etag
        return dry_receipt(self.bid.auction_id, self.bid.table, book, self.received_at, etag, understood)

    def receipt(self, book: Book, understood: Understood, key: SigningKey | None) -> Receipt:
        dry, version = self.dry_receipt(book, understood), self.version + 1
        return signed(dry, version, book_etag(self.bid.table, version), self.bid.sender, key)


def admit(database: Database, bid: Bid, arrival: Arrival) -> Admitted:
    """Refuse a bid unless its token is valid, and it had wholly arrived before the gate by the database's clock."""
    auction_id, table, sender = bid
    book = {"auction_id": auction_id, "table": table, "participant": sender.participant_id, "token_id": sender.token_id}
    with database.direct() as line:
        # Just before the clock is read: later, a bid could count as earlier than it was, and sooner, as later.
        waited = arrival.waited()
        row = line.first(_READ, book)
    if row is None:
        forget_tokens()
        raise UnknownToken
    version, stored_at, generation, rows, *columns = row
    if (gate := Gate(*columns)).id is None:
        raise NotFound(f"There is no auction {auction_id}.")
    if gate.state == "draft" and gate.is_due:
        raise ClockDue
    arrived_at = max(gate.now - waited, gate.opened_at or gate.now)
    if refusal := _refusal(gate, arrived_at):
        raise Conflict(f"The window of auction {gate.id} {refusal}. Nothing was stored.")
    is_withheld = generation not in (None, sender.generation)
    is_overtaken = stored_at is not None and stored_at > arrived_at + _AT_ONCE
    return Admitted(bid, gate, arrived_at, version, None if is_withheld else rows, is_withheld, is_overtaken)


def _refusal(gate: Gate, arrived_at: datetime) -> str | None:
    if gate.state == "draft":
        return "has not opened"
    if gate.state == "cancelled":
        return "has closed: the auction was cancelled"
    if (shut_at := gate.closed_at or gate.closes_at) and arrived_at >= shut_at:
        return f"has closed, at {shut_at.isoformat()}; this arrived at {arrived_at.isoformat()}"
    if gate.case_sha256:
        return "has closed. This arrived in time, but the close had stopped waiting for it; tell the operator"
    return None


def store(
    database: Database, admitted: Admitted, book: Book, receipt: Receipt, retry: Retry | None, answer: str | None
) -> bool:
    """Commit the book, its event and the answer to a retry. False if something came between, and nothing was stored."""
    auction_id, _, sender = admitted.bid
    values = {
        **stored_row(receipt, sender),
        **event_row(RECEIVED, sender.key, sender.user, auction_id, sender.key, event_data(receipt)),
        **(retry._asdict() if retry else dict.fromkeys(Retry._fields)),
        "answer": answer,
        "gate": gate_lock(auction_id),
        "revision": admitted.gate.revision,
        "rows": to_json(book.rows).decode(),
    }
    try:
        with database.direct() as line:
            return line.first(_STORE, values) is not None
    except psycopg.errors.UniqueViolation:
        if retry is None:
            raise
        raise Conflict("The Idempotency-Key has been used. Nothing was stored.") from None
