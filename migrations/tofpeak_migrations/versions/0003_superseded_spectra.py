"""Let a spectrum supersede earlier ones, and find uploads by their checksum."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("spectra", sa.Column("superseded_by", sa.Text(), nullable=True))
    op.add_column("spectra", sa.Column("supersedes", sa.JSON(), nullable=True))
    superseded = sa.text("superseded_by IS NOT NULL")
    op.create_index(
        op.f("ix_spectra_superseded_by"),
        "spectra",
        ["superseded_by"],
        postgresql_where=superseded,
        sqlite_where=superseded,
    )
    op.create_index(op.f("ix_uploads_sha256"), "uploads", ["sha256"])
