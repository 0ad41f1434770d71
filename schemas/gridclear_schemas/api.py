"""The bodies of the HTTP API."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gridclear_schemas.base import Model, Output
from gridclear_schemas.errors import Problem
from gridclear_schemas.fields import Instant, Name

Role = Literal["operator", "participant", "monitor"]
AuctionState = Literal["draft", "open", "closed", "cleared", "published"]
JobState = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Id = Annotated[int, Field(ge=0, lt=2**63)]
Time = Annotated[datetime, AfterValidator(lambda time: time.astimezone(UTC))]


class NewParticipant(Model):
    name: Name


class NewToken(Model):
    role: Literal["operator", "monitor"] | None = None
    """Only the operator may name a role. With none, the token is another for the caller."""
    name: Name | None = None
    """Who will hold it. By default, the role."""


class Credentials(Output):
    token_id: int
    role: Role
    name: str
    token: str
    """Shown once. Only its hash is stored."""


class Identity(Output):
    token_id: int
    role: Role
    name: str


class TokenInfo(Output):
    id: int
    role: Role
    name: str
    created_at: Time
    revoked_at: Time | None


class Participant(Output):
    id: int
    name: str
    created_at: Time


class NewAuction(Model):
    name: Name
    parameters: dict[str, Any]
    """The case, without `resources` and the tables that participants send."""
    opens_at: Instant | None = None
    closes_at: Instant | None = None
    clear_on_close: bool = False


class Auction(Output):
    id: int
    name: str
    kind: str
    state: AuctionState
    tables: list[str]
    """What participants send."""
    parameters: dict[str, Any]
    posted: dict[str, Any]
    """Figures for all to see before the window opens, such as `impact_factor`."""
    opens_at: Time | None
    closes_at: Time | None
    opened_at: Time | None
    closed_at: Time | None
    now: Time
    """The clock that decides the gate."""
    clear_on_close: bool
    published_runs: list[int]
    """The jobs whose results were published. Each later one corrects the one before."""


class Receipt(Output):
    auction_id: int
    table: str
    stored: bool
    """False for a dry run."""
    version: int | None
    received_at: Time
    hash: str
    """Of the sender's whole book, in any row order."""
    rows: int
    warnings: list[str]


class Submission(Output):
    id: int
    participant: str
    table: str
    version: int
    received_at: Time
    hash: str | None = None
    """Shown to the sender alone."""


class Clearing(Model):
    replaces: Id | None = None
    """For a correction: the job whose result it replaces."""
    reason: Name | None = None
    """Why. It is published with the correction."""

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.replaces is None) != (self.reason is None):
            raise ValueError("a correction needs both `replaces` and `reason`")
        return self


class JobStep(Output):
    name: str
    state: JobState
    started_at: Time | None = None
    seconds: float | None = None


class Job(Output):
    id: int
    kind: str
    state: JobState
    auction_id: int | None
    steps: list[JobStep]
    progress: float
    """0 to 1."""
    note: str | None
    """Where a long step stands, such as its gap."""
    error: str | None
    replaces: int | None
    reason: str | None
    created_at: Time
    finished_at: Time | None


class Event(Output):
    id: int
    type: str
    at: Time
    actor: str
    auction_id: int | None
    audience: str
    data: dict[str, Any]
    hash: str


class ProblemDetails(Output):
    """An error, as RFC 9457 has it."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Problem] = Field(default_factory=list)
    """Every bad row."""
