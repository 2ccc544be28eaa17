"""The record of what has been deleted, and the lock that orders it.

A project's deletions take turns, and each numbers its entries within its turn. So the positions
follow the order of the commits, and a reader who has passed 7 cannot have missed 6.
"""

from collections.abc import Collection, Sequence
from datetime import datetime

from sqlalchemy import Integer, Row, bindparam, cast, exists, func, insert, select, update
from sqlalchemy.orm import Session

from tofpeak.types.errors import InputError
from tofpeak_store.errors import NotFoundError
from tofpeak_store.ids import kind_of
from tofpeak_store.sql.columns import now
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.statements import Statement, among, one_of
from tofpeak_store.store import Project
from tofpeak_store.tables import ResultRow, UploadRow, deletions

START = "start"

_LOCK = int.from_bytes(b"tofp"), cast(bindparam("project_id", type_=Integer), Integer)
_LOCK_ALONE = Statement(select(func.pg_advisory_xact_lock(*_LOCK).label("locked")))
_LOCK_SHARED = Statement(select(func.pg_advisory_xact_lock_shared(*_LOCK).label("locked")))
_GONE = Statement(
    select(deletions.c.id).where(
        among(deletions.c.id, "ids"), ~exists().where(UploadRow.id == deletions.c.id)
    )
)


def take_turn_to_delete(session: Session, project_id: int) -> None:
    """Until the transaction ends, no job of the project saves anything and nobody else deletes."""
    _lock(session, _LOCK_ALONE, project_id)


def hold_inputs(session: Session, project_id: int, ids: Collection[str]) -> None:
    """Keep deletions out until the transaction ends. NotFoundError if one has come first.

    A calibration does not count: a peak list goes on naming one that was deleted long ago.
    """
    _lock(session, _LOCK_SHARED, project_id)
    if gone := run(session, _GONE, ids=[id_ for id_ in ids if kind_of(id_) != "calibration"]):
        raise NotFoundError(f"{gone[0]['id']} was deleted while the job ran. Post the job again.")


def add_entries(session: Session, project_id: int, ids: Collection[str], cause: str) -> None:
    """Within a turn to delete, and before the rows go."""
    ours = deletions.c.project_id == project_id
    last = session.scalar(select(func.max(deletions.c.position)).where(ours)) or 0
    shared = {"project_id": project_id, "cause": cause, "deleted_at": now()}
    entries = [
        {"id": id_, "position": position, "has_file": kind_of(id_) != "job", **shared}
        for position, id_ in enumerate(sorted(ids), last + 1)
    ]
    if entries:
        session.execute(insert(deletions), entries)
    if tables := [id_ for id_ in ids if kind_of(id_) == "table"]:
        inputs = select(ResultRow.inputs).where(ResultRow.id == deletions.c.id).scalar_subquery()
        session.execute(
            update(deletions).where(one_of(deletions.c.id, tables)).values(inputs=inputs)
        )


def deleted_among(session: Session, ids: Collection[str]) -> set[str]:
    return set(session.scalars(select(deletions.c.id).where(one_of(deletions.c.id, ids))))


def has_deleted_since(project: Project, moment: datetime) -> bool:
    latest = select(deletions.c.deleted_at).filter_by(project_id=project.id)
    with project.store.database.reading() as session:
        when = session.scalar(latest.order_by(deletions.c.position.desc()).limit(1))
    return when is not None and when >= moment


def inputs_of_table(project: Project, id_: str) -> list[str]:
    """Of a table that is stored or has been deleted. Its models still name its rows by them."""
    stored, deleted = (
        select(table.c.inputs).filter_by(project_id=project.id, id=id_)
        for table in (ResultRow.__table__, deletions)
    )
    with project.store.database.reading() as session:
        return list(session.scalar(stored) or session.scalars(deleted).one())


def read_deletions(project: Project, cursor: str, limit: int) -> Sequence[Row[str, datetime, str]]:
    """The entries after `cursor`, which is `START` or the id in an entry."""
    entry = deletions.c
    ours = select(entry.id, entry.deleted_at, entry.cause).filter_by(project_id=project.id)
    with project.store.database.reading() as session:
        known = ours.with_only_columns(entry.position).where(entry.id == cursor)
        after = 0 if cursor == START else session.scalar(known)
        if after is None:
            raise unknown_cursor()
        following = ours.where(entry.position > after).order_by(entry.position)
        return session.execute(following.limit(limit)).all()


def unknown_cursor() -> InputError:
    return InputError(
        "cursor: this project's feed has not given it. Pass the `next` of an earlier answer, "
        "or leave it out to start over."
    )


def _lock(session: Session, statement: Statement, project_id: int) -> None:
    """SQLite has one writer anyway."""
    if session.get_bind().dialect.name == "postgresql":
        run(session, statement, project_id=project_id)
