"""The tables. A change here needs a new migration; a test compares the two."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    Uuid,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB

metadata = MetaData()


def _id() -> Column[int]:
    return Column("id", BigInteger, Identity(), primary_key=True)


def _required(name: str, kind: Any, *more: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, *more, nullable=False, **options)


def _time(name: str) -> Column[Any]:
    return Column(name, DateTime(timezone=True))


def _stamp(name: str) -> Column[Any]:
    return _required(name, DateTime(timezone=True), server_default=text("clock_timestamp()"))


participants = Table("participants", metadata, _id(), _required("name", Text, unique=True), _stamp("created_at"))

tokens = Table(
    "tokens",
    metadata,
    _id(),
    _required("hash", LargeBinary, unique=True),
    _required("role", Text),
    _required("name", Text),
    Column("participant_id", BigInteger, ForeignKey("participants.id")),
    _stamp("created_at"),
    _time("revoked_at"),
    Column("user_name", Text),
    _time("expires_at"),
    _required("read_only", Boolean, server_default=text("false")),
    # How often its participant had recovered its access.
    _required("generation", Integer, server_default=text("0")),
    # For staff: the holder of the token from the command line, from which this one descends.
    Column("sponsor", Text),
)

invitations = Table(
    "invitations",
    metadata,
    _id(),
    _required("hash", LargeBinary, unique=True),
    _required("participant_id", BigInteger, ForeignKey("participants.id")),
    _required("expires_at", DateTime(timezone=True)),
    _time("accepted_at"),
)

sessions = Table(
    "sessions",
    metadata,
    Column("hash", LargeBinary, primary_key=True),
    _required("token_id", BigInteger, ForeignKey("tokens.id")),
    _stamp("created_at"),
    _stamp("used_at"),
)

approvals = Table(
    "approvals",
    metadata,
    _id(),
    _required("action", Text),
    Column("auction_id", BigInteger, ForeignKey("auctions.id")),
    Column("participant", Text),
    _required("request", JSONB),
    _required("requested_by", Text),
    _required("sponsor", Text),
    _stamp("requested_at"),
    _required("state", Text),
    Column("decided_by", Text),
)

# Text, not JSONB: a frozen case is served, hashed and replayed byte for byte.
cases = Table("cases", metadata, Column("sha256", Text, primary_key=True), _required("body", Text))

auctions = Table(
    "auctions",
    metadata,
    _id(),
    _required("name", Text),
    _required("kind", Text),
    _required("state", Text),
    _required("parameters", JSONB),
    _required("posted", JSONB),
    _required("carried", JSONB, server_default=text("'{}'")),
    # It rises with every change of the row. The revisions of the case stand in `amendments`.
    _required("revision", Integer, server_default=text("0")),
    _required("clear_on_close", Boolean),
    _time("opens_at"),
    _time("closes_at"),
    _stamp("created_at"),
    _time("opened_at"),
    _time("closed_at"),
    # The case as frozen. A closed auction has none while it waits for the bids that came in time.
    Column("case_sha256", Text, ForeignKey("cases.sha256")),
    # From when staff may know its bids.
    _time("unsealed_at"),
)

# Each later revision of an auction's case, with what the operator changed and what the ledgers then carried.
amendments = Table(
    "amendments",
    metadata,
    Column("auction_id", BigInteger, ForeignKey("auctions.id"), primary_key=True),
    Column("revision", Integer, primary_key=True, autoincrement=False),
    _required("reason", Text),
    _required("change", JSONB),
    _required("carried", JSONB),
    _required("case_sha256", Text, ForeignKey("cases.sha256")),
    _stamp("created_at"),
)

# Every version of every table that anyone sent. The operator's have no participant.
# JSONB holds each number as NUMERIC, and one value for each book makes a submission whole or nothing.
submissions = Table(
    "submissions",
    metadata,
    _id(),
    _required("auction_id", BigInteger, ForeignKey("auctions.id")),
    _required("table_name", Text),
    Column("participant_id", BigInteger, ForeignKey("participants.id")),
    _required("version", Integer),
    _required("received_at", DateTime(timezone=True)),
    _required("hash", Text),
    _required("salt", Text),
    Column("signature", Text),
    # These two are those of the sender's token.
    Column("user_name", Text),
    _required("generation", Integer, server_default=text("0")),
    _required("body", JSONB),
    UniqueConstraint("auction_id", "table_name", "participant_id", "version", postgresql_nulls_not_distinct=True),
    Index("ix_submissions_of_auction", "auction_id", "id"),
)

# The operator's latest resources, split by owner, so that intake reads only the sender's.
portfolios = Table(
    "portfolios",
    metadata,
    Column("auction_id", BigInteger, ForeignKey("auctions.id"), primary_key=True),
    Column("participant_id", BigInteger, ForeignKey("participants.id"), primary_key=True),
    _required("resources", JSONB),
)

jobs = Table(
    "jobs",
    metadata,
    _id(),
    _required("kind", Text),
    _required("queue", Text),
    _required("owner", Text),
    Column("auction_id", BigInteger, ForeignKey("auctions.id"), index=True),
    _required("case_sha256", Text, ForeignKey("cases.sha256")),
    Column("revision", Integer),
    Column("replaces", BigInteger, ForeignKey("jobs.id")),
    Column("reason", Text),
    _required("state", Text),
    _required("step_names", JSONB),
    _required("steps_done", Integer, server_default=text("0")),
    _required("attempts_lost", Integer, server_default=text("0")),
    # Of all its steps so far. While the two differ, the current step is out in parts.
    _required("parts", Integer, server_default=text("0")),
    _required("parts_done", Integer, server_default=text("0")),
    Column("attempt_token", Uuid),
    _time("step_started_at"),
    _time("lease_expires_at"),
    _time("woken_at"),
    Column("note", Text),
    Column("error", Text),
    _stamp("created_at"),
    _time("finished_at"),
    Index("ix_jobs_unfinished", "id", postgresql_where=text("finished_at IS NULL")),
)

# A finished step. The output of a job's last step is its result.
steps = Table(
    "steps",
    metadata,
    Column("job_id", BigInteger, ForeignKey("jobs.id"), primary_key=True),
    Column("position", Integer, primary_key=True),
    _required("name", Text),
    _required("engine_version", Text),
    _required("started_at", DateTime(timezone=True)),
    _stamp("finished_at"),
    _required("output", Text),
)

# The parts of a job's current step. They go when the step is stored, or the job ends.
parts = Table(
    "parts",
    metadata,
    Column("job_id", BigInteger, ForeignKey("jobs.id"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("part", Integer, primary_key=True),
    _required("engine_version", Text),
    _required("attempts_lost", Integer, server_default=text("0")),
    Column("attempt_token", Uuid),
    _time("lease_expires_at"),
    Column("output", Text),
    Index("ix_parts_unfinished", "job_id", "part", postgresql_where=text("output IS NULL")),
)

publications = Table(
    "publications",
    metadata,
    Column("job_id", BigInteger, ForeignKey("jobs.id"), primary_key=True),
    _required("auction_id", BigInteger, ForeignKey("auctions.id"), index=True),
    _stamp("published_at"),
    Column("signature", Text),
)

# What a publication adds to a ledger. Of an auction's entries only the latest counts.
ledger_entries = Table(
    "ledger_entries",
    metadata,
    Column("job_id", BigInteger, ForeignKey("publications.job_id"), primary_key=True),
    _required("auction_id", BigInteger, ForeignKey("auctions.id")),
    _required("ledger", Text, index=True),
    Column("period", Text),
    _required("entry", JSONB),
)

forecasts = Table("forecasts", metadata, _id(), _required("body", JSONB), _stamp("posted_at"))

# Every version of every enrollment. Its determination is part of its job's result.
enrollments = Table(
    "enrollments",
    metadata,
    _id(),
    _required("resource", Text),
    _required("version", Integer),
    _required("participant_id", BigInteger, ForeignKey("participants.id")),
    _required("terms", JSONB),
    _required("job_id", BigInteger, ForeignKey("jobs.id")),
    _stamp("received_at"),
    UniqueConstraint("resource", "version"),
)

replays = Table(
    "replays",
    metadata,
    Column("token_id", BigInteger, ForeignKey("tokens.id"), primary_key=True),
    Column("key", Text, primary_key=True),
    _required("fingerprint", LargeBinary),
    _required("answer", Text),
    _stamp("created_at"),
)

events = Table(
    "events",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("auction_id", BigInteger),
    _required("audience", Text),
    _required("body", Text),
    _required("hash", LargeBinary),
    # One for each way to read the log, so that no page scans it.
    Index("ix_events_of_auction", "auction_id", "id"),
    Index("ix_events_of_audience", "audience", "id"),
    Index("ix_events_of_auction_and_audience", "auction_id", "audience", "id"),
)

# One row. Its lock puts events in commit order.
event_head = Table(
    "event_head",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    _required("hash", LargeBinary),
)
