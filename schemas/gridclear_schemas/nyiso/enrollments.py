"""The bodies of the routes for enrollments."""

from typing import Any, Literal

from pydantic import RootModel

from gridclear_schemas.api import Job, Time
from gridclear_schemas.base import Column, Model, Output, Table, table_of
from gridclear_schemas.fields import Instant, Name
from gridclear_schemas.nyiso.floor import Determination, FloorStatus, Terms

EnrollmentStatus = FloorStatus | Literal["pending", "check-failed"]


class NewEnrollments(RootModel[list[Terms] | Terms]):
    """One SCR, or a table of them."""


class FloorCheck(Job):
    """The job that tests what was enrolled."""

    warnings: list[str]


class DataRequest(Model):
    resource: Name
    requested: Name
    """What the operator needs."""
    due_at: Instant


class Transfer(Model):
    resource: Name
    participant: Name
    """The new aggregator."""


class Enrolled(Output):
    """An SCR as it stands."""

    id: int
    resource: str
    participant: str
    version: int
    received_at: Time
    status: EnrollmentStatus
    """`pending` until its floor check ends, and `check-failed` if that failed or was cancelled."""
    job_id: int
    terms: dict[str, Any]
    """What was tested, with any request for data. The contract of an earlier aggregator is for staff alone."""
    determination: Determination | None
    months_cleared: int
    freed_mw: float
    """Free of the floor, for having cleared in twelve months."""

    @property
    def zone(self) -> str:
        return str(self.terms["zone"])

    @property
    def mw(self) -> float | None:
        return self.terms.get("mw")

    @property
    def offer_floor(self) -> float | None:
        return self.determination.offer_floor if self.determination else None

    @property
    def reason(self) -> str:
        if self.determination:
            return self.determination.reason
        return (
            f"Job {self.job_id} is testing it." if self.status == "pending" else "Its test did not end; send it again."
        )


def enrollment_table(enrolled: list[Enrolled]) -> Table:
    columns = [Column("participant"), Column("zone"), Column("mw", "MW", 1), Column("offer_floor", "$/kW-year", 2)]
    columns += [Column("months_cleared", "", 0), Column("freed_mw", "MW", 1), Column("status"), Column("reason")]
    return table_of("enrollments", "resource", {each.resource: each for each in enrolled}, columns)


class EnrollmentTotals(Output):
    not_exempt_mw: float
    not_exempt_mw_by_zone: dict[str, float]
    not_exempt_without_mw: int
    """The count of those that state no MW, which the totals leave out."""
    resources: dict[str, int]
    """The count for each status."""
