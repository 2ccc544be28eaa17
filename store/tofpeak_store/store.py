"""The three back ends together, and one project's view of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Select, select
from sqlalchemy.orm import Session, defer

from tofpeak_store.database import MOST_CONNECTIONS, Database
from tofpeak_store.errors import NotFoundError
from tofpeak_store.files.folder_storage import FolderStorage
from tofpeak_store.files.marker import Marker
from tofpeak_store.files.storage import Storage
from tofpeak_store.job_state.broker import Broker
from tofpeak_store.settings import Settings
from tofpeak_store.sql.rows import find_row
from tofpeak_store.tables import Owned, UploadRow, deletions

Row = TypeVar("Row", bound=Owned)

IDS_PER_QUERY = 5000  # both databases cap the parameters of one statement


class Store:
    def __init__(self, settings: Settings, connections: int = MOST_CONNECTIONS) -> None:
        settings.require("database_url", "storage_url")
        self.settings = settings
        self.database = Database(settings.database_url, connections)
        self.storage = open_storage(settings)
        self.storage.guard = Marker(self.database, self.storage).verify

    @cached_property
    def broker(self) -> Broker:
        return Broker(self.settings.broker_url)


def open_storage(settings: Settings) -> Storage:
    if not settings.storage_url.startswith("s3://"):
        return FolderStorage(settings.storage_url)
    from tofpeak_store.files.s3_storage import S3Storage  # its libraries take 30 MB in each process

    return S3Storage(settings)


@dataclass(frozen=True)
class Project:
    """Every query made for a caller or a job starts here, and so sees one project's rows only."""

    store: Store
    id: int
    name: str = ""
    """Given where files may be uploaded, whose receipts outlast the id."""

    def select(self, table: type[Row]) -> Select[Row]:
        ours = select(table).where(table.project_id == self.id)
        return ours.where(UploadRow.deleted_at.is_(None)) if issubclass(table, UploadRow) else ours

    def get(
        self, table: type[Row], id_: str, *conditions: ColumnElement[bool], noun: str = ""
    ) -> Row:
        if conditions or table.__mapper__.relationships:
            with self.store.database.reading() as session:
                row = session.scalar(self.select(table).where(table.id == id_, *conditions))
        else:
            fields = find_row(self.store.database, table, self.id, id_)
            row = table(**fields) if fields and not fields.get("deleted_at") else None
        if row is None:
            with self.store.database.reading() as session:
                raise self._not_found(session, noun or table.noun, id_)
        return row

    def lock(self, session: Session, table: type[Row], id_: str) -> Row:
        """The row, which no other transaction can change or delete until this one ends."""
        query = self.select(table).where(table.id == id_)
        if (row := session.scalar(query.with_for_update(of=table, key_share=True))) is None:
            raise self._not_found(session, table.noun, id_)
        return row

    def require(
        self, table: type[Row], ids: Sequence[str], *conditions: ColumnElement[bool], noun: str = ""
    ) -> None:
        """Raise NotFoundError unless each of the ids names a row."""
        query = self.select(table).with_only_columns(table.id).where(*conditions)
        with self.store.database.reading() as session:
            for start in range(0, len(ids), IDS_PER_QUERY):
                batch = ids[start : start + IDS_PER_QUERY]
                found = set(session.scalars(query.where(table.id.in_(batch))))
                if missing := [id_ for id_ in batch if id_ not in found]:
                    raise self._not_found(session, noun or table.noun, missing[0])

    def page(
        self,
        table: type[Row],
        *conditions: ColumnElement[bool],
        cursor: str | None,
        limit: int,
        without: Sequence[Any] = (),
    ) -> tuple[Sequence[Row], str | None]:
        """Rows newest first, and the cursor of the next page. Every page costs the same.

        The rows lack the columns in `without`.
        """
        # The ids are chosen first, since for that an index alone often serves.
        ids = self.select(table).with_only_columns(table.id).where(*conditions)
        ids = ids.where(table.id < cursor) if cursor else ids
        chosen = ids.order_by(table.id.desc()).limit(limit + 1).subquery()
        query = select(table).join(chosen, chosen.c.id == table.id).order_by(chosen.c.id.desc())
        query = query.options(*(defer(column, raiseload=True) for column in without))
        with self.store.database.reading() as session:
            rows = session.scalars(query).all()
        return rows[:limit], rows[limit - 1].id if len(rows) > limit else None

    def _not_found(self, session: Session, noun: str, id_: str) -> NotFoundError:
        why = "Check the id and the key."
        entry = select(deletions.c.deleted_at, deletions.c.cause).filter_by(project_id=self.id)
        if found := session.execute(entry.filter_by(id=id_)).first():
            why = f"It was deleted by {found.cause} at {found.deleted_at:%Y-%m-%d %H:%M} UTC."
        return NotFoundError(f"This project has no {noun} {id_[:80]!r}. {why}")
