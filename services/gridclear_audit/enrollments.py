"""Enrollments and the forecasts that they were tested against."""

import json
from collections import Counter
from contextlib import suppress
from typing import Any

from gridclear_audit.findings import Audit
from gridclear_schemas.hosting import Document
from gridclear_store.database import fingerprint
from gridclear_store.records import read_records

_VERSIONS = ("enrollment.received", "enrollment.data-requested", "enrollment.transferred-in")


def check_enrollments(audit: Audit) -> None:
    # Two forecasts that were posted at once may stand in the log in either order.
    posted = Counter(event.data.get("sha256") for event in audit.log["forecast.posted"])
    for row in read_records(audit.tx, "forecasts"):
        posted[digest := fingerprint(row.body)] -= 1
        audit.require(posted[digest] >= 0, f"forecast {row.id}: is not one that was posted")
    audit.require(posted.total() <= 0, "a forecast is in the log, but is not stored")

    versions: Counter[str] = Counter()
    tested: dict[str, Document] = {}
    logged = {}
    for event in sorted((each for name in _VERSIONS for each in audit.log[name]), key=lambda each: each.id):
        if job_id := event.data.get("job_id"):
            tested |= {name: {"job_id": job_id, "terms": row} for name, row in _tested_by(audit, job_id).items()}
        for name in event.data.get("resources") or [event.data.get("resource")]:
            versions[name] += 1
            holder = event.audience.removeprefix("participant:")
            logged[f"{name}, version {versions[name]}"] = {"participant": holder, **tested.get(name, {})}
    stored = {
        f"{row.resource}, version {row.version}": {
            "participant": audit.participants[row.participant_id],
            "job_id": row.job_id,
            "terms": row.terms,
        }
        for row in read_records(audit.tx, "enrollments")
    }
    audit.compare("enrollment of", stored, logged)
    audit.checked["enrollments"] = len(stored)


def _tested_by(audit: Audit, job_id: int) -> dict[str, Any]:
    """The terms in a floor check's case. A job or a case that is lost or damaged has a finding of its own."""
    with suppress(ValueError, TypeError, KeyError):
        (job,) = read_records(audit.tx, "jobs", id=job_id)
        (case,) = read_records(audit.tx, "cases", sha256=job.case_sha256)
        return {row["resource"]: row for row in json.loads(case.body)["enrollments"]}
    return {}
