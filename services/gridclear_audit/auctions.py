"""One auction: its row, its books, its cases, and what it published."""

import json

from pydantic_core import to_jsonable_python

from gridclear import hosting
from gridclear.registry import kind_named
from gridclear_audit.books import check_books
from gridclear_audit.course import SUBMISSION, Course
from gridclear_audit.findings import Audit, Made
from gridclear_audit.history import as_event
from gridclear_audit.replay import differs, judge, read_case
from gridclear_audit.revisions import check_revisions
from gridclear_audit.signatures import check_publication
from gridclear_schemas.hosting import CaseInputs
from gridclear_store.cases import case_text, sha256
from gridclear_store.database import fingerprint
from gridclear_store.records import Record, read_records

_COUNTED = {"auction.reopened": "reopenings", "auction.cancelled": "cancellations"}


def check_auction(audit: Audit, auction: Record) -> None:
    course = Course()
    for event in filter(None, map(as_event, read_records(audit.tx, "events", auction_id=auction.id))):
        audit.findings += [f"auction {auction.id}, event {event.id}: {event.type} {x}" for x in course.follow(event)]
        if counted := "early closes" if event.data.get("early") else _COUNTED.get(event.type):
            audit.checked[counted] += 1
    audit.checked["auctions"] += 1
    _check_row(audit, auction, course)
    tables = check_books(audit, auction, course)
    *_, latest = check_revisions(audit, auction, course, CaseInputs(auction.parameters, auction.carried, tables))
    _check_runs(audit, auction, course)
    if auction.state not in ("published", "cancelled") and (refusal := read_case(hosting.frozen_case(*latest))[1]):
        mend = "Amend it after the close."
        audit.notes.append(f"auction {auction.id}: today's rules refuse its case, in {refusal}. {mend}")


def _check_row(audit: Audit, auction: Record, course: Course) -> None:
    logged = course.row | {"state": "closed" if course.state == "closing" else course.state}
    stored = {name: getattr(auction, name) for name in logged}
    stated = [*course.events["auction.created"], *course.events["auction.parameters-changed"]][-1]
    # An edit that was undone after the close shows in the events between.
    seen = {event.data.get("sha256") for move in ("opened", "closed") for event in course.events[f"auction.{move}"]}
    stored |= {"parameters": seen | {fingerprint(auction.parameters)}, "kind": auction.kind}
    logged |= {"parameters": {stated.data.get("sha256")}, "kind": auction.parameters.get("kind")}
    if course.is_unsealed:
        stored["unsealed_at"], logged["unsealed_at"] = auction.unsealed_at is not None, True
    audit.compare("auction", {auction.id: stored}, {auction.id: logged})


def _check_runs(audit: Audit, auction: Record, course: Course) -> None:
    cases = {1: auction.case_sha256} | {e.data["revision"]: e.data["sha256"] for e in course.events["case.amended"]}
    jobs = {job.id: job for job in read_records(audit.tx, "jobs", auction_id=auction.id)}
    for job in jobs.values():
        is_right = job.revision == course.runs.get(job.id) and job.case_sha256 == cases.get(job.revision)
        audit.require(is_right, f"auction {auction.id}, run {job.id}: did not run on the revision that the log names")
    entries = {row.job_id: row for row in read_records(audit.tx, "ledger_entries", auction_id=auction.id)}
    bids = (event for event in course.events[SUBMISSION] if event.audience.startswith("participant:"))
    seals = {(event.data["table"], event.audience): event.data["seal"] for event in bids}
    stored = {}
    for publication in read_records(audit.tx, "publications", auction_id=auction.id):
        job = jobs[publication.job_id]
        (step,) = read_records(audit.tx, "steps", job_id=job.id, position=job.steps_done - 1)
        stored[job.id] = {"sha256": sha256(step.output), "reason": job.reason}
        check_publication(audit, job, publication.signature, sha256(step.output), set(seals.values()))
        _check_result(audit, course, job, step, entries.pop(job.id, None))
    reasons = {event.data["job_id"]: event.data["reason"] for event in course.events["auction.published"]}
    logged = {
        (run := e.data["job_id"]): e.data | {"reason": reasons.get(run)} for e in course.events["result.published"]
    }
    audit.compare(f"auction {auction.id}, published run", stored, logged)
    audit.require(not entries, f"auction {auction.id}: has a ledger entry of a run that it did not publish")
    if len(stored) > 1:
        audit.checked["corrections"] += len(stored) - 1


def _check_result(audit: Audit, course: Course, job: Record, step: Record, kept: Record | None) -> None:
    where, result = f"auction {job.auction_id}, run {job.id}", json.loads(step.output)
    queued, ended = (
        next(event for event in course.events[name] if event.data["job_id"] == job.id)
        for name in ("job.queued", "job.succeeded")
    )
    verdict = judge(json.loads(case_text(audit.tx, job.case_sha256)), result, (ended.at - queued.at).total_seconds())
    audit.findings += [f"{where}: {each}" for each in verdict.findings]
    audit.notes += [f"{where}: {each}" for each in verdict.notes]
    audit.require(result.get("engine_version") == step.engine_version, f"{where}: names another release than its step")
    audit.results.append(Made(ended.id, where, job.kind, result.get("rules_version") or 0))
    audit.checked["published runs"] += 1
    if verdict.case:
        kind = kind_named(job.kind)
        ledger = kind.auction and kind.auction.ledger
        entry = to_jsonable_python(ledger.entry(verdict.case, kind.result.model_validate(result))) if ledger else None
        held = kept and [kept.ledger, kept.period, kept.entry]
        # A later release may record more.
        is_right = not differs(held, entry) if verdict.is_earlier else held == entry
        audit.require(
            is_right, f"auction {job.auction_id}: its ledger entries do not follow from its published results"
        )
