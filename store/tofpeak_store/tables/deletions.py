"""The record of deletions."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, ForeignKey, Index, Integer, Table, text

from tofpeak_store.sql.columns import PlainText, UtcTime
from tofpeak_store.tables.base import Base

# An entry for each thing that was deleted. It keeps no name and no metadata.
deletions = Table(
    "deletions",
    Base.metadata,
    Column("id", PlainText, primary_key=True),
    Column("project_id", ForeignKey("projects.id"), nullable=False),
    Column("position", BigInteger, nullable=False),
    Column("deleted_at", UtcTime, nullable=False),
    Column("cause", PlainText, nullable=False),
    Column("has_file", Boolean, nullable=False),  # until storage is known to hold none
    Column("inputs", JSON(none_as_null=True)),  # of a table
    Index(None, "project_id", "position", unique=True),
    Index(None, "has_file", postgresql_where=text("has_file"), sqlite_where=text("has_file = 1")),
)

# What the feed's cursors and the metrics' totals still need of a deleted job.
deleted_jobs = Table(
    "deleted_jobs",
    Base.metadata,
    Column("id", PlainText, primary_key=True),
    Column("project_id", Integer, nullable=False),
    Column("feed_position", BigInteger),
    Column("kind", PlainText, nullable=False),
    Column("status", PlainText, nullable=False),
    Column("cause", PlainText),
    Column("started_at", UtcTime),
    Column("finished_at", UtcTime),
    Index(None, "project_id", "feed_position"),
)
