"""Shapes that many routes answer with."""

from datetime import datetime
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from tofpeak.types.base import Record
from tofpeak_store.jobs import JobError
from tofpeak_store.specs import JobResult, JobSpec
from tofpeak_store.tables import ResultRow, Status

Item = TypeVar("Item")


class Reply(BaseModel):
    """Can be filled from the attributes of a row."""

    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)


class Page(Reply, Generic[Item]):
    items: list[Item]
    next: str | None
    """Pass this as `cursor` to get the next page. Null on the last one."""


class PageQuery(Record):
    """An unknown parameter is refused: a misspelt filter must not return everything."""

    cursor: str | None = Field(None, max_length=200)
    """The `next` of the page before."""
    limit: int = Field(100, ge=1, le=1000)


class Upload(Reply):
    id: str
    filename: str
    size: int
    """In bytes."""
    sha256: str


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


class Provenance(Reply):
    """What every result says of its origin. A result's reply joins this with its report."""

    id: str
    job_id: str
    created_at: datetime
    inputs: list[str]
    """The ids of what it was made from."""
    seed: int | None
    """Null where nothing is random."""
    software_version: str


def result_fields(row: ResultRow) -> dict[str, Any]:
    origin = {name: getattr(row, name) for name in Provenance.model_fields}
    return row.report | origin | {"settings": row.settings, "warnings": row.warnings}
