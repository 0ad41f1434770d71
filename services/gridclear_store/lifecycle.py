"""An auction's way from draft to open, closed, cleared and published. Callers hold its gate's lock."""

from datetime import datetime
from functools import partial

from sqlalchemy import and_, func, insert, or_, select

from gridclear_store import auctions, jobs, ledgers, submissions, tables
from gridclear_store.auctions import Auction
from gridclear_store.cases import case_text, keep_case, sha256
from gridclear_store.database import EVERYONE, Database, Transaction
from gridclear_store.errors import Conflict
from gridclear_store.tables import publications


def open_window(tx: Transaction, auction: Auction, at: datetime | None = None) -> None:
    auction.require("draft", to="open")
    if at is None and auction.closes_at and auction.closes_at <= auction.now:
        raise Conflict(f"The gate of auction {auction.id} passed at {auction.closes_at.isoformat()}, before it opened.")
    carried = tx.markets.carried("open", auction.parameters, partial(ledgers.read_ledger, tx))
    auctions.change(tx, auction, state="open", opened_at=at or auction.now, carried=carried)
    tx.record("auction.opened", auction.id, EVERYONE, at=at or auction.now)


def close_window(tx: Transaction, auction: Auction, at: datetime | None = None) -> None:
    """Freeze the case."""
    auction.require("open", to="close")
    carried = auction.carried | tx.markets.carried("close", auction.parameters, partial(ledgers.read_ledger, tx))
    key = keep_case(tx, tx.markets.frozen_case(auction.parameters, carried, submissions.latest_tables(tx, auction.id)))
    auctions.change(tx, auction, state="closed", closed_at=at or auction.now, case_sha256=key, carried=carried)
    tx.record("auction.closed", auction.id, EVERYONE, at=at or auction.now)
    tx.record("case.frozen", auction.id, sha256=key)
    if auction.clear_on_close:
        jobs.create(tx, auction.kind, key, auction_id=auction.id)


def follow_clock(database: Database) -> list[int]:
    """Open and close every window whose time has come, and return the jobs that this started."""
    row, now = tables.auctions.c, func.clock_timestamp()
    is_due = or_(and_(row.state == "draft", row.opens_at <= now), and_(row.state == "open", row.closes_at <= now))
    with database.transaction() as tx:
        due = tx.connection.scalars(select(row.id).where(is_due)).all()
    started = []
    for auction_id in due:
        with database.transaction("clock") as tx:
            tx.lock(auctions.gate_lock(auction_id))
            while (auction := auctions.read_as_stored(tx, auction_id)).is_due:
                if auction.state == "draft":
                    open_window(tx, auction, auction.opens_at)
                else:
                    close_window(tx, auction, auction.closes_at)
        started += tx.new_jobs
    return started


def request_clearing(tx: Transaction, auction: Auction, replaces: int | None, reason: str | None) -> int:
    """The auction's live job, or a new one. Only a correction runs again after a job has succeeded."""
    auction.require("closed", "cleared", "published", to="clear")
    assert auction.case_sha256, "a closed auction has its case"
    current = jobs.latest_live(tx, auction.id)
    if current and replaces in (None, current.replaces):
        return int(current.id)
    if replaces is not None and not (current and current.id == replaces and current.state == "succeeded"):
        raise Conflict(f"Job {replaces} is not the latest finished run of auction {auction.id}.")
    return jobs.create(tx, auction.kind, auction.case_sha256, auction_id=auction.id, replaces=replaces, reason=reason)


def published_runs(tx: Transaction, auction_id: int) -> list[int]:
    query = select(publications.c.job_id).where(publications.c.auction_id == auction_id)
    return list(tx.connection.scalars(query.order_by(publications.c.job_id)))


def publish(tx: Transaction, auction: Auction) -> None:
    auction.require("cleared", "published", to="publish")
    run, published = jobs.latest_live(tx, auction.id), published_runs(tx, auction.id)
    assert run, "a cleared auction has a job that succeeded"
    if run.id in published:
        raise Conflict(f"Auction {auction.id} is published already. To correct it, clear again with `replaces`.")
    if run.state != "succeeded":
        raise Conflict(f"The correction of auction {auction.id}, job {run.id}, is still {run.state}.")
    result = jobs.result_text(tx, run.id)
    tx.connection.execute(insert(publications), {"job_id": run.id, "auction_id": auction.id})
    if entry := tx.markets.ledger_entry(case_text(tx, run.case_sha256), result):
        ledgers.advance(tx, auction.id, run.id, entry)
    auctions.change(tx, auction, state="published")
    replaced = published[-1] if published else None
    tx.record("auction.published", auction.id, EVERYONE, job_id=run.id, replaces=replaced, reason=run.reason)
    tx.record("result.published", auction.id, job_id=run.id, sha256=sha256(result))
