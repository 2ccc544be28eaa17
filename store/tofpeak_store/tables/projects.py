"""What a project sets up, and which storage the database belongs to."""

from datetime import datetime
from typing import Any

from sqlalchemy import Boolean, Column, Integer, Table, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from tofpeak_store.sql.columns import PlainText
from tofpeak_store.tables.base import Base, Owned, ProjectRow, Scope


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


class PresetRow(Owned):
    __tablename__ = "presets"
    __table_args__ = (UniqueConstraint("project_id", "name"),)
    noun = "preset"

    name: Mapped[str]
    choices: Mapped[dict[str, Any]]


# One row: the id that storage must bear, and whether it has been seen to.
storage_marker = Table(
    "storage_marker",
    Base.metadata,
    Column("row", Integer, primary_key=True, autoincrement=False),
    Column("id", PlainText, nullable=False),
    Column("adopted", Boolean, nullable=False),
)
