"""Recover from dead workers and lost messages. Any number of sweepers may run at once."""

import logging
from datetime import timedelta

from sqlalchemy import func, select

from tofpeak_store.columns import DatabaseClock, now
from tofpeak_store.jobs import JobError, end_job
from tofpeak_store.specs import QUEUES
from tofpeak_store.store import Store
from tofpeak_store.tables import JobRow

_MOST_RINGS = 1000  # in one sweep of one queue

log = logging.getLogger(__name__)


def sweep(store: Store) -> None:
    _take_back_expired(store)
    for queue in QUEUES:
        _ring_for_lost_messages(store, queue)


def _take_back_expired(store: Store) -> None:
    expired = select(JobRow).where(
        JobRow.status == "running", JobRow.lease_expires < DatabaseClock()
    )
    with store.database.writing() as session:
        for job in session.scalars(expired.with_for_update(skip_locked=True)).all():
            log.warning("%s lost its worker on attempt %d", job.id, job.attempts)
            if job.attempts < store.settings.max_attempts:
                job.status, job.progress, job.lease_expires = "queued", 0, None
            else:
                end_job(session, job.id, "failed", error=_crash(job.attempts).model_dump())


def _crash(attempts: int) -> JobError:
    return JobError(
        cause="crash",
        detail=f"The job's process died, or lost its database or storage, on each of {attempts} "
        "attempts. Too little memory or disk is the usual cause; the worker's log has more.",
    )


def _ring_for_lost_messages(store: Store, queue: str) -> None:
    """Ring once for each job that the broker is short of, oldest first.

    A long backlog is thus never published twice. If the wrong job is rung for, the shortage comes
    back when that message is dropped, until the right one is the oldest.
    """
    queued = (JobRow.status == "queued", JobRow.queue == queue)
    settled = JobRow.created_at < now() - timedelta(seconds=2 * store.settings.beat_seconds)
    with store.database.reading() as session:
        waiting = session.scalars(select(func.count()).where(*queued)).one()
        missing = min(waiting - store.broker.backlog(queue), _MOST_RINGS)
        oldest = select(JobRow.id).where(*queued, settled).order_by(JobRow.id)
        job_ids = session.scalars(oldest.limit(missing)).all() if missing > 0 else []
    for job_id in job_ids:
        store.broker.ring(queue, job_id)
