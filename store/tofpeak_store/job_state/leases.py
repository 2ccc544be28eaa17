"""Jobs as workers see them. The row is the truth, and a lease is the right to change it."""

from dataclasses import dataclass

from sqlalchemy import Double, and_, bindparam, or_, update
from sqlalchemy.orm import Session

from tofpeak.types.base import Record
from tofpeak_store.job_state.jobs import Ending, JobError
from tofpeak_store.job_state.labelling import label_job
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.sql.columns import DatabaseClock, now
from tofpeak_store.sql.statements import Statement
from tofpeak_store.store import Store
from tofpeak_store.tables import JobRow, Status

CLAIMABLE = and_(
    JobRow.status == "queued",
    JobRow.waiting_for.is_(None),
    or_(JobRow.lease_expires.is_(None), JobRow.lease_expires < DatabaseClock()),
)

_LONGEST_PAUSE_BEATS = 30  # so that work resumes well within a minute of an outage's end

_THE_JOB = JobRow.id == bindparam("job_id")
# The count of attempts tells this holder from a later one.
_HELD = and_(JobRow.status == "running", JobRow.attempts == bindparam("attempt"))
_LATER = DatabaseClock() + bindparam("seconds", type_=Double)
_CLAIM = Statement(
    update(JobRow)
    .where(_THE_JOB, CLAIMABLE)
    .values(
        status="running",
        attempts=JobRow.attempts + 1,
        started_at=bindparam("now"),
        lease_expires=_LATER,
    )
    .returning(*JobRow.__table__.columns)
)
_CHANGE = Statement(
    update(JobRow)
    .where(_THE_JOB, _HELD)
    .values(status=bindparam("state"), progress=bindparam("share"), lease_expires=_LATER)
    .returning(JobRow.id)
)
_SUCCEED = Ending("succeeded", _HELD, result=bindparam("made"), progress=1)
_FAIL = Ending("failed", _HELD, error=bindparam("why"))


@dataclass(frozen=True)
class Lease:
    """One attempt at a job. Each method returns False, changing nothing, once the lease is lost."""

    store: Store
    job: JobRow

    def renew(self, progress: float) -> bool:
        return self._change("running", progress, self.store.settings.lease_seconds)

    def succeed(self, result: Record, outputs: Outputs) -> bool:
        """Save the outputs and end the job, in one transaction."""
        job, data = self.job, result.model_dump(mode="json")

        def save(session: Session) -> None:
            outputs.save(session)
            label_job(session, job, data)

        return _SUCCEED.commit(
            self.store, job.project_id, job.id, save, attempt=job.attempts, made=data
        )

    def fail(self, error: JobError) -> bool:
        job, why = self.job, error.model_dump()
        return _FAIL.commit(self.store, job.project_id, job.id, attempt=job.attempts, why=why)

    def postpone(self) -> bool:
        """Give the job back because of an outage, which is not held against it."""
        beats = min(self.job.attempts, _LONGEST_PAUSE_BEATS)
        return self._change("queued", 0, beats * self.store.settings.beat_seconds)

    def _change(self, state: Status, share: float, seconds: float) -> bool:
        held = {"job_id": self.job.id, "attempt": self.job.attempts}
        database = self.store.database
        return bool(database.write(_CHANGE, state=state, share=share, seconds=seconds, **held))


def claim(store: Store, job_id: str) -> Lease | None:
    """Take a queued job. Of any number of workers that try, one gets a lease."""
    seconds = store.settings.lease_seconds
    claimed = store.database.write(_CLAIM, job_id=job_id, now=now(), seconds=seconds)
    return Lease(store, JobRow(**claimed[0])) if claimed else None
