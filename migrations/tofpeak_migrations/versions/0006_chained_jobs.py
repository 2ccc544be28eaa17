"""Let a job wait for others."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("waiting_for", sa.JSON(), nullable=True))
    op.add_column("jobs", sa.Column("awaited_by", sa.JSON(), nullable=True))
    op.add_column("jobs", sa.Column("ready_at", sa.DateTime(timezone=True), nullable=True))
