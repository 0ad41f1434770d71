"""Enrollments, which outlive auctions. Each change appends a version, and names the job that tested its terms."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from pydantic_core import from_json
from sqlalchemy import ARRAY, Text, any_, exists, insert, literal, select

from gridclear_schemas.hosting import Document
from gridclear_store import jobs, tables
from gridclear_store.cases import keep_case
from gridclear_store.database import EVERYONE, Transaction
from gridclear_store.tables import enrollments, forecasts, participants


@dataclass(frozen=True)
class Enrollment:
    id: int
    resource: str
    version: int
    participant_id: int
    terms: Document
    job_id: int
    received_at: datetime
    participant: str
    status: str
    determination: Document | None


def lock(tx: Transaction) -> None:
    """Hold this from reading an enrollment to changing it."""
    tx.lock("ledger enrollments")


def post_forecast(tx: Transaction, forecast: Document) -> None:
    tx.connection.execute(insert(forecasts), {"body": forecast})
    tx.record("forecast.posted", audience=EVERYONE)


def forecast(tx: Transaction) -> Document | None:
    latest: Document | None = tx.connection.scalar(select(forecasts.c.body).order_by(forecasts.c.id.desc()).limit(1))
    return latest


def standing(
    tx: Transaction,
    resources: Collection[str] | None = None,
    participant_id: int | None = None,
    after: int = 0,
    limit: int | None = None,
) -> list[Enrollment]:
    """The latest version of every enrollment, or of some."""
    later = enrollments.alias()
    is_latest = ~exists().where(later.c.resource == enrollments.c.resource, later.c.version > enrollments.c.version)
    query = select(enrollments, participants.c.name.label("participant"), tables.jobs.c.state)
    query = query.join_from(enrollments, participants).join(tables.jobs, enrollments.c.job_id == tables.jobs.c.id)
    if resources is not None:
        query = query.where(enrollments.c.resource == any_(literal(list(resources), ARRAY(Text))))
    if participant_id is not None:
        query = query.where(enrollments.c.participant_id == participant_id)
    query = query.where(is_latest, enrollments.c.id > after).order_by(enrollments.c.id).limit(limit)

    @cache
    def determinations(job_id: int) -> Document:
        found: Document = from_json(jobs.result_text(tx, job_id))["determinations"]
        return found

    listed = []
    for row in tx.connection.execute(query).all():
        columns = row._asdict()
        found = determinations(row.job_id)[row.resource] if columns.pop("state") == "succeeded" else None
        status = found["status"] if found else "pending" if row.state in ("queued", "running") else "check-failed"
        listed.append(Enrollment(**columns, status=status, determination=found))
    return listed


def enroll(tx: Transaction, case: Document, holder: str, holder_id: int, event: str) -> int:
    """Store each row of a floor check's case, with the job that tests them."""
    case = tx.markets.stated(case)
    job_id, rows = jobs.create(tx, case["kind"], keep_case(tx, case)), case["enrollments"]
    versions = {each.resource: each.version for each in standing(tx, [row["resource"] for row in rows])}
    common = {"participant_id": holder_id, "job_id": job_id}
    tx.connection.execute(
        insert(enrollments),
        [
            {"resource": row["resource"], "version": versions.get(row["resource"], 0) + 1, "terms": row, **common}
            for row in rows
        ],
    )
    tx.record(event, audience=f"participant:{holder}", job_id=job_id, resources=[row["resource"] for row in rows])
    return job_id


def transfer(tx: Transaction, held: Enrollment, holder: str, holder_id: int) -> None:
    """The determination stays with the resource."""
    kept = {"resource": held.resource, "terms": held.terms, "job_id": held.job_id}
    tx.connection.execute(insert(enrollments), kept | {"version": held.version + 1, "participant_id": holder_id})
    tx.record("enrollment.transferred-out", audience=f"participant:{held.participant}", resource=held.resource)
    tx.record("enrollment.transferred-in", audience=f"participant:{holder}", resource=held.resource)
