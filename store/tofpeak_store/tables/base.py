"""What all tables share."""

from datetime import datetime
from typing import Any, ClassVar, Literal, TypeAlias

from sqlalchemy import JSON, Double, ForeignKey, MetaData
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from tofpeak_store.ids import time_of
from tofpeak_store.naming.names import searchable
from tofpeak_store.sql.columns import PlainText, UtcTime

Scope: TypeAlias = Literal["read", "write", "admin"]
Status: TypeAlias = Literal["queued", "running", "succeeded", "failed", "cancelled"]
DeliveryStatus: TypeAlias = Literal["pending", "delivered", "failed"]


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


class Named(Owned):
    """A row of which there may be so many that a search for a name needs an index."""

    __abstract__ = True

    name: Mapped[str] = mapped_column(default="")
    search_text: Mapped[str] = mapped_column(default="")

    def file_names(self) -> tuple[str, ...]:
        """What else a search finds the row by, whatever its name."""
        return ()

    def set_name(self, name: str) -> None:
        self.name, self.search_text = name, searchable(name, *self.file_names())
