"""Signed receipts and publications. Those of 0.1.0, and of a service with no key, have no signature."""

from datetime import datetime

from gridclear_audit.findings import Audit
from gridclear_schemas.hosting import Document
from gridclear_schemas.signatures import BadSignature, verified
from gridclear_store.records import Record, read_records


def check_keys(audit: Audit) -> None:
    logged = {event.data.get("kid"): event.data for event in audit.log["key.added"]}
    audit.compare("key", {key.kid: {"x": key.x} for key in audit.keys.keys}, logged)


def check_signed(audit: Audit, where: str, signature: str | None, facts: Document) -> Document | None:
    """Hold what was signed against these facts, and return it."""
    if signature is None:
        return None
    try:
        signed = verified(signature, audit.keys)
    except BadSignature as error:
        audit.findings.append(f"{where}: {error}")
        return None
    if "received_at" in signed:
        signed["received_at"] = datetime.fromisoformat(signed["received_at"])
    if changed := [name for name, value in facts.items() if signed.get(name) != value]:
        audit.findings.append(f"{where}: differs from what was signed in {', '.join(changed)}")
    audit.checked["signatures"] += 1
    return signed


def receipt_facts(audit: Audit, row: Record) -> Document:
    facts = {name: getattr(row, name) for name in ("auction_id", "version", "received_at", "hash", "salt")}
    sender = {"participant": audit.participants.get(row.participant_id), "user": row.user_name}
    return facts | sender | {"type": "receipt", "table": row.table_name}


def check_publication(audit: Audit, job: Record, signature: str | None, result_sha256: str, seals: set[str]) -> None:
    """A publication names the head of the log, which nobody without the key can then write anew."""
    where = f"auction {job.auction_id}, the publication of run {job.id}"
    facts = {"type": "publication", "auction_id": job.auction_id, "run": job.id, "revision": job.revision}
    facts |= {"case_sha256": job.case_sha256, "result_sha256": result_sha256}
    if signed := check_signed(audit, where, signature, facts):
        heads = [event.hash.hex() for event in read_records(audit.tx, "events", id=signed["log_id"])]
        audit.require(heads == [signed["log_hash"]], f"{where}: signs another log than this")
        audit.require({*signed["books"], *signed["struck_books"]} == seals, f"{where}: signs other books than the last")
