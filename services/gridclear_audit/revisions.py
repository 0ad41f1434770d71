"""The chain of an auction's cases: the one that was frozen, and one for each amendment."""

import json

from pydantic_core import to_json

from gridclear import InputError, hosting
from gridclear_audit.course import Course
from gridclear_audit.findings import Audit
from gridclear_schemas.api import Change
from gridclear_schemas.hosting import CaseInputs
from gridclear_store.cases import case_text
from gridclear_store.database import fingerprint
from gridclear_store.records import Record, read_records


def check_revisions(audit: Audit, auction: Record, course: Course, frozen: CaseInputs) -> list[CaseInputs]:
    """Build each revision again from the books and the amendments, and return them in order."""
    revisions, stored = [frozen], {}
    if auction.case_sha256:
        audit.require(
            _is_case(audit, auction.case_sha256, frozen),
            f"auction {auction.id}: its frozen case is not its parameters with the last acknowledged books",
        )
    for row in read_records(audit.tx, "amendments", auction_id=auction.id):
        stored[row.revision] = {"sha256": row.case_sha256, "reason": row.reason}
        stored[row.revision] |= {"change": fingerprint(row.change), "carried": fingerprint(row.carried)}
        where, change = f"auction {auction.id}, revision {row.revision}", Change(**row.change)
        before = revisions[-1]._replace(carried=row.carried)
        try:
            revisions.append(after := hosting.amended(before, change))
        except InputError:
            audit.findings.append(f"{where}: does what no amendment may do")
            continue
        audit.require(not hosting.added_supply(before, after), f"{where}: adds supply")
        audit.require(_is_case(audit, row.case_sha256, after), f"{where}: is not the one before with its amendment")
        audit.require(_owners(change, after) <= _told(course, row.revision), f"{where}: an owner was not told of it")
        audit.checked["amendments"] += 1
    logged = {event.data["revision"]: event.data for event in course.events["case.amended"]}
    audit.compare(f"auction {auction.id}, revision", stored, logged)
    return revisions


def _is_case(audit: Audit, key: str, inputs: CaseInputs) -> bool:
    """A case states the defaults of the release that froze it, and 0.1.0's state none."""
    stored, rebuilt = json.loads(case_text(audit.tx, key)), json.loads(to_json(hosting.frozen_case(*inputs)))
    return hosting.stated(stored) == hosting.stated(rebuilt)


def _owners(change: Change, inputs: CaseInputs) -> set[str]:
    touched = {each.resource for each in change.strike} | {row["resource"] for row in change.resources}
    return {f"participant:{row['participant']}" for row in inputs.tables["resources"] if row["resource"] in touched}


def _told(course: Course, revision: int) -> set[str]:
    return {event.audience for event in course.events["auction.amended"] if event.data["revision"] == revision}
