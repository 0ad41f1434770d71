"""One auction: its row, its receipts, its frozen case, and what it published."""

import json
from collections import defaultdict
from datetime import datetime
from typing import Any

from gridclear import VerificationError, engine, hosting
from gridclear.registry import kind_named
from gridclear_audit.findings import Audit, Log
from gridclear_audit.history import SUBMISSION, as_event
from gridclear_schemas.api import Receipt
from gridclear_schemas.base import rows_hash
from gridclear_schemas.hosting import Document
from gridclear_store.cases import case_text, sha256
from gridclear_store.database import fingerprint
from gridclear_store.records import Record, read_records
from gridclear_store.submissions import RESOURCES, seal

_MOVES = {"published": "published", "cleared": "cleared", "closed": "closed", "opened": "open", "created": "draft"}


def check_auction(audit: Audit, auction: Record) -> None:
    log: Log = defaultdict(list)
    for event in filter(None, map(as_event, read_records(audit.tx, "events", auction_id=auction.id))):
        log[event.type].append(event)
    audit.checked["auctions"] += 1
    _check_row(audit, auction, log)
    tables = _check_receipts(audit, auction, log)
    if auction.case_sha256:
        frozen = json.loads(case_text(audit.tx, auction.case_sha256))
        audit.require(
            hosting.stated(frozen) == hosting.stated(hosting.frozen_case(auction.parameters, auction.carried, tables)),
            f"auction {auction.id}: its frozen case is not its parameters with the last acknowledged books",
        )
    _check_publications(audit, auction, log)


def _check_row(audit: Audit, auction: Record, log: Log) -> None:
    def last(event: str, name: str) -> Any:
        return log[event][-1].data.get(name) if log[event] else None

    def time(event: str, name: str) -> datetime | None:
        return datetime.fromisoformat(text) if (text := last(event, name)) else None

    logged = {
        "name": last("auction.created", "name"),
        "state": next((state for move, state in _MOVES.items() if log[f"auction.{move}"]), None),
        "opens_at": time("auction.created", "opens_at"),
        "closes_at": time("auction.created", "closes_at"),
        "opened_at": time("auction.opened", "at"),
        "closed_at": time("auction.closed", "at"),
        "case_sha256": last("case.frozen", "sha256"),
    }
    stored = {name: getattr(auction, name) for name in logged}
    stated = last("auction.parameters-changed", "sha256") or last("auction.created", "sha256")
    # An edit that was undone after the close shows in the events between.
    seen = {event.data.get("sha256") for move in ("opened", "closed") for event in log[f"auction.{move}"]}
    stored |= {"parameters": seen | {fingerprint(auction.parameters)}, "kind": auction.kind}
    logged |= {"parameters": {stated}, "kind": auction.parameters.get("kind")}
    audit.compare("auction", {auction.id: stored}, {auction.id: logged})


def _check_receipts(audit: Audit, auction: Record, log: Log) -> dict[str, list[Document]]:
    """Return each table, as the last books of all who sent one."""
    names = {row.id: row.name for row in read_records(audit.tx, "participants")}
    models = kind_named(auction.kind).case.table_rows()
    stored, books = {}, {}
    for row in read_records(audit.tx, "submissions", batch=50, auction_id=auction.id):
        sender = f"participant:{names[row.participant_id]}" if row.participant_id else "staff"
        key = _submission(row.table_name, sender, row.version)
        stored[key] = {"seal": seal(row.salt, row.hash)}
        where = f"auction {auction.id}, {key}"
        try:
            is_whole = rows_hash([models[row.table_name].model_validate(each) for each in row.body]) == row.hash
        except (ValueError, TypeError, KeyError):
            is_whole = False
        audit.require(is_whole, f"{where}: its rows do not have the hash on its receipt")
        if row.participant_id:
            gate = auction.closed_at or auction.closes_at
            is_in_time = auction.opened_at and auction.opened_at <= row.received_at
            audit.require(is_in_time and not (gate and row.received_at > gate), f"{where}: lies outside the window")
        # Versions rise with ids, under the book's lock.
        books[row.table_name, row.participant_id or 0] = row.body
        audit.checked["receipts"] += 1
    logged = {_submission(e.data["table"], e.audience, e.data["version"]): e.data for e in log[SUBMISSION]}
    audit.compare(f"auction {auction.id},", stored, logged)
    tables: dict[str, list[Document]] = defaultdict(list)
    for (table, _), rows in sorted(books.items()):
        tables[table] += rows
    owned: dict[str, list[Document]] = defaultdict(list)
    for resource in tables.get(RESOURCES, ()):
        owned[resource["participant"]].append(resource)
    portfolios = read_records(audit.tx, "portfolios", auction_id=auction.id)
    audit.require(
        {names[row.participant_id]: row.resources for row in portfolios} == owned,
        f"auction {auction.id}: its portfolios are not the resources that the operator sent",
    )
    return tables


def _submission(table: str, sender: str, version: int) -> str:
    return f"{table} of {sender.removeprefix('participant:')}, version {version}"


def _check_publications(audit: Audit, auction: Record, log: Log) -> None:
    stored, entries = {}, {}
    for publication in read_records(audit.tx, "publications", auction_id=auction.id):
        (job,) = read_records(audit.tx, "jobs", id=publication.job_id)
        (step,) = read_records(audit.tx, "steps", job_id=job.id, position=job.steps_done - 1)
        stored[job.id] = {"sha256": sha256(step.output)}
        where, case = f"auction {auction.id}, run {job.id}", case_text(audit.tx, auction.case_sha256)
        audit.require(job.case_sha256 == auction.case_sha256, f"{where}: did not run on the frozen case")
        _replay(audit, where, case, step)
        if entry := hosting.ledger_entry(case, step.output):
            entries[job.id] = json.loads(json.dumps(entry))
    logged = {event.data["job_id"]: event.data for event in log["result.published"]}
    audit.compare(f"auction {auction.id}, published run", stored, logged)
    kept = read_records(audit.tx, "ledger_entries", auction_id=auction.id)
    audit.require(
        {row.job_id: [row.ledger, row.period, row.entry] for row in kept} == entries,
        f"auction {auction.id}: its ledger entries do not follow from its published results",
    )


def _replay(audit: Audit, where: str, text: str, step: Record) -> None:
    case, published = engine.parse(json.loads(text)), json.loads(step.output)
    audit.checked["published runs"] += 1
    broken = engine.check(case, published)
    audit.require(not broken, f"{where}: the checker refuses its result")
    try:
        replayed = json.loads(engine.run(case).to_json())
    except VerificationError:
        replayed = {}
    if replayed | {"engine_version": step.engine_version} == published:
        return
    if step.engine_version != engine.VERSION:
        audit.notes.append(f"{where}: ran under release {step.engine_version}, and gives another result under this one")
    elif published.get("hit_time_limit") or replayed.get("hit_time_limit"):
        audit.notes.append(f"{where}: its replay differs, as it may when a search is cut off by its time limit")
    else:
        audit.findings.append(f"{where}: a replay of the frozen case gives another result")


def check_receipt(audit: Audit, receipt: Receipt) -> None:
    where: Document = {"auction_id": receipt.auction_id, "table_name": receipt.table, "version": receipt.version}
    audit.require(
        list(read_records(audit.tx, "submissions", **where, hash=receipt.hash, received_at=receipt.received_at)),
        f"auction {receipt.auction_id}: no stored submission has the receipt {receipt.hash}",
    )
