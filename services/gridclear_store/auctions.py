"""An auction's row: reading it, and what may change before the close."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, TypeVar

from sqlalchemy import Select, bindparam, func, insert, select, update

from gridclear_schemas.api import AuctionChange, AuctionState, NewAuction
from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.hosting import Carried, Document, Parameters
from gridclear_store.database import EVERYONE, Transaction
from gridclear_store.errors import Conflict, NotFound
from gridclear_store.tables import amendments, auctions, publications


class ClockDue(Exception):
    """A gate has passed, or the case is yet to be frozen. Follow the clock outside this transaction, and try again."""


@dataclass(frozen=True)
class Gate:
    """All that decides whether a submission is in time."""

    id: int
    kind: str
    state: AuctionState
    revision: int
    """Of the row, and not of the case: it rises with every change."""
    opens_at: datetime | None
    closes_at: datetime | None
    opened_at: datetime | None
    closed_at: datetime | None
    case_sha256: str | None
    now: datetime

    @property
    def is_due(self) -> bool:
        gate = {"draft": self.opens_at, "open": self.closes_at}.get(self.state)
        return gate is not None and gate <= self.now

    @property
    def is_closing(self) -> bool:
        """Closed, but still storing the bids that came in time."""
        return self.state == "closed" and self.case_sha256 is None

    @property
    def etag(self) -> str:
        return f"auction-{self.revision}"

    def require(self, *states: AuctionState, to: str) -> None:
        if self.state not in states:
            raise Conflict(f"Auction {self.id} is {self.state}; it must be {' or '.join(states)} to {to}.")


@dataclass(frozen=True)
class Summary(Gate):
    name: str
    posted: Document
    clear_on_close: bool
    unsealed_at: datetime | None
    published_runs: list[int]
    case_revision: int
    """The latest, once the case is frozen."""


@dataclass(frozen=True)
class Auction(Summary):
    parameters: Parameters
    carried: Carried


S = TypeVar("S", bound=Summary)

_RUNS = select(publications.c.job_id).where(publications.c.auction_id == auctions.c.id).order_by(publications.c.job_id)
_REVISION = select(func.coalesce(func.max(amendments.c.revision), 1)).where(amendments.c.auction_id == auctions.c.id)
_DERIVED = {
    "now": func.clock_timestamp(),
    "published_runs": func.array(_RUNS.scalar_subquery()),
    "case_revision": _REVISION.scalar_subquery(),
}


def columns(shape: type[Gate]) -> Select[*tuple[Any, ...]]:
    return select(*((dict(auctions.c) | _DERIVED)[each.name] for each in fields(shape)))


_ONE = {shape: columns(shape).where(auctions.c.id == bindparam("id")) for shape in (Summary, Auction)}


def gate_lock(auction_id: int) -> str:
    """Submissions share this lock, and a change of state takes it alone."""
    return f"gate {auction_id}"


def read_as_stored(tx: Transaction, auction_id: int, shape: type[S]) -> S:
    if (row := tx.connection.execute(_ONE[shape], {"id": auction_id}).first()) is None:
        raise NotFound(f"There is no auction {auction_id}.")
    return shape(*row)


def read(tx: Transaction, auction_id: int, shape: type[S]) -> S:
    if (auction := read_as_stored(tx, auction_id, shape)).is_due:
        raise ClockDue
    return auction


def read_settled(tx: Transaction, auction_id: int) -> Summary:
    """The same, but a closed auction has its case."""
    if (auction := read(tx, auction_id, Summary)).is_closing:
        raise ClockDue
    return auction


def lock(tx: Transaction, auction_id: int) -> Auction:
    """Read the auction for a change of state, once the submissions in flight have ended."""
    tx.lock(gate_lock(auction_id))
    read_settled(tx, auction_id)
    return read(tx, auction_id, Auction)


def list_auctions(tx: Transaction, after: int, limit: int, shape: type[S]) -> list[S]:
    query = columns(shape).where(auctions.c.id > after).order_by(auctions.c.id).limit(limit)
    found = [shape(*row) for row in tx.connection.execute(query)]
    if any(auction.is_due for auction in found):
        raise ClockDue
    return found


def check_window(now: datetime, opens_at: datetime | None, closes_at: datetime | None) -> None:
    if closes_at and closes_at <= max(now, opens_at or now):
        raise InputError(Problem("must lie in the future, and after opens_at", column="closes_at"))


def create(tx: Transaction, new: NewAuction, parameters: Parameters, posted: Document) -> int:
    check_window(tx.now(), new.opens_at, new.closes_at)
    row = dict(new) | {"kind": parameters["kind"], "state": "draft", "parameters": parameters, "posted": posted}
    auction_id: int = tx.connection.execute(insert(auctions).values(row).returning(auctions.c.id)).scalar_one()
    tx.record("auction.created", auction_id, EVERYONE, name=new.name, opens_at=new.opens_at, closes_at=new.closes_at)
    return auction_id


def change(tx: Transaction, auction: Gate, **values: Any) -> None:
    tx.connection.execute(
        update(auctions).where(auctions.c.id == auction.id).values(revision=auctions.c.revision + 1, **values)
    )


def set_parameters(tx: Transaction, auction: Auction, parameters: Parameters, posted: Document) -> None:
    change(tx, auction, parameters=parameters, posted=posted)
    tx.record("auction.parameters-changed", auction.id, EVERYONE)


def rearrange(tx: Transaction, auction: Auction, wanted: AuctionChange) -> None:
    """Rename it, or move its gates."""
    auction.require("draft", "open", to="be renamed or to have its gates moved")
    values = wanted.model_dump(exclude_unset=True, exclude={"reason"})
    if not values:
        raise InputError("Nothing would change: give a name, opens_at or closes_at.")
    if values.get("name", auction.name) is None:
        raise InputError(Problem("must not be null", column="name"))
    if (opens_at := values.get("opens_at", auction.opens_at)) != auction.opens_at:
        auction.require("draft", to="have its opening moved")
        if opens_at and opens_at <= auction.now:
            raise InputError(Problem("must lie in the future; to open now, use /open", column="opens_at"))
    if values.keys() - {"name"}:
        still_to_open = opens_at if auction.state == "draft" else None
        check_window(auction.now, still_to_open, values.get("closes_at", auction.closes_at))
    change(tx, auction, **values)
    tx.record("auction.changed", auction.id, EVERYONE, reason=wanted.reason, **values)


def unseal(tx: Transaction, auction: Summary) -> None:
    """Note that staff may now know the bids, so that the window can never open again."""
    if auction.unsealed_at is None:
        change(tx, auction, unsealed_at=auction.now)
        tx.record("case.unsealed", auction.id)
