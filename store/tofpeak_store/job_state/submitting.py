"""Queue a job with the files that came for it, once however often its request is repeated."""

import hashlib
import json
from collections.abc import Sequence

from sqlalchemy import or_, update
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from tofpeak.types.errors import InputError, LimitError
from tofpeak_store import database
from tofpeak_store.deletion.record import deleted_among
from tofpeak_store.errors import ConflictError
from tofpeak_store.files.orphans import longest_upload
from tofpeak_store.files.receipts import discard_uploads, write_receipt
from tofpeak_store.ids import new_id, time_of
from tofpeak_store.job_state.chaining import BrokenChain, jobs_to_await, read_jobs, start_waiting
from tofpeak_store.job_state.jobs import FAIL
from tofpeak_store.job_state.labelling import label_job
from tofpeak_store.naming.jobs import name_submission
from tofpeak_store.records.spectra import count_spectra, spectra_made_by
from tofpeak_store.specs.base import Spec
from tofpeak_store.sql.columns import now
from tofpeak_store.sql.rows import insert_row
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, UploadRow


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
    The files are removed if it is certain that no row names them. The caller must never do that.
    """
    job = JobRow(
        id=new_id("job"),
        project_id=project.id,
        kind=spec.kind,
        queue=spec.queue,
        spec=spec.model_dump(mode="json"),
        idempotency_key=idempotency_key,
        request_sha256=idempotency_key and (request_sha256 or fingerprint(spec, uploads)),
    )
    submission = Submission(project, job, uploads, reads_labels=spec.reads_labels)
    try:
        if uploads:
            spec.check_others(project)
            _refuse_if_collectable(project, uploads)
            write_receipt(project, job, uploads)
        saved = submission.save()
    finally:
        if not submission.may_be_saved:
            discard_uploads(project.store.storage, [upload.id for upload in uploads])
    is_new = saved.id == job.id
    if is_new and saved.status == "queued" and not saved.waiting_for:
        project.store.broker.ring(job.queue, job.id)
    return saved, is_new


def fingerprint(spec: Spec, uploads: Sequence[UploadRow], preset: str = "") -> str:
    """The same for a request and its repeat, though each stored its files under new ids."""
    text = json.dumps(spec.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
    for upload in uploads:
        text = text.replace(upload.id, f"{upload.sha256} {upload.filename}")
    return hashlib.sha256(f"{spec.kind} {text}{preset}".encode()).hexdigest()


class Submission:
    def __init__(
        self,
        project: Project,
        job: JobRow,
        uploads: Sequence[UploadRow],
        *,
        reads_labels: bool = False,
    ) -> None:
        self._project, self._job, self._uploads = project, job, uploads
        self._reads_labels = reads_labels
        self.may_be_saved = False
        """True from the moment that a commit is asked for, unless it is known to have failed."""

    def save(self) -> JobRow:
        """The job that stands for the request: this one, or an earlier one with the same key."""
        superseded = None
        while True:
            try:
                self._insert(superseded)
                return self._job
            except IntegrityError:
                earlier = self._earlier()
                if earlier is None:
                    raise
            if earlier.id == self._job.id:  # `tofpeak recover` and the request have met
                self.may_be_saved = True
                return earlier
            if self._still_serves(earlier):
                return earlier
            superseded = earlier.id

    def _insert(self, superseded: str | None) -> None:
        job = self._job
        try:
            with self._project.store.database.writing() as session:
                if superseded:
                    release = update(JobRow).values(idempotency_key=None, request_sha256=None)
                    session.execute(release.where(JobRow.id == superseded))
                name_submission(session, job, self._uploads)
                for row in (*self._uploads, job):
                    insert_row(session, row)
                label_job(session, job, job.spec, job.spec.get("metadata"))
                if awaited := jobs_to_await(session, job, reads_labels=self._reads_labels):
                    _join_chain(session, job, awaited)
                self.may_be_saved = True
        except database.OUTAGES as error:
            self.may_be_saved &= not database.is_full(error)
            raise

    def _earlier(self) -> JobRow | None:
        job, same = self._job, JobRow.id == self._job.id
        if job.idempotency_key:
            same = or_(same, JobRow.idempotency_key == job.idempotency_key)
        with self._project.store.database.reading() as session:
            return session.scalar(self._project.select(JobRow).where(same))

    def _still_serves(self, earlier: JobRow) -> bool:
        """A replay says that the sender may delete its copy, so what it names must be there."""
        if earlier.request_sha256 != self._job.request_sha256:
            raise InputError(
                f"This Idempotency-Key was used for a different request, which became "
                f"{earlier.id}. Give each new request a new key."
            )
        made = spectra_made_by(earlier)
        left = count_spectra(self._project, made)
        if 0 < left < len(made):
            raise ConflictError(
                f"This request became {earlier.id}, and {len(made) - left:,} of its {len(made):,} "
                "spectra have since been deleted. To store all of them again, send it with a new "
                "Idempotency-Key (`tofpeak upload --again`)."
            )
        results = [id_ for name, id_ in (earlier.result or {}).items() if name.endswith("_id")]
        is_whole = left == len(made) and not self._deleted_among(results)
        return is_whole and self._replace_lost_files(earlier)

    def _replace_lost_files(self, earlier: JobRow) -> bool:
        """False if it is too late: the job has failed for want of them."""
        if not self._uploads:
            return True
        storage = self._project.store.storage
        theirs = earlier.spec.get("upload_ids") or [earlier.spec["upload_id"]]
        pairs = zip(self._uploads, theirs, strict=True)
        deleted = self._deleted_among(theirs)  # on purpose, so they are not put back
        if deleted and earlier.status != "succeeded":
            return False
        lost = {ours.id: id_ for ours, id_ in pairs if not (id_ in deleted or storage.exists(id_))}
        if lost and earlier.status in ("failed", "cancelled"):
            return False
        for ours, id_ in lost.items():
            storage.rename(ours, id_)
        return True

    def _deleted_among(self, ids: Sequence[str]) -> set[str]:
        with self._project.store.database.reading() as session:
            return deleted_among(session, ids)


def _join_chain(session: Session, job: JobRow, awaited: set[str]) -> None:
    """If one that it needs has failed already, the job fails just as if that had happened later."""
    try:
        start_waiting(session, job, awaited)
    except BrokenChain as broken:
        FAIL(session, job.project_id, job.id, why=broken.error)
        (failed,) = read_jobs(session, [job.id])
        job.status, job.error, job.finished_at = failed.status, failed.error, failed.finished_at
        job.waiting_for = None


def _refuse_if_collectable(project: Project, uploads: Sequence[UploadRow]) -> None:
    longest = longest_upload(project.store.settings)
    if any(now() - time_of(upload.id) > longest for upload in uploads):
        raise LimitError(
            f"The upload took more than {longest.total_seconds():g} s. Send it in smaller parts, "
            "or ask the operator to raise TOFPEAK_ORPHAN_SECONDS."
        )
