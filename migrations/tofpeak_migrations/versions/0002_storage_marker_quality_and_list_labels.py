"""Add the storage marker, the quality of spectra, and the labels of their latest peak lists."""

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
    op.create_table(
        "peak_list_labels",
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("peak_list_number", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint(
            "project_id", "label", "peak_list_number", name=op.f("pk_peak_list_labels")
        ),
    )
    op.execute("""
        INSERT INTO peak_list_labels (project_id, label, peak_list_number)
        SELECT spectrum_labels.project_id, label, number FROM spectrum_labels
        JOIN spectra ON spectra.id = spectrum_labels.spectrum_id
        JOIN peak_lists ON peak_lists.id = spectra.peak_list_id
    """)
