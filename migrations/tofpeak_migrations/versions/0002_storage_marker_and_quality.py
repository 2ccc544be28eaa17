"""Tie storage to its database, and give spectra the quality of their latest peak list."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "storage_marker",
        sa.Column("row", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("adopted", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("row", name=op.f("pk_storage_marker")),
    )
    op.add_column("spectra", sa.Column("resolution", sa.Double(), nullable=True))
    op.add_column("spectra", sa.Column("explained_signal", sa.Double(), nullable=True))
    op.add_column("spectra", sa.Column("strong_peaks", sa.Integer(), nullable=True))
    op.add_column("spectra", sa.Column("poor_fits", sa.Integer(), nullable=True))
