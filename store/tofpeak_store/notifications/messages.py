"""What a webhook is told. A result can run to megabytes, so the receiver fetches that itself."""

from datetime import datetime
from typing import Any, Self

from tofpeak.types.base import Record
from tofpeak_store.job_state.jobs import JobError
from tofpeak_store.notifications.webhooks import Event
from tofpeak_store.tables import JobRow, Status


class EndedJob(Record):
    id: str
    """`GET /v1/jobs/{id}` has the result."""
    kind: str
    status: Status
    error: JobError | None
    metadata: dict[str, Any]
    """The `metadata` of the job's spec: for an upload, what was sent with it."""


class Message(Record):
    """The body of a webhook request."""

    type: Event
    timestamp: datetime
    """When the job ended."""
    data: EndedJob

    @classmethod
    def about(cls, job: JobRow) -> Self:
        data = {name: getattr(job, name) for name in ("id", "kind", "status", "error")}
        data["metadata"] = job.spec.get("metadata") or {}
        return cls.model_validate(
            {"type": f"job.{job.status}", "timestamp": job.finished_at, "data": data}
        )
