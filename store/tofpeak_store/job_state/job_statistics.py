"""Counts and times of jobs, over all projects."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Subquery, case, delete, func, insert, select, union_all
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from tofpeak_store.database import Database
from tofpeak_store.ids import first_id_at
from tofpeak_store.job_state.chaining import READY_AT
from tofpeak_store.job_state.jobs import ACTIVE
from tofpeak_store.specs import QUEUES
from tofpeak_store.sql.columns import now
from tofpeak_store.tables import JobRow, Status, deleted_jobs, job_totals

# In seconds. Totals are stored by these classes: a change must empty `job_totals`.
TIME_LIMITS = (0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0, 120.0, 600.0, 3600.0)

# No job this old can still be on its way in, from a slow transaction or an API with a slow clock.
_SETTLED = timedelta(minutes=10)
_WORTH_SAVING = 1000  # jobs


class QueueState(NamedTuple):
    queued: int
    """Without those that wait for other jobs, which more workers would not help."""
    running: int
    age_seconds: float
    """The longest that one of those has been ready to run, or 0."""


class Total(NamedTuple):
    """The jobs that ended alike."""

    kind: str
    status: str
    cause: str | None
    time_class: int
    """The place of the first of `TIME_LIMITS` that they kept to, or the place after the last."""
    jobs: int
    seconds: float


def count_queued(database: Database, queue: str) -> int:
    with database.reading() as session:
        return _count_and_oldest(session, "queued", queue)[0]


def queue_states(database: Database) -> dict[str, QueueState]:
    states = {}
    ready = select(func.count(), func.min(READY_AT)).where(
        JobRow.status == "queued", JobRow.waiting_for.is_(None)
    )
    with database.reading() as session:
        for queue in QUEUES:
            queued, oldest = session.execute(ready.where(JobRow.queue == queue)).one()
            age = max(0.0, (now() - oldest).total_seconds()) if oldest else 0.0
            states[queue] = QueueState(queued, _count_and_oldest(session, "running", queue)[0], age)
    return states


def ended_totals(database: Database) -> list[Total]:
    """Of every job that ever ended, deleted or not.

    An ended job never changes, so the totals up to the oldest active job are saved, and only later
    jobs are counted anew. Any saved row is right, and so callers need not take turns.
    """
    with database.reading() as session:
        last = session.execute(select(job_totals).order_by(job_totals.c.until.desc())).first()
        since, saved = (last.until, [Total(*each) for each in last.totals]) if last else ("", [])
        until = max(since, _end_of_settled(session))
        newly_settled = _totals(session, since, until)
        recent = _totals(session, until)
    settled = _merged([*saved, *newly_settled])
    if sum(total.jobs for total in newly_settled) >= _WORTH_SAVING:
        _save(database, until, settled)
    return _merged([*settled, *recent])


def _count_and_oldest(session: Session, status: Status, queue: str) -> tuple[int, str | None]:
    query = select(func.count(), func.min(JobRow.id))
    count, oldest = session.execute(
        query.where(JobRow.status == status, JobRow.queue == queue)
    ).one()
    return count, oldest


def _end_of_settled(session: Session) -> str:
    active = [_count_and_oldest(session, status, queue)[1] for status in ACTIVE for queue in QUEUES]
    return min([first_id_at(JobRow.noun, now() - _SETTLED), *filter(None, active)])


def _totals(session: Session, since: str, until: str | None = None) -> list[Total]:
    job = _ended_jobs(since, until).c
    seconds = func.coalesce(_seconds_between(session, job.started_at, job.finished_at), 0.0)
    classes = [(seconds <= limit, place) for place, limit in enumerate(TIME_LIMITS)]
    ended = select(
        job.kind,
        job.status,
        job.cause,
        case(*classes, else_=len(TIME_LIMITS)).label("time_class"),
        seconds.label("seconds"),
    )
    *alike, each = ended.subquery().c
    rows = session.execute(select(*alike, func.count(), func.sum(each)).group_by(*alike))
    return [Total._make(row) for row in rows]


def _ended_jobs(since: str, until: str | None) -> Subquery:
    """In one statement, so that a job which is deleted meanwhile counts once."""
    parts = []
    for job, cause in (
        (JobRow.__table__.c, JobRow.error["cause"].as_string()),
        (deleted_jobs.c, deleted_jobs.c.cause),
    ):
        facts = select(job.kind, job.status, cause.label("cause"), job.started_at, job.finished_at)
        facts = facts.where(job.status.not_in(ACTIVE), job.id >= since)
        parts.append(facts.where(job.id < until) if until else facts)
    return union_all(*parts).subquery()


def _seconds_between(session: Session, start: Any, end: Any) -> ColumnElement[Any]:
    if session.get_bind().dialect.name == "sqlite":
        return (func.julianday(end) - func.julianday(start)) * 86400
    return func.date_part("epoch", end - start)


def _merged(totals: Iterable[Total]) -> list[Total]:
    merged: dict[tuple[Any, ...], Total] = {}
    for total in totals:
        if same := merged.get(total[:4]):
            total = total._replace(
                jobs=total.jobs + same.jobs, seconds=total.seconds + same.seconds
            )
        merged[total[:4]] = total
    return list(merged.values())


def _save(database: Database, until: str, totals: list[Total]) -> None:
    try:
        with database.writing() as session:
            session.execute(delete(job_totals).where(job_totals.c.until < until))
            session.execute(insert(job_totals), {"until": until, "totals": totals})
    except IntegrityError:  # another API has just saved the same
        pass
