"""Lead from a peak straight to its spectrum, and index the spectra's quality."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("spectra", sa.Column("peak_list_number", sa.BigInteger(), nullable=True))
    op.execute("""
        UPDATE spectra
        SET peak_list_number = (SELECT number FROM peak_lists WHERE id = spectra.peak_list_id)
    """)
    op.create_index(op.f("ix_spectra_peak_list_number"), "spectra", ["peak_list_number"])
    quality = ["resolution", "explained_signal", "strong_peaks", "poor_fits"]
    op.create_index(op.f("ix_spectra_by_quality"), "spectra", ["project_id", *quality])
