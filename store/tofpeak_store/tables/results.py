"""Results of every kind, and what they were made from."""

from typing import Any

from sqlalchemy import BigInteger, Column, ForeignKey, Index, Integer, Table
from sqlalchemy.orm import Mapped, mapped_column

from tofpeak_store.sql.columns import PlainText
from tofpeak_store.tables.base import Base, Named


class ResultRow(Named):
    """Any immutable result: a JSON report, and perhaps arrays in storage under its id."""

    __tablename__ = "results"
    __table_args__ = (
        Index(None, "project_id", "kind", "id", "subject_id", "search_text"),
        Index(None, "job_id", "id"),
        Index(None, "project_id", "kind", "subject_id", "id"),
    )
    noun = "result"

    kind: Mapped[str]
    job_id: Mapped[str]
    """The job that made it, which may have been deleted."""
    inputs: Mapped[list[str]]
    subject_id: Mapped[str]
    """The one spectrum, table or image that it is about. A table, library or image is its own."""
    settings: Mapped[dict[str, Any]]
    seed: Mapped[int | None] = mapped_column(BigInteger)
    software_version: Mapped[str]
    warnings: Mapped[list[str]]
    report: Mapped[dict[str, Any]]
    summary: Mapped[dict[str, Any] | None]
    """What a list shows of a report, for the kinds whose reports are large."""


# `results.inputs` turned round, to answer what depends on a given spectrum or result.
result_inputs = Table(
    "result_inputs",
    Base.metadata,
    Column("input_id", PlainText, primary_key=True),
    Column("result_id", ForeignKey("results.id"), primary_key=True),
    Index(None, "result_id", "input_id"),
)


# An image's own metadata, which its spectra do not inherit.
image_labels = Table(
    "image_labels",
    Base.metadata,
    Column("project_id", Integer, primary_key=True),
    Column("label", PlainText, primary_key=True),
    Column("image_id", ForeignKey("results.id", ondelete="CASCADE"), primary_key=True, index=True),
)
