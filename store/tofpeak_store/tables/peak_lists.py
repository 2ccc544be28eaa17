"""Peak lists, peak by peak."""

from sqlalchemy import JSON, BigInteger, Column, Double, ForeignKey, Index, Integer, Table
from sqlalchemy.orm import Mapped, mapped_column

from tofpeak.types.peak_list import MEASURES
from tofpeak_store.sql.columns import PlainText
from tofpeak_store.tables.base import Base

_SERIAL = BigInteger().with_variant(Integer, "sqlite")  # SQLite numbers only INTEGER keys itself


class PeakListRow(Base):
    """What a result of kind `peak_list` has besides: a short number for its peaks to carry."""

    __tablename__ = "peak_lists"

    number: Mapped[int] = mapped_column(_SERIAL, primary_key=True)
    id: Mapped[str] = mapped_column(ForeignKey("results.id"), unique=True)
    spectrum_id: Mapped[str] = mapped_column(ForeignKey("spectra.id"), index=True)
    background: Mapped[bytes | None] = mapped_column(deferred=True)


# The same labels by the number that peaks carry, so that an m/z search needs no join to test them.
# Every latest list is here. An earlier one may be too, and a search passes over it anyway.
peak_list_labels = Table(
    "peak_list_labels",
    Base.metadata,
    Column("project_id", Integer, primary_key=True),
    Column("label", PlainText, primary_key=True),
    Column("peak_list_number", BigInteger, primary_key=True),
)


# No foreign keys: checking one for each row would cost more than copying the row.
peaks = Table(
    "peaks",
    Base.metadata,
    Column("peak_list_number", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("project_id", Integer, nullable=False),
    Column("flags", Integer, nullable=False),
    Column("sigma_class", Integer),
    *(Column(name, Double) for name in MEASURES),
    Index("ix_peaks_by_mz", "project_id", "mz", "peak_list_number", "position"),
    Index("ix_peaks_by_class", "project_id", "sigma_class", "mz", "peak_list_number", "position"),
)

# A `PeakIon` for each peak of an assigned list of which anything is known.
peak_ions = Table(
    "peak_ions",
    Base.metadata,
    Column("peak_list_number", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("ion", JSON, nullable=False),
)

# Their formulas again, one a row, to search by.
peak_formulas = Table(
    "peak_formulas",
    Base.metadata,
    Column("peak_list_number", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("formula", PlainText, primary_key=True),
    Column("project_id", Integer, nullable=False),
    Column("probability", Double, nullable=False),
    Index("ix_peak_formulas_by_formula", "project_id", "formula", "peak_list_number", "position"),
)
