"""Jobs."""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    ForeignKey,
    Index,
    Integer,
    Table,
    UniqueConstraint,
    text,
)
from sqlalchemy.orm import Mapped, mapped_column

from tofpeak_store.sql.columns import PlainText
from tofpeak_store.tables.base import Base, Named, Status

_AWAITS_FEED = text("feed_position IS NULL AND finished_at IS NOT NULL")


class JobRow(Named):
    __tablename__ = "jobs"
    __table_args__ = (
        UniqueConstraint("project_id", "idempotency_key"),
        Index(None, "project_id", "id", "search_text"),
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
    waiting_for: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))
    """The unfinished jobs that must end before this one can start. Null if there are none."""
    awaited_by: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))
    ready_at: Mapped[datetime | None]
    """When it stopped waiting for other jobs."""


job_labels = Table(
    "job_labels",
    Base.metadata,
    Column("project_id", Integer, primary_key=True),
    Column("label", PlainText, primary_key=True),
    Column("job_id", ForeignKey("jobs.id"), primary_key=True, index=True),
)


# One row: the totals of all jobs whose ids sort before `until`, which the metrics add to.
job_totals = Table(
    "job_totals",
    Base.metadata,
    Column("until", PlainText, primary_key=True),
    Column("totals", JSON, nullable=False),
)
