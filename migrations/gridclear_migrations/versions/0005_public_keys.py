"""The public half of every key that has signed."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "public_keys",
        sa.Column("kid", sa.Text(), primary_key=True),
        sa.Column("x", sa.Text(), nullable=False),
    )
