"""The event chain, and the tables that belong to no one auction."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence

from gridclear_audit.course import SUBMISSION
from gridclear_audit.findings import Audit
from gridclear_schemas.api import Event
from gridclear_store.cases import sha256
from gridclear_store.records import Record, read_records

_ENDS = ("succeeded", "failed", "cancelled")


def as_event(row: Record) -> Event | None:
    try:
        return Event(id=row.id, hash=row.hash.hex(), **json.loads(row.body))
    except (ValueError, TypeError):
        return None


def check_chain(audit: Audit, heads: Sequence[str]) -> None:
    last_id, last_hash, unseen = 0, b"", set(heads)
    for row in read_records(audit.tx, "events"):
        if row.id != last_id + 1:
            audit.findings.append(f"event {last_id + 1}: is missing; the log goes on at {row.id}")
        elif hashlib.sha256(last_hash + row.body.encode()).digest() != row.hash:
            audit.findings.append(f"event {row.id}: its hash does not follow from its body and the event before")
        if (event := as_event(row)) is None:
            audit.findings.append(f"event {row.id}: cannot be read")
        else:
            is_filed = (event.auction_id, event.audience) == (row.auction_id, row.audience)
            audit.require(is_filed, f"event {row.id}: is filed under another auction or audience than it names")
            if event.type != SUBMISSION:
                audit.log[event.type].append(event)
        last_id, last_hash = row.id, row.hash
        unseen.discard(last_hash.hex())
        audit.checked["events"] += 1
    stated = [tuple(row) for row in read_records(audit.tx, "event_head")]
    audit.require(stated == [(last_id, last_hash)], f"the log ends at event {last_id}, which is not its recorded head")
    audit.findings += [f"no event has the hash {head}: the log was cut or written anew" for head in sorted(unseen)]
    audit.head = last_hash.hex()


def check_cases(audit: Audit) -> None:
    for row in read_records(audit.tx, "cases", batch=10):
        audit.require(sha256(row.body) == row.sha256, f"case {row.sha256}: its body does not have that hash")


def check_jobs(audit: Audit) -> None:
    logged = {
        event.data.get("job_id"): {**event.data, "auction_id": event.auction_id} for event in audit.log["job.queued"]
    }
    for state in _ENDS:
        for event in audit.log[f"job.{state}"]:
            logged.get(event.data.get("job_id"), {}).update(state=state, result=event.data.get("sha256"))
    stored = {}
    for job in read_records(audit.tx, "jobs"):
        last = read_records(audit.tx, "steps", job_id=job.id, position=job.steps_done - 1)
        results = [sha256(step.output) for step in last] if job.state == "succeeded" else []
        stored[job.id] = {
            "kind": job.kind,
            "auction_id": job.auction_id,
            "replaces": job.replaces,
            "state": job.state if job.state in _ENDS else None,
            "result": results[0] if results else None,
        }
    audit.compare("job", stored, logged)
    audit.checked["jobs"] = len(stored)


def check_versions(audit: Audit) -> None:
    """Older rules may explain a result, so none may name them once the log shows that newer ones were in use."""
    # Only releases after 0.1.0 log the revision of a job.
    upgraded = next((event.id for event in audit.log["job.queued"] if "revision" in event.data), None)
    newest: Counter[str] = Counter()
    for made in sorted(audit.results):
        least = max(newest[made.kind], upgraded is not None and made.event_id > upgraded)
        audit.require(made.rules_version >= least, f"{made.where}: names older rules than were then in use")
        newest[made.kind] = max(least, made.rules_version)
