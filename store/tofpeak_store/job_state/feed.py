"""Finished jobs in an order that only grows at its end.

A time or a serial number is taken before its transaction commits, so a reader who has passed 7 can
still miss 6. Here readers do the numbering instead, one at a time, and only of what has committed.
A slow transaction thus gets a late position, and holds up nobody.
"""

from collections.abc import Sequence

from sqlalchemy import func, select, union_all, update

from tofpeak_store.deletion.record import START, unknown_cursor
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, ProjectRow, deleted_jobs

_NUMBERED = JobRow.__table__, deleted_jobs  # a deleted job keeps its position


def read_feed(project: Project, cursor: str, limit: int) -> Sequence[JobRow]:
    """The jobs after `cursor`, which is `START` or the id of a job that the feed has given."""
    after = _position(project, cursor)
    _number_finished(project, limit)
    query = project.select(JobRow).where(JobRow.feed_position > after)
    with project.store.database.reading() as session:
        return session.scalars(query.order_by(JobRow.feed_position).limit(limit)).all()


def _position(project: Project, cursor: str) -> int:
    if cursor == START:
        return 0
    ours = {"project_id": project.id, "id": cursor}
    query = union_all(*(select(table.c.feed_position).filter_by(**ours) for table in _NUMBERED))
    with project.store.database.reading() as session:
        position = session.scalar(query)
    if position is None:
        raise unknown_cursor()
    return int(position)


def _number_finished(project: Project, most: int) -> None:
    ours = JobRow.project_id == project.id
    waiting = (
        select(JobRow.id)
        .where(ours, JobRow.feed_position.is_(None), JobRow.finished_at.is_not(None))
        .order_by(JobRow.finished_at)
    )
    with project.store.database.reading() as session:
        if session.scalar(waiting.limit(1)) is None:
            return
    with project.store.database.writing() as session:
        # FOR NO KEY UPDATE, which does not block the insertion of rows that refer to the project.
        session.get(ProjectRow, project.id, with_for_update={"key_share": True})
        last = max(
            session.scalar(select(func.max(of.feed_position)).where(of.project_id == project.id))
            or 0
            for of in (table.c for table in _NUMBERED)
        )
        numbered = enumerate(session.scalars(waiting.limit(most)), last + 1)
        if changes := [{"id": id_, "feed_position": position} for position, id_ in numbered]:
            session.execute(update(JobRow), changes)
