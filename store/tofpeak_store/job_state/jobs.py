"""Jobs as their callers see them: watched, cancelled and ended."""

from collections.abc import Collection, Sequence
from typing import Any, Literal, TypeAlias

from sqlalchemy import ColumnElement, bindparam, exists, or_, select, update
from sqlalchemy.orm import Session

from tofpeak.types.base import Record
from tofpeak_store.database import Database
from tofpeak_store.errors import ConflictError
from tofpeak_store.notifications.deliveries import queue_deliveries
from tofpeak_store.sql.columns import now
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.statements import Statement, among
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, Status, WebhookRow

ACTIVE: tuple[Status, ...] = ("queued", "running")

_IS_ACTIVE = or_(*(JobRow.status == status for status in ACTIVE))
_ENDED_AMONG = Statement(select(JobRow.__table__).where(among(JobRow.id, "ids"), ~_IS_ACTIVE))
_HAS_WEBHOOKS = exists().where(WebhookRow.project_id == bindparam("of_project"))

Cause: TypeAlias = Literal["input", "limit", "timeout", "memory", "crash", "internal"]


class JobError(Record):
    """Why a job failed."""

    cause: Cause
    """`input` and `limit` are the caller's to mend; the others are the service's."""
    detail: str
    """What went wrong, and what to do about it."""


class Ending:
    """The one way that a job ends. The conditions may take values, by `bindparam`."""

    def __init__(self, status: Status, *conditions: ColumnElement[bool], **columns: Any) -> None:
        self._event = f"job.{status}"
        ours = JobRow.id == bindparam("job_id"), JobRow.project_id == bindparam("of_project")
        self._statement = Statement(
            update(JobRow)
            .where(*ours, _IS_ACTIVE, *conditions)
            .values(status=status, finished_at=bindparam("now"), lease_expires=None, **columns)
            .returning(_HAS_WEBHOOKS.label("has_webhooks"))
        )

    def __call__(self, session: Session, project_id: int, job_id: str, **values: Any) -> bool:
        """False if the job had ended before, or fails the conditions."""
        values |= {"job_id": job_id, "of_project": project_id, "now": now()}
        ended = run(session, self._statement, **values)
        if ended and ended[0]["has_webhooks"]:
            queue_deliveries(session, project_id, job_id, self._event)
        return bool(ended)


_CANCEL = Ending("cancelled")


def cancel(project: Project, job_id: str) -> JobRow:
    """Cancel a job. Its worker, if it has one, loses the lease and so stops and saves nothing."""
    with project.store.database.writing() as session:
        _CANCEL(session, project.id, job_id)
    job = project.get(JobRow, job_id)
    if job.status != "cancelled":
        raise ConflictError(f"The job has already {job.status}, so there is nothing to cancel.")
    return job


def ended_among(database: Database, job_ids: Collection[str]) -> Sequence[JobRow]:
    return [JobRow(**fields) for fields in database.read(_ENDED_AMONG, ids=list(job_ids))]
