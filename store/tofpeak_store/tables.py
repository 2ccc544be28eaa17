"""The schema. Every change here needs a migration, and a test fails until it has one."""

from datetime import UTC, datetime
from typing import Any, ClassVar, Literal, TypeAlias

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    UniqueConstraint,
    text,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship, validates

from tofpeak.types.peak_list import MEASURES
from tofpeak_store.ids import time_of
from tofpeak_store.sql.columns import PlainText, UtcTime

Scope: TypeAlias = Literal["read", "write", "admin"]
Status: TypeAlias = Literal["queued", "running", "succeeded", "failed", "cancelled"]
DeliveryStatus: TypeAlias = Literal["pending", "delivered", "failed"]

_AWAITS_FEED = text("feed_position IS NULL AND finished_at IS NOT NULL")
_IS_SUPERSEDED = text("superseded_by IS NOT NULL")
_SERIAL = BigInteger().with_variant(Integer, "sqlite")  # SQLite numbers only INTEGER keys itself


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar = {
        str: PlainText,
        Scope: PlainText,
        Status: PlainText,
        DeliveryStatus: PlainText,
        float: Double,
        datetime: UtcTime,
        dict[str, Any]: JSON(none_as_null=True),
        list[str]: JSON,
        list[dict[str, Any]]: JSON,
    }


class ProjectRow(Base):
    __tablename__ = "projects"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)


def _time_of_id(context: Any) -> datetime:
    """A row is as old as its id, so that a range of times is a range of ids."""
    return time_of(context.get_current_parameters()["id"])


class Owned(Base):
    """A row that has a public id and is seen by one project only."""

    __abstract__ = True
    noun: ClassVar[str]

    id: Mapped[str] = mapped_column(primary_key=True, sort_order=-1)
    project_id: Mapped[int] = mapped_column(ForeignKey("projects.id"), sort_order=-1)
    created_at: Mapped[datetime] = mapped_column(default=_time_of_id, sort_order=-1)


class KeyRow(Owned):
    __tablename__ = "keys"
    noun = "key"

    name: Mapped[str]
    prefix: Mapped[str]
    sha256: Mapped[str] = mapped_column(unique=True)
    scope: Mapped[Scope]
    revoked_at: Mapped[datetime | None]
    preset: Mapped[str | None]

    project: Mapped[ProjectRow] = relationship(lazy="joined", innerjoin=True)


class UploadRow(Owned):
    __tablename__ = "uploads"
    noun = "upload"

    filename: Mapped[str]
    size: Mapped[int] = mapped_column(BigInteger)
    sha256: Mapped[str] = mapped_column(index=True)


class JobRow(Owned):
    __tablename__ = "jobs"
    __table_args__ = (
        UniqueConstraint("project_id", "idempotency_key"),
        Index(None, "project_id", "id"),
        Index(None, "project_id", "status", "id"),
        Index(None, "project_id", "kind", "id"),
        Index(None, "status", "queue", "id"),
        Index(None, "project_id", "feed_position", unique=True),
        Index(
            None,
            "project_id",
            "finished_at",
            postgresql_where=_AWAITS_FEED,
            sqlite_where=_AWAITS_FEED,
        ),
    )
    noun = "job"

    kind: Mapped[str]
    queue: Mapped[str]
    spec: Mapped[dict[str, Any]]
    status: Mapped[Status] = mapped_column(default="queued")
    progress: Mapped[float] = mapped_column(default=0.0)
    attempts: Mapped[int] = mapped_column(default=0)
    crashes: Mapped[int] = mapped_column(default=0)
    lease_expires: Mapped[float | None]
    """Unix time. On a queued job, the end of its pause after an outage."""
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    result: Mapped[dict[str, Any] | None]
    error: Mapped[dict[str, Any] | None]
    idempotency_key: Mapped[str | None]
    request_sha256: Mapped[str | None]
    feed_position: Mapped[int | None] = mapped_column(BigInteger)


class SpectrumRow(Owned):
    """A spectrum as read. Its arrays are in storage, under its id."""

    __tablename__ = "spectra"
    __table_args__ = (
        Index(None, "project_id", "id"),
        Index(None, "project_id", "acquired_at"),
        Index(None, "superseded_by", postgresql_where=_IS_SUPERSEDED, sqlite_where=_IS_SUPERSEDED),
    )
    noun = "spectrum"

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id"))
    upload_id: Mapped[str] = mapped_column(ForeignKey("uploads.id"), index=True)
    name: Mapped[str]
    points: Mapped[int]
    mz_min: Mapped[float | None]
    mz_max: Mapped[float | None]
    centroided: Mapped[bool]
    metadata_: Mapped[dict[str, Any]] = mapped_column("metadata")
    acquired_at: Mapped[datetime | None]
    warnings: Mapped[list[str]]
    # Not unique: Postgres would lock the whole row to change it, and two picks would deadlock.
    peak_list_id: Mapped[str] = mapped_column(index=True)
    # The `quality` of that peak list, copied here so that a filter on it needs no join.
    resolution: Mapped[float | None]
    explained_signal: Mapped[float | None]
    strong_peaks: Mapped[int | None]
    poor_fits: Mapped[int | None]
    superseded_by: Mapped[str | None]
    supersedes: Mapped[list[str] | None]

    upload: Mapped[UploadRow] = relationship(lazy="joined", innerjoin=True)

    @validates("metadata_")
    def _note_time(self, _name: str, metadata: dict[str, Any]) -> dict[str, Any]:
        """`acquired_at` follows the metadata. A time with no zone counts as UTC."""
        try:
            stated = datetime.fromisoformat(metadata["acquired_at"])
            self.acquired_at = stated.replace(tzinfo=stated.tzinfo or UTC).astimezone(UTC)
        except (KeyError, TypeError, ValueError, OverflowError):
            self.acquired_at = None
        return metadata


class ResultRow(Owned):
    """Any immutable result: a JSON report, and perhaps arrays in storage under its id."""

    __tablename__ = "results"
    __table_args__ = (Index(None, "project_id", "kind", "id"),)
    noun = "result"

    kind: Mapped[str]
    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id"))
    inputs: Mapped[list[str]]
    settings: Mapped[dict[str, Any]]
    seed: Mapped[int | None] = mapped_column(BigInteger)
    software_version: Mapped[str]
    warnings: Mapped[list[str]]
    report: Mapped[dict[str, Any]]


class PeakListRow(Base):
    """What a result of kind `peak_list` has besides: a short number for its peaks to carry."""

    __tablename__ = "peak_lists"

    number: Mapped[int] = mapped_column(_SERIAL, primary_key=True)
    id: Mapped[str] = mapped_column(ForeignKey("results.id"), unique=True)
    spectrum_id: Mapped[str] = mapped_column(ForeignKey("spectra.id"), index=True)
    background: Mapped[bytes | None] = mapped_column(deferred=True)


class PresetRow(Owned):
    __tablename__ = "presets"
    __table_args__ = (UniqueConstraint("project_id", "name"),)
    noun = "preset"

    name: Mapped[str]
    choices: Mapped[dict[str, Any]]


class WebhookRow(Owned):
    """Its secret is kept as it is, because every message is signed with it."""

    __tablename__ = "webhooks"
    __table_args__ = (Index(None, "project_id", "id"),)
    noun = "webhook"

    url: Mapped[str]
    events: Mapped[list[str]]
    secret: Mapped[str]


class DeliveryRow(Owned):
    """One message for one webhook, with the log of the attempts to send it."""

    __tablename__ = "deliveries"
    __table_args__ = (Index(None, "webhook_id", "id"), Index(None, "webhook_id", "due"))
    noun = "delivery"

    webhook_id: Mapped[str] = mapped_column(ForeignKey("webhooks.id", ondelete="CASCADE"))
    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id"))
    event: Mapped[str]
    status: Mapped[DeliveryStatus] = mapped_column(default="pending")
    due: Mapped[float | None]
    failures: Mapped[int] = mapped_column(default=0)
    attempts: Mapped[list[dict[str, Any]]] = mapped_column(default=list)


job_labels = Table(
    "job_labels",
    Base.metadata,
    Column("project_id", Integer, primary_key=True),
    Column("label", PlainText, primary_key=True),
    Column("job_id", ForeignKey("jobs.id"), primary_key=True),
)

spectrum_labels = Table(
    "spectrum_labels",
    Base.metadata,
    Column("project_id", Integer, primary_key=True),
    Column("label", PlainText, primary_key=True),
    Column("spectrum_id", ForeignKey("spectra.id"), primary_key=True, index=True),
)

# The same labels by the number that peaks carry, so that an m/z search needs no join to test them.
# Every latest list is here. An earlier one may be too, and a search passes over it anyway.
peak_list_labels = Table(
    "peak_list_labels",
    Base.metadata,
    Column("project_id", Integer, primary_key=True),
    Column("label", PlainText, primary_key=True),
    Column("peak_list_number", BigInteger, primary_key=True),
)

# `results.inputs` turned round, to answer what depends on a given spectrum or result.
result_inputs = Table(
    "result_inputs",
    Base.metadata,
    Column("input_id", PlainText, primary_key=True),
    Column("result_id", ForeignKey("results.id"), primary_key=True, index=True),
)

# One row: the totals of all jobs whose ids sort before `until`, which the metrics add to.
job_totals = Table(
    "job_totals",
    Base.metadata,
    Column("until", PlainText, primary_key=True),
    Column("totals", JSON, nullable=False),
)

# One row: the id that storage must bear, and whether it has been seen to.
storage_marker = Table(
    "storage_marker",
    Base.metadata,
    Column("row", Integer, primary_key=True, autoincrement=False),
    Column("id", PlainText, nullable=False),
    Column("adopted", Boolean, nullable=False),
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
