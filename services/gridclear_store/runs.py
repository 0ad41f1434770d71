"""An auction's runs: clearing, corrections and publication. Callers hold its gate's lock."""

from collections.abc import Iterator

from sqlalchemy import insert

from gridclear_schemas.api import Clearing, NewAmendment
from gridclear_schemas.hosting import CaseInputs, LedgerEntry
from gridclear_store import amendments, auctions, jobs, ledgers, publications, tables
from gridclear_store.auctions import Auction
from gridclear_store.cases import case_text, sha256
from gridclear_store.database import EVERYONE, Transaction
from gridclear_store.errors import Conflict, NotFound
from gridclear_store.jobs import JobRow
from gridclear_store.key_file import SigningKey

_LEDGER_CHANGED = NewAmendment(reason="The ledger has changed since the last revision.")


def request_clearing(tx: Transaction, auction: Auction, wanted: Clearing) -> int:
    """The live run of the latest revision, or a new one. Only a correction runs a revision again that has cleared."""
    auction.require("closed", "cleared", "published", to="clear")
    auctions.unseal(tx, auction)
    revision, current = auction.case_revision, jobs.latest_live(tx, auction.id)
    is_correction = wanted.replaces is not None
    if (is_correction or not auction.published_runs) and amendments.is_behind_ledger(tx, auction):
        revision = amendments.amend(tx, auction, _LEDGER_CHANGED)
        current = jobs.latest_live(tx, auction.id)
    if current and current.revision == revision and wanted.replaces in (None, current.replaces):
        return int(current.id)
    if is_correction:
        is_idle = current and current.state == "succeeded"
        if not (
            current and is_idle and wanted.replaces in (current.id, current.replaces, *auction.published_runs[-1:])
        ):
            raise Conflict(f"Job {wanted.replaces} is not the latest finished run of auction {auction.id}.")
    elif auction.published_runs:
        raise Conflict(f"Auction {auction.id} is published, and was amended since. {_clear_again(auction)}")
    key = amendments.case_key(tx, auctions.read_as_stored(tx, auction.id, auctions.Summary), revision)
    return jobs.create(tx, auction.kind, key, auction_id=auction.id, revision=revision, **dict(wanted))


def _clear_again(auction: Auction) -> str:
    correction = f", with `replaces` {auction.published_runs[-1]} and a `reason`" if auction.published_runs else ""
    return f"Clear it again{correction}, and publish that run."


def publish(
    tx: Transaction, auction: Auction, job_id: int | None, key: SigningKey | None
) -> tuple[list[int], str | None]:
    """Publish a run, and return the later auctions that this affects, and its signature."""
    run = _publishable(tx, auction, job_id)
    result, affects = jobs.result_text(tx, run.id), []
    signature = key.sign(publications.statement(tx, run, result)) if key else None
    row = {"job_id": run.id, "auction_id": auction.id, "signature": signature}
    tx.connection.execute(insert(tables.publications), row)
    if entry := tx.markets.ledger_entry(case_text(tx, run.case_sha256), result):
        ledgers.lock(tx, entry.ledger)
        _require_order(tx, auction, entry)
        affects = affected(tx, auction, entry)
        ledgers.advance(tx, auction.id, run.id, entry)
    auctions.change(tx, auction, state="published")
    replaced = auction.published_runs[-1] if auction.published_runs else None
    told = {"job_id": run.id, "replaces": replaced, "reason": run.reason, "affects": affects}
    tx.record("auction.published", auction.id, EVERYONE, **told)
    tx.record("result.published", auction.id, job_id=run.id, sha256=sha256(result))
    return affects, signature


def _publishable(tx: Transaction, auction: Auction, job_id: int | None) -> JobRow:
    run = jobs.latest_live(tx, auction.id) if job_id is None else jobs.read(tx, job_id)
    if run and run.auction_id != auction.id:
        raise NotFound(f"Auction {auction.id} has no run {job_id}.")
    if run and run.revision != auction.case_revision and auction.state != "cancelled":
        raise Conflict(
            f"Run {run.id} cleared revision {run.revision} of auction {auction.id}, which is now at revision"
            f" {auction.case_revision}. {_clear_again(auction)}"
        )
    auction.require("cleared", "published", to="publish")
    assert run, "a cleared auction has a job that succeeded"
    if run.id <= max(auction.published_runs, default=0):
        raise Conflict(f"Auction {auction.id} is published already. To correct it, clear again with `replaces`.")
    if run.state != "succeeded":
        raise Conflict(f"Run {run.id} of auction {auction.id} is {run.state}, so it has no result to publish.")
    return run


def _others_on_ledger(tx: Transaction, auction: Auction, ledger: str) -> Iterator[tuple[Auction, CaseInputs, str]]:
    """Each with its terms and its period, which is empty if it names none."""
    row = tables.auctions.c
    query = auctions.columns(Auction).where(row.kind == auction.kind, row.id != auction.id, row.state != "cancelled")
    for other in [Auction(*each) for each in tx.connection.execute(query.order_by(row.id))]:
        # Only an amendment can move an auction to another ledger.
        first = tx.markets.ledger_place(other.parameters)
        if other.case_revision > 1 or (first and first.ledger == ledger):
            terms = amendments.latest_terms(tx, other)
            if (place := tx.markets.ledger_place(terms.parameters)) and place.ledger == ledger:
                yield other, terms, place.period or ""


def _require_order(tx: Transaction, auction: Auction, entry: LedgerEntry) -> None:
    terms = amendments.latest_terms(tx, auction)
    place = tx.markets.ledger_place(terms.parameters)
    own = (place and place.period) or ""
    earlier = [
        (other, period)
        for other, its_terms, period in _others_on_ledger(tx, auction, entry.ledger)
        if period and period < own and tx.markets.rests_on(terms, entry, its_terms)
    ]
    # Where a period counts only once, a rival of the auction that published it will never enter the ledger.
    taken = {period for other, period in earlier if other.published_runs and entry.period}
    for other, period in earlier:
        if other.published_runs and jobs.read(tx, other.published_runs[-1]).revision != other.case_revision:
            raise Conflict(
                f"Auction {auction.id} rests on auction {other.id} ({period}), which was amended after it was"
                f" published. Publish its correction first. Then clear auction {auction.id} again."
            )
        if not other.published_runs and period not in taken:
            raise Conflict(
                f"Auction {auction.id} rests on auction {other.id} ({period}), which is still {other.state}."
                f" Publish or cancel that first. Then clear auction {auction.id} again, and publish it."
            )
    if amendments.is_behind_ledger(tx, auction):
        raise Conflict(f"The ledger has changed since auction {auction.id} read it. {_clear_again(auction)}")


def affected(tx: Transaction, auction: Auction, entry: LedgerEntry) -> list[int]:
    """The later auctions that have read the ledger, and would get other figures from it with this entry."""
    published = ledgers.entries(tx, entry.ledger) | {auction.id: entry.entry}
    place = tx.markets.ledger_place(amendments.latest_terms(tx, auction).parameters)
    own, found = (place and place.period) or "", []
    for other, terms, period in _others_on_ledger(tx, auction, entry.ledger):
        may_be_later = period > own or not (period and own)
        if (
            may_be_later
            and terms.carried
            and ledgers.changes_case(tx, terms, ledgers.carried_now(tx, other.id, terms, published))
        ):
            found.append(other.id)
    return found
