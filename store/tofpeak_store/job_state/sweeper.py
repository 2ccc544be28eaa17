"""Recover from dead workers and lost messages. Any number of sweepers may run at once."""

import logging
import time
from datetime import timedelta

from sqlalchemy import bindparam, func, select, text
from sqlalchemy.orm import Session

from tofpeak_store.job_state.chaining import READY_AT
from tofpeak_store.job_state.jobs import FAIL, JobError
from tofpeak_store.job_state.leases import CLAIMABLE
from tofpeak_store.specs import QUEUES
from tofpeak_store.sql.columns import DatabaseClock, now
from tofpeak_store.sql.statements import Statement
from tofpeak_store.store import Store
from tofpeak_store.tables import JobRow

_MOST_RINGS = 1000  # in one sweep of one queue
_EXPIRED = (JobRow.status == "running", JobRow.lease_expires < DatabaseClock())
_COUNT_WAITING = Statement(
    select(func.count().label("jobs")).where(CLAIMABLE, JobRow.queue == bindparam("queue"))
)

# Postgres' own idle_in_transaction_session_timeout misses a client that stops in a COPY. Such a one
# is known by the job that it is ending: `xmax` is the transaction that is changing a row.
_END_SILENT_WRITERS = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
        AND application_name = current_setting('application_name')
        AND backend_xid IS NOT NULL AND wait_event = 'ClientRead'
        AND state_change < clock_timestamp() - make_interval(secs => :seconds)
        AND (state = 'idle in transaction'
            OR backend_xid IN (SELECT xmax FROM jobs WHERE status = 'running'))
""")

log = logging.getLogger(__name__)


def take_back_expired(store: Store) -> None:
    with store.database.reading() as session:
        _end_silent_writers(session, store.settings.lease_seconds)
        if session.scalar(select(JobRow.id).where(*_EXPIRED).limit(1)) is None:
            return
    expired = select(JobRow).where(*_EXPIRED).with_for_update(skip_locked=True, key_share=True)
    asked = time.monotonic()
    with store.database.writing() as session:
        if time.monotonic() - asked > store.settings.beat_seconds:
            return  # the renewals too were waiting for SQLite's one writer
        for job in session.scalars(expired).all():
            log.warning("%s lost its worker on attempt %d", job.id, job.attempts)
            job.crashes += 1
            if job.crashes < store.settings.max_attempts:
                job.status, job.progress, job.lease_expires = "queued", 0, None
            else:
                FAIL(session, job.project_id, job.id, why=_crash(job.crashes).model_dump())


def ring_for_lost_messages(store: Store) -> None:
    for queue in QUEUES:
        _ring_for_shortage(store, queue)


def _end_silent_writers(session: Session, seconds: float) -> None:
    """A process that is paused, or whose host is gone, keeps its locks until it is cut off."""
    on_postgres = session.connection().dialect.name == "postgresql"
    if on_postgres and session.execute(_END_SILENT_WRITERS, {"seconds": seconds}).all():
        log.warning("Ended a transaction whose process was silent for %g s", seconds)


def _crash(crashes: int) -> JobError:
    return JobError(
        cause="crash",
        detail=f"The job's process died, or could not read or write a file, {crashes} times. "
        "Too little memory is the usual cause; the worker's log has more.",
    )


def _ring_for_shortage(store: Store, queue: str) -> None:
    """Ring once for each job that the broker is short of, oldest first.

    A long backlog is thus never published twice. If the wrong job is rung for, the shortage comes
    back when that message is dropped, until the right one is the oldest.
    """
    waiting = store.database.read(_COUNT_WAITING, queue=queue)[0]["jobs"]
    missing = waiting and min(waiting - store.broker.backlog(queue), _MOST_RINGS)
    if missing <= 0:
        return
    settled = now() - timedelta(seconds=2 * store.settings.beat_seconds) > READY_AT
    oldest = select(JobRow.id).where(CLAIMABLE, JobRow.queue == queue, settled).order_by(JobRow.id)
    with store.database.reading() as session:
        job_ids = session.scalars(oldest.limit(missing)).all()
    for job_id in job_ids:
        store.broker.ring(queue, job_id)
