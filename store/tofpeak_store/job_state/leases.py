"""Jobs as workers see them. The row is the truth, and a lease is the right to change it."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, and_, or_, update

from tofpeak.types.base import Record
from tofpeak_store.columns import DatabaseClock, now
from tofpeak_store.job_state.jobs import JobError, end_job
from tofpeak_store.job_state.labelling import label_job
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.store import Store
from tofpeak_store.tables import JobRow

CLAIMABLE = and_(
    JobRow.status == "queued",
    or_(JobRow.lease_expires.is_(None), JobRow.lease_expires < DatabaseClock()),
)

_LONGEST_PAUSE_BEATS = 30  # so that work resumes well within a minute of an outage's end


@dataclass(frozen=True)
class Lease:
    """One attempt at a job. Each method returns False, changing nothing, once the lease is lost."""

    store: Store
    job: JobRow

    def renew(self, progress: float) -> bool:
        renewal = update(JobRow).where(self._held())
        renewal = renewal.values(lease_expires=_expiry(self.store), progress=progress)
        with self.store.database.writing() as session:
            return session.scalar(renewal.returning(JobRow.id)) is not None

    def succeed(self, result: Record, outputs: Outputs) -> bool:
        """Save the outputs and end the job, in one transaction."""
        data = result.model_dump(mode="json")
        with self.store.database.writing() as session:
            held = end_job(session, self.job.id, "succeeded", self._held(), result=data, progress=1)
            if held:
                outputs.save(session)
                label_job(session, self.job, data)
        return held

    def fail(self, error: JobError) -> bool:
        with self.store.database.writing() as session:
            return end_job(session, self.job.id, "failed", self._held(), error=error.model_dump())

    def postpone(self) -> bool:
        """Give the job back because of an outage, which is not held against it."""
        pause = min(self.job.attempts, _LONGEST_PAUSE_BEATS) * self.store.settings.beat_seconds
        again = update(JobRow).where(self._held())
        again = again.values(status="queued", progress=0, lease_expires=DatabaseClock() + pause)
        with self.store.database.writing() as session:
            return session.scalar(again.returning(JobRow.id)) is not None

    def _held(self) -> ColumnElement[bool]:
        """The count of attempts tells this holder from a later one."""
        job = self.job
        return and_(
            JobRow.id == job.id, JobRow.status == "running", JobRow.attempts == job.attempts
        )


def claim(store: Store, job_id: str) -> Lease | None:
    """Take a queued job. Of any number of workers that try, one gets a lease."""
    claiming = (
        update(JobRow)
        .where(JobRow.id == job_id, CLAIMABLE)
        .values(
            status="running",
            attempts=JobRow.attempts + 1,
            started_at=now(),
            lease_expires=_expiry(store),
        )
        .execution_options(synchronize_session=False)  # the session is new, and holds no row
    )
    with store.database.writing() as session:
        job = session.scalar(claiming.returning(JobRow))
    return None if job is None else Lease(store, job)


def _expiry(store: Store) -> ColumnElement[float]:
    return DatabaseClock() + store.settings.lease_seconds
