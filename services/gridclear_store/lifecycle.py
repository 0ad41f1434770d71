"""An auction's window: opened, closed, reopened or cancelled. Callers hold its gate's lock."""

from datetime import datetime
from functools import partial

from sqlalchemy import and_, func, or_, select

from gridclear_schemas.api import Reopening
from gridclear_store import arrivals, auctions, jobs, ledgers, submissions, tables
from gridclear_store.auctions import Auction, Summary
from gridclear_store.cases import keep_case
from gridclear_store.database import EVERYONE, Database, Transaction
from gridclear_store.errors import Conflict


def open_window(tx: Transaction, auction: Auction, at: datetime | None = None) -> None:
    auction.require("draft", to="open")
    if at is None and auction.closes_at and auction.closes_at <= auction.now:
        raise Conflict(f"The gate of auction {auction.id} passed at {auction.closes_at.isoformat()}. Move it first.")
    carried = tx.markets.carried("open", auction.parameters, partial(ledgers.read_ledger, tx))
    auctions.change(tx, auction, state="open", opened_at=at or auction.now, carried=carried)
    tx.record("auction.opened", auction.id, EVERYONE, at=at or auction.now)


def close_window(tx: Transaction, auction: Summary, at: datetime | None = None) -> None:
    """Shut the gate. The clock freezes the case, once the bids that arrived before it are stored."""
    auction.require("open", to="close")
    auctions.change(tx, auction, state="closed", closed_at=at or auction.now)
    is_early = at is None and auction.closes_at is not None
    tx.record("auction.closed", auction.id, EVERYONE, at=at or auction.now, early=is_early)


def _freeze(tx: Transaction, auction: Auction) -> None:
    carried = auction.carried | tx.markets.carried("close", auction.parameters, partial(ledgers.read_ledger, tx))
    case = tx.markets.frozen_case(auction.parameters, carried, submissions.latest_tables(tx, auction.id))
    key = keep_case(tx, tx.markets.stated(case), salted=True)
    auctions.change(tx, auction, case_sha256=key, carried=carried)
    tx.record("case.frozen", auction.id, sha256=key)
    if auction.clear_on_close:
        auctions.unseal(tx, auction)
        jobs.create(tx, auction.kind, key, auction_id=auction.id, revision=1)


def reopen(tx: Transaction, auction: Auction, wanted: Reopening) -> None:
    if auction.unsealed_at:
        raise Conflict(
            f"Auction {auction.id} cannot open again: its bids are no longer sealed, since its case was read, amended"
            " or cleared. Amend it, or cancel it and hold a new one."
        )
    auction.require("closed", to="reopen")
    auctions.check_window(auction.now, None, wanted.closes_at)
    still_ahead = auction.closes_at if auction.closes_at and auction.closes_at > auction.now else None
    closes_at = wanted.closes_at or still_ahead
    auctions.change(tx, auction, state="open", closes_at=closes_at, closed_at=None, case_sha256=None)
    tx.record("auction.reopened", auction.id, EVERYONE, reason=wanted.reason, closes_at=closes_at)


def cancel(tx: Transaction, auction: Auction, reason: str) -> None:
    auction.require("draft", "open", "closed", "cleared", to="be cancelled")
    jobs.cancel_runs(tx, auction.id)
    auctions.change(tx, auction, state="cancelled")
    tx.record("auction.cancelled", auction.id, EVERYONE, reason=reason)


def follow_clock(database: Database) -> list[int]:
    """Open, close and freeze every auction whose time has come, and return the jobs that this started."""
    row, now = tables.auctions.c, func.clock_timestamp()
    is_due = or_(and_(row.state == "draft", row.opens_at <= now), and_(row.state == "open", row.closes_at <= now))
    is_closing = and_(row.state == "closed", row.case_sha256.is_(None))
    with database.transaction() as tx:
        found = tx.connection.execute(select(row.id, row.closed_at, now).where(or_(is_due, is_closing))).all()
        # Asked before any lock is taken, which would hold up the very bids that are waited for.
        due = [(auction_id, at) for auction_id, at, time in found if not at or arrivals.are_answered(tx, at, time)]
    started = []
    for auction_id, closed_at in due:
        with database.transaction("clock") as tx:
            tx.lock(auctions.gate_lock(auction_id))
            while (auction := auctions.read_as_stored(tx, auction_id, Auction)).is_due:
                if auction.state == "draft":
                    open_window(tx, auction, auction.opens_at)
                else:
                    close_window(tx, auction, auction.closes_at)
            if auction.is_closing and auction.closed_at == closed_at:
                _freeze(tx, auction)
        started += tx.new_jobs
    return started
