"""The books that were sent to an auction, and the receipts for them."""

from collections import defaultdict
from typing import Any

from pydantic import AwareDatetime, BaseModel
from pydantic_core import to_json

from gridclear.registry import kind_named
from gridclear_audit.course import SUBMISSION, Course
from gridclear_audit.findings import Audit
from gridclear_audit.signatures import check_signed, receipt_facts
from gridclear_schemas.api import Id, Receipt
from gridclear_schemas.base import Model, lines_hash, models_in
from gridclear_schemas.hosting import Row
from gridclear_store.records import Record, read_records
from gridclear_store.submissions import RESOURCES, seal


class KeptReceipt(BaseModel):
    """What any release's receipt says, from the API or from the console."""

    auction_id: Id
    table: str
    version: Id | None
    received_at: AwareDatetime
    hash: str
    rows: int | None = None
    participant: str | None = None
    signature: str | None = None


def check_books(audit: Audit, auction: Record, course: Course) -> dict[str, list[Row]]:
    """Return each table, as the last books of all who sent one."""
    models = kind_named(auction.kind).case.table_rows()
    events = {_submission(e.data["table"], e.audience, e.data["version"]): e for e in course.events[SUBMISSION]}
    stored, books = {}, {}
    for row in read_records(audit.tx, "submissions", batch=50, auction_id=auction.id):
        key = _submission(row.table_name, audit.participants.get(row.participant_id), row.version)
        stored[key] = {"seal": seal(row.salt, row.hash), "user": row.user_name}
        where = f"auction {auction.id}, {key}"
        lines = [to_json(_as_hashed(each, models[row.table_name])) for each in row.body]
        audit.require(lines_hash(lines) == row.hash, f"{where}: its rows do not have the hash on its receipt")
        check_signed(audit, where, row.signature, receipt_facts(audit, row))
        if row.participant_id and key in events:
            window = course.windows.get(events[key].id)
            gate = (window and window.closed_at) or auction.closes_at or row.received_at
            is_in_time = window and auction.opened_at <= row.received_at <= gate
            audit.require(is_in_time, f"{where}: lies outside the window")
        # Versions rise with ids.
        books[row.table_name, row.participant_id or 0] = row.body
        audit.checked["receipts"] += 1
    audit.compare(
        f"auction {auction.id},", stored, {key: event.data | {"user": event.user} for key, event in events.items()}
    )
    tables: dict[str, list[Row]] = defaultdict(list)
    for (table, _), rows in sorted(books.items()):
        tables[table] += rows
    owned: dict[str, list[Row]] = defaultdict(list)
    for resource in tables.get(RESOURCES, ()):
        owned[resource["participant"]].append(resource)
    portfolios = read_records(audit.tx, "portfolios", auction_id=auction.id)
    audit.require(
        {audit.participants[row.participant_id]: row.resources for row in portfolios} == owned,
        f"auction {auction.id}: its portfolios are not the resources that the operator sent",
    )
    return dict(tables)


def _submission(table: str, sender: str | None, version: int) -> str:
    return f"{table} of {(sender or 'staff').removeprefix('participant:')}, version {version}"


def _as_hashed(value: Any, model: type[Model] | None) -> Any:
    """With its fields in their own order, which Postgres does not keep. Today's rules might refuse to read the row."""
    if isinstance(value, list):
        return [_as_hashed(each, model) for each in value]
    if not isinstance(value, dict) or model is None:
        return value
    fields = model.model_fields
    ordered = {name: value[name] for name in fields if name in value}
    for name, inner in ordered.items():
        if isinstance(inner, list | dict):
            ordered[name] = _as_hashed(inner, next(models_in(fields[name].annotation), None))
    return value | ordered if len(ordered) < len(value) else ordered


def check_receipt(audit: Audit, receipt: Receipt | KeptReceipt) -> None:
    said = {name: getattr(receipt, name) for name in ("auction_id", "table", "version", "received_at", "hash")}
    check_signed(audit, f"auction {receipt.auction_id}, the kept receipt {receipt.hash}", receipt.signature, said)
    named = {"auction_id": receipt.auction_id, "table_name": receipt.table, "version": receipt.version}
    found = read_records(audit.tx, "submissions", batch=50, **named, hash=receipt.hash, received_at=receipt.received_at)
    sender = getattr(receipt, "participant", None)
    audit.require(
        [
            row
            for row in found
            if sender in (None, audit.participants.get(row.participant_id))
            and (receipt.rows is None or (isinstance(row.body, list) and len(row.body) == receipt.rows))
        ],
        f"auction {receipt.auction_id}: no stored submission has the receipt {receipt.hash}",
    )
