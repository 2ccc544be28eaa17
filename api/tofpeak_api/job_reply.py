"""A job, as every route shows it."""

from datetime import datetime

from tofpeak_api.replies import Reply
from tofpeak_store.job_state.jobs import JobError
from tofpeak_store.specs import JobResult, JobSpec
from tofpeak_store.tables import Status


class Job(Reply):
    id: str
    kind: str
    status: Status
    progress: float
    """The share of the work done, from 0 to 1."""
    result: JobResult | None
    """Set when the job has succeeded."""
    error: JobError | None
    """Set when the job has failed."""
    spec: JobSpec
    attempts: int
    """How many times a worker has started the job."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
