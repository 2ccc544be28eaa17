"""Jobs as their callers see them: watched, cancelled and ended."""

from collections.abc import Collection, Sequence
from typing import Any, Literal, TypeAlias

from sqlalchemy import ColumnElement, bindparam, select, update
from sqlalchemy.orm import Session

from tofpeak.types.base import Record
from tofpeak_store.columns import now
from tofpeak_store.database import Database
from tofpeak_store.errors import ConflictError
from tofpeak_store.notifications.deliveries import queue_deliveries
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, Status

ACTIVE: tuple[Status, ...] = ("queued", "running")

_ENDED_AMONG = select(JobRow).where(JobRow.id.in_(bindparam("ids")), JobRow.status.not_in(ACTIVE))

Cause: TypeAlias = Literal["input", "limit", "timeout", "memory", "crash", "internal"]


class JobError(Record):
    """Why a job failed."""

    cause: Cause
    """`input` and `limit` are the caller's to mend; the others are the service's."""
    detail: str
    """What went wrong, and what to do about it."""


def cancel(project: Project, job_id: str) -> JobRow:
    """Cancel a job. Its worker, if it has one, loses the lease and so stops and saves nothing."""
    with project.store.database.writing() as session:
        end_job(session, job_id, "cancelled", JobRow.project_id == project.id)
    job = project.get(JobRow, job_id)
    if job.status != "cancelled":
        raise ConflictError(f"The job has already {job.status}, so there is nothing to cancel.")
    return job


def end_job(
    session: Session, job_id: str, status: Status, *conditions: ColumnElement[bool], **values: Any
) -> bool:
    """The one way that a job ends. False if it had ended before, or fails the conditions."""
    ending = (
        update(JobRow)
        .where(JobRow.id == job_id, JobRow.status.in_(ACTIVE), *conditions)
        .values(status=status, finished_at=now(), lease_expires=None, **values)
    )
    project_id = session.scalar(ending.returning(JobRow.project_id))
    if project_id is not None:
        queue_deliveries(session, project_id, job_id, f"job.{status}")
    return project_id is not None


def ended_among(database: Database, job_ids: Collection[str]) -> Sequence[JobRow]:
    with database.reading() as session:
        return session.scalars(_ENDED_AMONG, {"ids": list(job_ids)}).all()
