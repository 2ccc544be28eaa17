"""Uploads, and the spectra read from them."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    ForeignKey,
    Index,
    Integer,
    Table,
    text,
)
from sqlalchemy.orm import Mapped, mapped_column, relationship, validates

from tofpeak_store.sql.columns import PlainText
from tofpeak_store.tables.base import Base, Named

QUALITY = ("resolution", "explained_signal", "strong_peaks", "poor_fits")

_IS_SUPERSEDED = text("superseded_by IS NOT NULL")


class UploadRow(Named):
    __tablename__ = "uploads"
    __table_args__ = (Index(None, "project_id", "id", "job_id", "search_text"),)
    noun = "upload"

    filename: Mapped[str]
    size: Mapped[int] = mapped_column(BigInteger)
    sha256: Mapped[str] = mapped_column(index=True)
    job_id: Mapped[str | None] = mapped_column(index=True)
    """The job that it was sent with, which may have been deleted."""
    deleted_at: Mapped[datetime | None]
    """Set while only its spectra still show it."""

    def file_names(self) -> tuple[str, ...]:
        return (self.filename,)


class SpectrumRow(Named):
    """A spectrum as read. Its arrays are in storage, under its id."""

    __tablename__ = "spectra"
    __table_args__ = (
        Index(None, "project_id", "id", "search_text"),
        Index(None, "job_id", "id"),
        Index(None, "upload_id", "id"),
        Index(None, "project_id", "acquired_at"),
        Index("ix_spectra_by_quality", "project_id", *QUALITY),
        Index(None, "superseded_by", postgresql_where=_IS_SUPERSEDED, sqlite_where=_IS_SUPERSEDED),
    )
    noun = "spectrum"

    job_id: Mapped[str]
    """The job that made it, which may have been deleted."""
    upload_id: Mapped[str] = mapped_column(ForeignKey("uploads.id"))
    name_as_read: Mapped[str]
    """The file's name, or the place in the file or archive. It outlasts a renaming."""
    points: Mapped[int]
    mz_min: Mapped[float | None]
    mz_max: Mapped[float | None]
    centroided: Mapped[bool]
    metadata_: Mapped[dict[str, Any]] = mapped_column("metadata")
    acquired_at: Mapped[datetime | None]
    warnings: Mapped[list[str]]
    # Not unique: Postgres would lock the whole row to change it, and two picks would deadlock.
    peak_list_id: Mapped[str] = mapped_column(index=True)
    peak_list_number: Mapped[int | None] = mapped_column(BigInteger, index=True)
    """The same list, by the number that its peaks carry. Null only until it has been inserted."""
    # The `quality` of that peak list, copied here so that a filter on it needs no join.
    resolution: Mapped[float | None]
    explained_signal: Mapped[float | None]
    strong_peaks: Mapped[int | None]
    poor_fits: Mapped[int | None]
    superseded_by: Mapped[str | None]
    supersedes: Mapped[list[str] | None]

    upload: Mapped[UploadRow] = relationship(lazy="joined", innerjoin=True)

    def file_names(self) -> tuple[str, ...]:
        return self.name_as_read, self.upload.filename

    @validates("metadata_")
    def _note_time(self, _name: str, metadata: dict[str, Any]) -> dict[str, Any]:
        """`acquired_at` follows the metadata. A time with no zone counts as UTC."""
        try:
            stated = datetime.fromisoformat(metadata["acquired_at"])
            self.acquired_at = stated.replace(tzinfo=stated.tzinfo or UTC).astimezone(UTC)
        except (KeyError, TypeError, ValueError, OverflowError):
            self.acquired_at = None
        return metadata


spectrum_labels = Table(
    "spectrum_labels",
    Base.metadata,
    Column("project_id", Integer, primary_key=True),
    Column("label", PlainText, primary_key=True),
    Column("spectrum_id", ForeignKey("spectra.id"), primary_key=True, index=True),
)
