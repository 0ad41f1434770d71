"""An auction's row: reading it, and what may change while it is a draft."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam, func, insert, select, update

from gridclear_schemas.api import AuctionState, NewAuction
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.hosting import Document
from gridclear_store.database import EVERYONE, Transaction
from gridclear_store.errors import Conflict, NotFound
from gridclear_store.tables import auctions


class ClockDue(Exception):
    """The clock has passed one of the auction's gates. Follow it in a transaction of its own, and try again."""


@dataclass(frozen=True)
class Gate:
    """All that decides whether a submission is in time."""

    id: int
    kind: str
    state: AuctionState
    revision: int
    """It rises whenever parameters, resources or carried figures change."""
    opens_at: datetime | None
    closes_at: datetime | None
    now: datetime

    @property
    def is_due(self) -> bool:
        gate = {"draft": self.opens_at, "open": self.closes_at}.get(self.state)
        return gate is not None and gate <= self.now


@dataclass(frozen=True)
class Auction(Gate):
    name: str
    parameters: Document
    posted: Document
    carried: Document
    clear_on_close: bool
    created_at: datetime
    opened_at: datetime | None
    closed_at: datetime | None
    case_sha256: str | None

    def require(self, *states: AuctionState, to: str) -> None:
        if self.state not in states:
            raise Conflict(f"Auction {self.id} is {self.state}; it must be {' or '.join(states)} to {to}.")


def _columns(shape: type[Gate]) -> Any:
    return select(*(func.clock_timestamp() if each.name == "now" else auctions.c[each.name] for each in fields(shape)))


_ONE = {shape: _columns(shape).where(auctions.c.id == bindparam("id")) for shape in (Gate, Auction)}


def gate_lock(auction_id: int) -> str:
    """Submissions share this lock, and a change of state takes it alone."""
    return f"gate {auction_id}"


def _row(tx: Transaction, shape: type[Gate], auction_id: int) -> Any:
    if (row := tx.connection.execute(_ONE[shape], {"id": auction_id}).first()) is None:
        raise NotFound(f"There is no auction {auction_id}.")
    return row


def read_gate(tx: Transaction, auction_id: int) -> Gate:
    return Gate(*_row(tx, Gate, auction_id))


def read_as_stored(tx: Transaction, auction_id: int) -> Auction:
    return Auction(*_row(tx, Auction, auction_id))


def read(tx: Transaction, auction_id: int) -> Auction:
    auction = read_as_stored(tx, auction_id)
    if auction.is_due:
        raise ClockDue
    return auction


def lock(tx: Transaction, auction_id: int) -> Auction:
    """Read the auction for a change of state, once the submissions in flight have ended."""
    tx.lock(gate_lock(auction_id))
    return read(tx, auction_id)


def list_auctions(tx: Transaction, after: int, limit: int) -> list[Auction]:
    query = _columns(Auction).where(auctions.c.id > after).order_by(auctions.c.id).limit(limit)
    found = [Auction(*row) for row in tx.connection.execute(query)]
    if any(auction.is_due for auction in found):
        raise ClockDue
    return found


def create(tx: Transaction, new: NewAuction, parameters: Document, posted: Document) -> int:
    if new.closes_at and new.closes_at <= max(tx.now(), new.opens_at or tx.now()):
        raise InputError(Problem("must lie in the future, and after opens_at", column="closes_at"))
    row = dict(new) | {"kind": parameters["kind"], "state": "draft", "parameters": parameters, "posted": posted}
    auction_id: int = tx.connection.execute(insert(auctions).values(row).returning(auctions.c.id)).scalar_one()
    tx.record("auction.created", auction_id, EVERYONE, name=new.name, opens_at=new.opens_at, closes_at=new.closes_at)
    return auction_id


def change(tx: Transaction, auction: Gate, **values: Any) -> None:
    tx.connection.execute(
        update(auctions).where(auctions.c.id == auction.id).values(revision=auctions.c.revision + 1, **values)
    )


def set_parameters(tx: Transaction, auction: Auction, parameters: Document, posted: Document) -> None:
    change(tx, auction, parameters=parameters, posted=posted)
    tx.record("auction.parameters-changed", auction.id, EVERYONE)
