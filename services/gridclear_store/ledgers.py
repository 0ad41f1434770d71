"""Ledgers that span auctions. They advance at publication, in its transaction."""

from itertools import takewhile

from sqlalchemy import insert, select

from gridclear_schemas.hosting import ENROLLMENTS, Carried, CaseInputs, Document, LedgerEntry
from gridclear_store import enrollments
from gridclear_store.database import Transaction
from gridclear_store.errors import Conflict
from gridclear_store.tables import ledger_entries, publications

Entries = dict[int, Document]
"""By auction, in the order of first publication. A correction takes the place of what it replaces."""


def entries(tx: Transaction, ledger: str) -> Entries:
    query = select(ledger_entries).join(publications).where(ledger_entries.c.ledger == ledger)
    return {row.auction_id: row.entry for row in tx.connection.execute(query.order_by(publications.c.published_at))}


def read_ledger(tx: Transaction, ledger: str) -> list[Document]:
    if ledger == ENROLLMENTS:
        return [vars(each) for each in enrollments.standing(tx)]
    return list(entries(tx, ledger).values())


def carried_now(tx: Transaction, auction_id: int, inputs: CaseInputs, published: Entries | None = None) -> Carried:
    """What a closed auction would take from its ledger as that stands, or if it held just these entries."""
    if (place := tx.markets.ledger_place(inputs.parameters)) is None:
        return inputs.carried
    published = entries(tx, place.ledger) if published is None else published
    # It never reads its own entry. With no period to go by, those published after it come after it.
    others = published.keys() if place.period else takewhile(lambda other: other != auction_id, published)
    seen = [published[other] for other in others if other != auction_id]
    return tx.markets.carried_again(inputs, lambda name: seen if name == place.ledger else read_ledger(tx, name))


def changes_case(tx: Transaction, inputs: CaseInputs, carried: Carried) -> bool:
    """Whether these figures would make another case. Some of what a ledger carries concerns other auctions alone."""
    without_bids = {"resources": inputs.tables.get("resources", ())}
    then, now = (tx.markets.frozen_case(inputs.parameters, each, without_bids) for each in (inputs.carried, carried))
    return tx.markets.stated(then) != tx.markets.stated(now)


def lock(tx: Transaction, ledger: str) -> None:
    tx.lock(f"ledger {ledger}")


def advance(tx: Transaction, auction_id: int, job_id: int, entry: LedgerEntry) -> None:
    same_period = (ledger_entries.c.ledger == entry.ledger, ledger_entries.c.period == entry.period)
    rival = select(ledger_entries.c.auction_id).where(*same_period, ledger_entries.c.auction_id != auction_id)
    if entry.period is not None and (other := tx.connection.scalar(rival)):
        raise Conflict(f"Auction {other} has published {entry.period} already. A period counts only once.")
    tx.connection.execute(insert(ledger_entries), {"job_id": job_id, "auction_id": auction_id, **entry._asdict()})
    tx.record("ledger.advanced", auction_id, ledger=entry.ledger, period=entry.period, job_id=job_id)
