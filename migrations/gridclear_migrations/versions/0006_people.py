"""Invitations, users of tokens, sessions, approvals, and the signatures of receipts and publications."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0006"
down_revision = "0005"

# Who is behind a staff token that came through the API is not known, so only the others get a sponsor.
_SPONSORS = """
    UPDATE tokens SET sponsor = role || ':' || name WHERE role != 'participant' AND id IN (
        SELECT (body::json -> 'data' ->> 'token_id')::bigint FROM events
        WHERE auction_id IS NULL AND body LIKE '{"actor": "command line", %"type": "token.issued"}'
    )
"""


def _time(name: str, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, sa.DateTime(timezone=True), **options)


def _stamp(name: str) -> sa.Column[Any]:
    return _time(name, server_default=sa.text("clock_timestamp()"), nullable=False)


def upgrade() -> None:
    for table in ("tokens", "submissions"):
        op.add_column(table, sa.Column("user_name", sa.Text()))
        op.add_column(table, sa.Column("generation", sa.Integer(), server_default=sa.text("0"), nullable=False))
    op.add_column("tokens", _time("expires_at"))
    op.add_column("tokens", sa.Column("read_only", sa.Boolean(), server_default=sa.text("false"), nullable=False))
    op.add_column("tokens", sa.Column("sponsor", sa.Text()))
    op.execute(_SPONSORS)
    for table in ("submissions", "publications"):
        op.add_column(table, sa.Column("signature", sa.Text()))
    op.create_table(
        "invitations",
        sa.Column("id", sa.BigInteger(), sa.Identity(), primary_key=True),
        sa.Column("hash", sa.LargeBinary(), nullable=False, unique=True),
        sa.Column("participant_id", sa.BigInteger(), sa.ForeignKey("participants.id"), nullable=False),
        _time("expires_at", nullable=False),
        _time("accepted_at"),
    )
    op.create_table(
        "sessions",
        sa.Column("hash", sa.LargeBinary(), primary_key=True),
        sa.Column("token_id", sa.BigInteger(), sa.ForeignKey("tokens.id"), nullable=False),
        _stamp("created_at"),
        _stamp("used_at"),
    )
    op.create_table(
        "approvals",
        sa.Column("id", sa.BigInteger(), sa.Identity(), primary_key=True),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("auction_id", sa.BigInteger(), sa.ForeignKey("auctions.id")),
        sa.Column("participant", sa.Text()),
        sa.Column("request", JSONB(), nullable=False),
        sa.Column("requested_by", sa.Text(), nullable=False),
        sa.Column("sponsor", sa.Text(), nullable=False),
        _stamp("requested_at"),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("decided_by", sa.Text()),
    )
