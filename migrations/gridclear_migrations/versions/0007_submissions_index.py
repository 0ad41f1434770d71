"""An auction's submissions in order, so that a page of them passes over no other auction's."""

from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_index("ix_submissions_of_auction", "submissions", ["auction_id", "id"])
