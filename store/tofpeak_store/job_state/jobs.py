"""Jobs as their callers see them: submit, watch and cancel."""

import hashlib
import json
from collections.abc import Collection, Sequence
from typing import Any, Literal, TypeAlias

from sqlalchemy import ColumnElement, bindparam, select, update
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from tofpeak.types.base import Record
from tofpeak.types.errors import InputError, LimitError
from tofpeak_store.columns import now
from tofpeak_store.database import Database
from tofpeak_store.errors import ConflictError
from tofpeak_store.files.orphans import longest_upload
from tofpeak_store.ids import new_id, time_of
from tofpeak_store.job_state.labelling import label_job
from tofpeak_store.notifications.deliveries import queue_deliveries
from tofpeak_store.specs.base import Spec
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, Status, UploadRow

ACTIVE: tuple[Status, ...] = ("queued", "running")

_ENDED_AMONG = select(JobRow).where(JobRow.id.in_(bindparam("ids")), JobRow.status.not_in(ACTIVE))

Cause: TypeAlias = Literal["input", "limit", "timeout", "memory", "crash", "internal"]


class JobError(Record):
    """Why a job failed."""

    cause: Cause
    """`input` and `limit` are the caller's to mend; the others are the service's."""
    detail: str
    """What went wrong, and what to do about it."""


def submit(
    project: Project,
    spec: Spec,
    idempotency_key: str | None = None,
    uploads: Sequence[UploadRow] = (),
    request_sha256: str | None = None,
) -> tuple[JobRow, bool]:
    """Queue a job, with the rows of files stored for it, and say whether it is new.

    An idempotency key that was used before gives the job of that request, and saves nothing.
    `request_sha256` tells a repeat from another request; by default it is the spec's `fingerprint`.
    """
    _refuse_if_collectable(project, uploads)
    job = JobRow(
        id=new_id("job"),
        project_id=project.id,
        kind=spec.kind,
        queue=spec.queue,
        spec=spec.model_dump(mode="json"),
        idempotency_key=idempotency_key,
        request_sha256=idempotency_key and (request_sha256 or fingerprint(spec, uploads)),
    )
    try:
        with project.store.database.writing() as session:
            session.add_all([*uploads, job])
            session.flush()
            label_job(session, job, job.spec, job.spec.get("metadata"))
    except IntegrityError:
        if idempotency_key is None:
            raise
        return _first_with_same_key(project, job), False
    project.store.broker.ring(job.queue, job.id)
    return job, True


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


def fingerprint(spec: Spec, uploads: Sequence[UploadRow], preset: str = "") -> str:
    """The same for a request and its repeat, though each stored its files under new ids."""
    text = json.dumps(spec.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
    for upload in uploads:
        text = text.replace(upload.id, f"{upload.sha256} {upload.filename}")
    return hashlib.sha256(f"{spec.kind} {text}{preset}".encode()).hexdigest()


def _refuse_if_collectable(project: Project, uploads: Sequence[UploadRow]) -> None:
    longest = longest_upload(project.store.settings)
    if any(now() - time_of(upload.id) > longest for upload in uploads):
        raise LimitError(
            f"The upload took more than {longest.total_seconds():g} s. Send it in smaller parts, "
            "or ask the operator to raise TOFPEAK_ORPHAN_SECONDS."
        )


def _first_with_same_key(project: Project, repeat: JobRow) -> JobRow:
    query = project.select(JobRow).where(JobRow.idempotency_key == repeat.idempotency_key)
    with project.store.database.reading() as session:
        first = session.scalars(query).one()
    if first.request_sha256 != repeat.request_sha256:
        raise InputError(
            f"This Idempotency-Key was used for a different request, which became {first.id}. "
            "Give each new request a new key."
        )
    return first
