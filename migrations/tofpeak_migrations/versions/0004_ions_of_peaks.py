"""Keep which ion each peak is, and find peaks by formula."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "peak_ions",
        sa.Column("peak_list_number", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("ion", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("peak_list_number", "position", name=op.f("pk_peak_ions")),
    )
    op.create_table(
        "peak_formulas",
        sa.Column("peak_list_number", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("formula", sa.Text(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("probability", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint(
            "peak_list_number", "position", "formula", name=op.f("pk_peak_formulas")
        ),
    )
    columns = ["project_id", "formula", "peak_list_number", "position"]
    op.create_index("ix_peak_formulas_by_formula", "peak_formulas", columns)
