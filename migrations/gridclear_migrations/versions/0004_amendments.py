"""Amendments and the revisions of a case, reopening, and quicker ways to store a bid and to read the log."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0004"
down_revision = "0003"

# A statement sees the rows as they were when it began. This function sees them as they are once it has the lock.
_PASS_GATE = """
    CREATE FUNCTION pass_gate(gate text, auction bigint) RETURNS integer VOLATILE LANGUAGE plpgsql AS $$
    BEGIN
        PERFORM pg_advisory_xact_lock_shared(hashtextextended(gate, 0));
        RETURN (SELECT revision FROM auctions WHERE id = auction);
    END $$
"""


def upgrade() -> None:
    op.create_table(
        "amendments",
        sa.Column("auction_id", sa.BigInteger(), sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("revision", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("change", JSONB(), nullable=False),
        sa.Column("carried", JSONB(), nullable=False),
        sa.Column("case_sha256", sa.Text(), sa.ForeignKey("cases.sha256"), nullable=False),
        sa.Column(
            "created_at", sa.DateTime(timezone=True), server_default=sa.text("clock_timestamp()"), nullable=False
        ),
    )
    op.add_column("jobs", sa.Column("revision", sa.Integer()))
    op.execute("UPDATE jobs SET revision = 1 WHERE auction_id IS NOT NULL")
    op.add_column("auctions", sa.Column("unsealed_at", sa.DateTime(timezone=True)))
    # Nothing recorded who read a case, so each must count as read.
    op.execute("UPDATE auctions SET unsealed_at = closed_at")
    op.drop_index("ix_events_auction_id", "events")
    op.create_index("ix_events_of_auction", "events", ["auction_id", "id"])
    op.create_index("ix_events_of_audience", "events", ["audience", "id"])
    op.create_index("ix_events_of_auction_and_audience", "events", ["auction_id", "audience", "id"])
    op.execute(_PASS_GATE)
