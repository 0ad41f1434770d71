"""The bodies of the HTTP API."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gridclear_schemas.base import Model, Output
from gridclear_schemas.difference import Difference
from gridclear_schemas.errors import Problem, shown
from gridclear_schemas.fields import Instant, Name, Text
from gridclear_schemas.understood import Understood

Role = Literal["operator", "participant", "monitor"]
AuctionState = Literal["draft", "open", "closed", "cleared", "published", "cancelled"]
JobState = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ApprovalState = Literal["pending", "approved", "rejected"]
Id = Annotated[int, Field(ge=0, lt=2**63)]
Time = Annotated[datetime, AfterValidator(lambda time: time.astimezone(UTC))]
_LONGEST_REASON = 2000


def _read_reason(value: object) -> str:
    reason = " ".join(value.split()) if isinstance(value, str) else ""
    if not 0 < len(reason) <= _LONGEST_REASON or not reason.isprintable():
        raise ValueError(f"must say why, in 1 to {_LONGEST_REASON:,} printable characters, but is {shown(value)}")
    return reason


Reason = Annotated[str, Text(_read_reason)]


class NewParticipant(Model):
    name: Name
    invite: bool = False
    """Answer with an invitation, so that the operator never sees the participant's token."""


class Invitation(Output):
    name: str
    invitation: str
    """Shown once, and works once."""
    expires_at: Time


class Acceptance(Model):
    invitation: Name
    user: Name | None = None
    """The person who will use the token."""


class NewToken(Model):
    role: Literal["operator", "monitor"] | None = None
    """Only the operator may name a role. With none, the token is another for the caller."""
    name: Name | None = None
    """Who will hold it. By default, the role."""
    user: Name | None = None
    """The person who will use it, as events and receipts will name them. By default the user of yours."""
    expires_at: Instant | None = None
    """By default when yours does."""
    read_only: bool = False
    """It can read, and make dry runs."""


class _TokenTerms(Output):
    user: str | None = None
    expires_at: Time | None = None
    read_only: bool = False


class Credentials(_TokenTerms):
    token_id: int
    role: Role
    name: str
    token: str
    """Shown once. Only its hash is stored."""


class Identity(_TokenTerms):
    token_id: int
    role: Role
    name: str
    recovered: bool = False
    """Whether it stems from a recovery of access, and so cannot read sealed books from before that."""
    separate_duties: bool = False


class TokenInfo(_TokenTerms):
    id: int
    role: Role
    name: str
    created_at: Time
    revoked_at: Time | None
    recovered: bool = False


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


class Reasoned(Model):
    reason: Reason
    """Why. It stands in the event."""


class AuctionChange(Reasoned):
    name: Name | None = None
    opens_at: Instant | None = None
    """Null leaves the opening to the operator."""
    closes_at: Instant | None = None
    """Null leaves the close to the operator."""


class Reopening(Reasoned):
    closes_at: Instant | None = None
    """By default the gate stays if it is still ahead, and else the close is left to the operator."""


class Publication(Model):
    run: Id | None = None
    """The job whose result you reviewed. By default the latest."""


class AuctionSummary(Output):
    id: int
    name: str
    kind: str
    state: AuctionState
    tables: list[str]
    """What participants send."""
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
    closed_early: bool = False
    """Whether the operator closed it before `closes_at`."""
    revision: int | None = None
    """The latest of its case. The case as frozen is revision 1."""
    etag: str | None = None
    """For `If-Match`. It changes with the state, the window, the parameters and the resources."""


class Auction(AuctionSummary):
    parameters: dict[str, Any]
    """As they stood while the window was open. Amendments are listed apart."""


class Published(Auction):
    affects: list[int] = Field(default_factory=list)
    """Later auctions whose cases took other figures from the ledger than it now holds. Clear them again."""
    signature: str | None = None


class SignedPublication(Output):
    run: int
    published_at: Time
    signature: str | None
    """A compact JWS over the hashes of the case and the result, the head of the log, and a seal of each last book."""


class Strike(Model):
    table: Name = "offers"
    resource: Name


class Change(Model):
    """What an amendment does to a case."""

    strike: tuple[Strike, ...] = ()
    """Each takes all rows of one resource out of one table."""
    resources: tuple[dict[str, Any], ...] = ()
    """Each row has a `resource`, and the facts that change. Null takes a fact away."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """Each replaces that parameter whole, a table too."""


class NewAmendment(Change):
    reason: Reason
    """Why. Those whom the amendment touches can read it."""


class Amendment(Output):
    revision: int
    """Of the case that it made."""
    reason: str
    created_at: Time
    strike: list[Strike]
    resources: list[dict[str, Any]]
    parameters: dict[str, Any]


class Duty(Output):
    action: Literal["amendment", "recovery", "publication"]
    auction_id: int | None = None
    participant: str | None = None
    request: dict[str, Any]
    """Its body. An amendment also names the revision that it amends, and a publication its run."""


class Approval(Duty):
    id: int
    requested_by: str
    requested_at: Time
    state: ApprovalState
    decided_by: str | None
    outcome: Amendment | Invitation | Published | None = None
    """Only in the answer to the one who approves."""


class Correction(Output):
    run: int
    replaces: int
    reason: str | None
    amendments: list[Amendment]
    """Those that lie between the two runs."""
    difference: Difference
    affects: list[int]
    """For staff: later auctions whose cases took other figures from the ledger than this run gives."""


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
    etag: str | None = None
    """For `If-Match` on your next change."""
    understood: Understood | None = None
    """The book in a few figures, and what moved since your last one."""
    user: str | None = None
    salt: str | None = None
    """The SHA-256 of this and the hash is the book's seal, which the log and the publication hold."""
    signature: str | None = None
    """A compact JWS. Its keys are at /.well-known/jwks.json."""


class Submission(Output):
    id: int
    participant: str
    table: str
    version: int
    received_at: Time
    user: str | None = None
    hash: str | None = None
    """This and the rest are shown to the sender alone."""
    rows: int | None = None
    salt: str | None = None
    signature: str | None = None


class Clearing(Model):
    replaces: Id | None = None
    """For a correction: the job whose result it replaces."""
    reason: Reason | None = None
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
    owner: str | None = None
    """Who started it."""
    revision: int | None = None
    """Of the auction's case that it clears."""


class Event(Output):
    id: int
    type: str
    at: Time
    actor: str
    auction_id: int | None
    audience: str
    data: dict[str, Any]
    hash: str
    user: str | None = None
    """The person behind the actor's token, if that names one."""


class ProblemDetails(Output):
    """An error, as RFC 9457 has it."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Problem] = Field(default_factory=list)
    """Every bad row."""
