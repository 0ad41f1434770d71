"""The revisions of an auction's case. The first is the case as frozen, and each amendment makes the next."""

from collections.abc import Sequence

from sqlalchemy import insert, select

from gridclear_schemas.api import Amendment, Change, NewAmendment
from gridclear_schemas.errors import InputError
from gridclear_schemas.hosting import CaseInputs, Row
from gridclear_store import auctions, jobs, ledgers, submissions
from gridclear_store.access import Principal
from gridclear_store.auctions import Auction, Summary
from gridclear_store.cases import keep_case
from gridclear_store.database import EVERYONE, Transaction, fingerprint
from gridclear_store.errors import Conflict, NotFound
from gridclear_store.records import Record
from gridclear_store.submissions import RESOURCES
from gridclear_store.tables import amendments

_CHANGE = set(Change.model_fields)


def _stored(tx: Transaction, auction_id: int) -> Sequence[Record]:
    query = select(amendments).where(amendments.c.auction_id == auction_id).order_by(amendments.c.revision)
    return tx.connection.execute(query).all()


def case_key(tx: Transaction, auction: Summary, revision: int) -> str:
    later = select(amendments.c.case_sha256).filter_by(auction_id=auction.id, revision=revision)
    if not 1 <= revision <= auction.case_revision:
        raise NotFound(
            f"The case of auction {auction.id} has no revision {revision}; its last is {auction.case_revision}."
        )
    return str(tx.connection.scalar(later) or auction.case_sha256)


def latest_inputs(tx: Transaction, auction: Auction) -> CaseInputs:
    """With the bids, which must all be read for it."""
    inputs = CaseInputs(auction.parameters, auction.carried, submissions.latest_tables(tx, auction.id))
    for row in _stored(tx, auction.id):
        inputs = tx.markets.amended(inputs, Change(**row.change))._replace(carried=row.carried)
    return inputs


def latest_terms(tx: Transaction, auction: Auction) -> CaseInputs:
    """The same without the bids."""
    inputs = CaseInputs(auction.parameters, auction.carried, {RESOURCES: submissions.resources(tx, auction.id)})
    for row in _stored(tx, auction.id):
        inputs = tx.markets.amended(inputs, Change(**row.change | {"strike": ()}))._replace(carried=row.carried)
    return inputs


def amend(tx: Transaction, auction: Auction, amendment: NewAmendment) -> int:
    """Make the next revision, on the ledger as it now stands, and return its number."""
    auction.require("closed", "cleared", "published", to="be amended")
    latest = latest_inputs(tx, auction)
    amendment = tx.markets.read_amendment(latest, amendment)
    before = latest._replace(carried=ledgers.carried_now(tx, auction.id, latest))
    after = tx.markets.amended(before, amendment)
    tx.markets.check_amendment(before, after)
    if after.parameters != before.parameters:
        after = after._replace(carried=ledgers.carried_now(tx, auction.id, after))
    if auction.published_runs and tx.markets.ledger_place(after.parameters) != tx.markets.ledger_place(
        before.parameters
    ):
        raise Conflict(f"Auction {auction.id} is published, so its market and its period in the ledger must stay.")
    case = tx.markets.stated(tx.markets.frozen_case(*after))
    if case == tx.markets.stated(tx.markets.frozen_case(*latest)):
        raise InputError("The amendment changes nothing: give `strike`, `resources` or `parameters` that differ.")

    revision, key = auction.case_revision + 1, keep_case(tx, case)
    row = {"auction_id": auction.id, "revision": revision, "reason": amendment.reason, "case_sha256": key}
    row |= {"change": amendment.model_dump(include=_CHANGE), "carried": after.carried}
    kept = tx.connection.execute(insert(amendments).returning(amendments.c.change, amendments.c.carried), row).one()
    jobs.cancel_runs(tx, auction.id)
    auctions.change(tx, auction, state="published" if auction.published_runs else "closed")
    hashes = {"sha256": key, "change": fingerprint(kept.change), "carried": fingerprint(kept.carried)}
    tx.record("case.amended", auction.id, revision=revision, reason=amendment.reason, **hashes)
    _tell(tx, auction, revision, amendment, after.tables[RESOURCES])
    return revision


def _tell(tx: Transaction, auction: Auction, revision: int, amendment: NewAmendment, resources: Sequence[Row]) -> None:
    """Everyone hears of a public parameter, and each owner of its own resources."""
    public = tx.markets.concerning(amendment, auction.kind, resources, None)
    for owner in (None, *sorted({row["participant"] for row in resources})):
        told = tx.markets.concerning(amendment, auction.kind, resources, owner) if owner else public
        if told and (owner is None or told.strike or told.resources):
            # A parameter may be a whole network, so the event only names it.
            data = told.model_dump() | {"revision": revision, "parameters": sorted(told.parameters)}
            tx.record("auction.amended", auction.id, f"participant:{owner}" if owner else EVERYONE, **data)


def struck_books(tx: Transaction, auction_id: int) -> set[tuple[str, str]]:
    """By table and participant."""
    strikes = [each for row in _stored(tx, auction_id) for each in row.change["strike"]]
    owners = {row["resource"]: row["participant"] for row in submissions.resources(tx, auction_id)} if strikes else {}
    return {(each["table"], owners[each["resource"]]) for each in strikes}


def is_behind_ledger(tx: Transaction, auction: Auction) -> bool:
    if tx.markets.ledger_place(auction.parameters) is None:
        return False
    terms = latest_terms(tx, auction)
    return ledgers.changes_case(tx, terms, ledgers.carried_now(tx, auction.id, terms))


def list_amendments(tx: Transaction, auction: Summary, reader: Principal) -> list[Amendment]:
    """A participant gets the parts that touch it or the public parameters."""
    stored, listed = _stored(tx, auction.id), []
    resources = submissions.resources(tx, auction.id) if stored and reader.participant_id else []
    for row in stored:
        whole = NewAmendment(reason=row.reason, **row.change)
        seen = tx.markets.concerning(whole, auction.kind, resources, reader.name) if reader.participant_id else whole
        if seen:
            listed.append(Amendment(revision=row.revision, created_at=row.created_at, **seen.model_dump()))
    return listed
