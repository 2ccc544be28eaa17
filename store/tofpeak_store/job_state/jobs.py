"""Jobs as their callers see them: watched, cancelled and ended."""

from collections.abc import Callable, Collection, Sequence
from functools import cache
from heapq import heappop, heappush
from typing import Any, Literal, TypeAlias

from sqlalchemy import ColumnElement, bindparam, exists, null, select, update
from sqlalchemy.orm import Session

from tofpeak.types.base import Record
from tofpeak_store.database import Database
from tofpeak_store.errors import ConflictError
from tofpeak_store.job_state.chaining import (
    IS_ACTIVE,
    BrokenChain,
    lock_active,
    read_jobs,
    stop_waiting,
)
from tofpeak_store.notifications.deliveries import queue_deliveries
from tofpeak_store.sql.columns import now
from tofpeak_store.sql.driver import run
from tofpeak_store.sql.statements import Statement, among
from tofpeak_store.store import Project, Store
from tofpeak_store.tables import JobRow, Status, WebhookRow

ACTIVE: tuple[Status, ...] = ("queued", "running")

_ENDED_AMONG = Statement(select(JobRow.__table__).where(among(JobRow.id, "ids"), ~IS_ACTIVE))
_HAS_WEBHOOKS = exists().where(WebhookRow.project_id == bindparam("of_project"))

Cause: TypeAlias = Literal["input", "limit", "timeout", "memory", "crash", "internal"]
_Save: TypeAlias = Callable[[Session], None] | None


class JobError(Record):
    """Why a job failed."""

    cause: Cause
    """`input` and `limit` are the caller's to mend; the others are the service's. A job that waited
    for one which failed has that one's cause, or `input` if that one was cancelled."""
    detail: str
    """What went wrong, and what to do about it."""


class Ending:
    """The one way that a job ends. The conditions may take values, by `bindparam`."""

    def __init__(self, status: Status, *conditions: ColumnElement[bool], **columns: Any) -> None:
        self._event = f"job.{status}"
        ours = JobRow.id == bindparam("job_id"), JobRow.project_id == bindparam("of_project")
        columns |= {"finished_at": bindparam("now"), "lease_expires": None, "waiting_for": null()}
        self._statement = Statement(
            update(JobRow)
            .where(*ours, IS_ACTIVE, *conditions)
            .values(status=status, **columns)
            .returning(_HAS_WEBHOOKS.label("has_webhooks"), JobRow.awaited_by)
        )

    def __call__(
        self, session: Session, project_id: int, job_id: str, save: _Save = None, **values: Any
    ) -> list[JobRow] | None:
        """End the job, call `save`, and return the jobs that need now wait no longer.

        None if the job had ended before, or fails the conditions.
        """
        awaited_by = self._mark(session, project_id, job_id, **values)
        if awaited_by is None:
            return None
        if save:
            save(session)
        return _pass_on(session, job_id, awaited_by)

    def commit(
        self, store: Store, project_id: int, job_id: str, save: _Save = None, **values: Any
    ) -> bool:
        """In a transaction of its own. False if that changed nothing."""
        with store.database.writing() as session:
            ready = self(session, project_id, job_id, save, **values)
        for job in ready or ():
            store.broker.ring(job.queue, job.id)
        return ready is not None

    def _mark(
        self, session: Session, project_id: int, job_id: str, **values: Any
    ) -> list[str] | None:
        values |= {"job_id": job_id, "of_project": project_id, "now": now()}
        if not (ended := run(session, self._statement, **values)):
            return None
        if ended[0]["has_webhooks"]:
            queue_deliveries(session, project_id, job_id, self._event)
        return ended[0]["awaited_by"] or []


FAIL = Ending("failed", error=bindparam("why"))
_CANCEL = Ending("cancelled")


def _pass_on(session: Session, job_id: str, awaited_by: Sequence[str]) -> list[JobRow]:
    """Down the whole chain, oldest job first, so that two transactions lock in the same order."""
    news, ready = sorted((waiting_id, job_id) for waiting_id in awaited_by), []
    read = cache(lambda id_: read_jobs(session, [id_]))
    while news:
        waiting_id, ended_id = heappop(news)
        for job in lock_active(session, [waiting_id]):
            try:
                stop_waiting(session, job, read(ended_id))
                ready += [] if job.waiting_for else [job]
            except BrokenChain as broken:
                for later_id in FAIL._mark(session, job.project_id, job.id, why=broken.error) or ():
                    heappush(news, (later_id, job.id))
    return ready


def cancel(project: Project, job_id: str) -> JobRow:
    """Cancel a job. Its worker, if it has one, loses the lease and so stops and saves nothing."""
    _CANCEL.commit(project.store, project.id, job_id)
    job = project.get(JobRow, job_id)
    if job.status != "cancelled":
        raise ConflictError(f"The job has already {job.status}, so there is nothing to cancel.")
    return job


def ended_among(database: Database, job_ids: Collection[str]) -> Sequence[JobRow]:
    return [JobRow(**fields) for fields in database.read(_ENDED_AMONG, ids=list(job_ids))]
