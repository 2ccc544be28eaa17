"""The schema. Every change here needs a migration, and a test fails until it has one."""

from datetime import datetime
from typing import Any, ClassVar, Literal, TypeAlias

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    UniqueConstraint,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

from tofpeak.types.peak_list import MEASURES
from tofpeak_store.columns import PlainText, UtcTime, now

Scope: TypeAlias = Literal["read", "write", "admin"]
Status: TypeAlias = Literal["queued", "running", "succeeded", "failed", "cancelled"]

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
        float: Double,
        datetime: UtcTime,
        dict[str, Any]: JSON(none_as_null=True),
        list[str]: JSON,
    }


class ProjectRow(Base):
    __tablename__ = "projects"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)


class Owned(Base):
    """A row that has a public id and is seen by one project only."""

    __abstract__ = True
    noun: ClassVar[str]

    id: Mapped[str] = mapped_column(primary_key=True, sort_order=-1)
    project_id: Mapped[int] = mapped_column(ForeignKey("projects.id"), sort_order=-1)
    created_at: Mapped[datetime] = mapped_column(default=now, sort_order=-1)


class KeyRow(Owned):
    __tablename__ = "keys"
    noun = "key"

    name: Mapped[str]
    prefix: Mapped[str]
    sha256: Mapped[str] = mapped_column(unique=True)
    scope: Mapped[Scope]
    revoked_at: Mapped[datetime | None]

    project: Mapped[ProjectRow] = relationship(lazy="joined", innerjoin=True)


class UploadRow(Owned):
    __tablename__ = "uploads"
    noun = "upload"

    filename: Mapped[str]
    size: Mapped[int] = mapped_column(BigInteger)
    sha256: Mapped[str]


class JobRow(Owned):
    __tablename__ = "jobs"
    __table_args__ = (
        UniqueConstraint("project_id", "idempotency_key"),
        Index(None, "project_id", "id"),
        Index(None, "status", "queue", "id"),
    )
    noun = "job"

    kind: Mapped[str]
    queue: Mapped[str]
    spec: Mapped[dict[str, Any]]
    status: Mapped[Status] = mapped_column(default="queued")
    progress: Mapped[float] = mapped_column(default=0.0)
    attempts: Mapped[int] = mapped_column(default=0)
    lease_expires: Mapped[float | None]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    result: Mapped[dict[str, Any] | None]
    error: Mapped[dict[str, Any] | None]
    idempotency_key: Mapped[str | None]
    request_sha256: Mapped[str | None]


class SpectrumRow(Owned):
    """A spectrum as read. Its arrays are in storage, under its id."""

    __tablename__ = "spectra"
    __table_args__ = (Index(None, "project_id", "id"),)
    noun = "spectrum"

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id"))
    upload_id: Mapped[str] = mapped_column(ForeignKey("uploads.id"), index=True)
    name: Mapped[str]
    points: Mapped[int]
    mz_min: Mapped[float | None]
    mz_max: Mapped[float | None]
    centroided: Mapped[bool]
    metadata_: Mapped[dict[str, Any]] = mapped_column("metadata")
    warnings: Mapped[list[str]]
    peak_list_id: Mapped[str] = mapped_column(unique=True)

    upload: Mapped[UploadRow] = relationship(lazy="joined", innerjoin=True)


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


spectrum_labels = Table(
    "spectrum_labels",
    Base.metadata,
    Column("project_id", Integer, primary_key=True),
    Column("label", PlainText, primary_key=True),
    Column("spectrum_id", ForeignKey("spectra.id"), primary_key=True, index=True),
)

# `results.inputs` turned round, to answer what depends on a given spectrum or result.
result_inputs = Table(
    "result_inputs",
    Base.metadata,
    Column("input_id", PlainText, primary_key=True),
    Column("result_id", ForeignKey("results.id"), primary_key=True, index=True),
)

# No foreign keys: checking one for each row would cost more than copying the row.
peaks = Table(
    "peaks",
    Base.metadata,
    Column("peak_list_number", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("project_id", Integer, nullable=False),
    Column("flags", Integer, nullable=False),
    *(Column(name, Double) for name in MEASURES),
    Index(None, "project_id", "mz"),
)
