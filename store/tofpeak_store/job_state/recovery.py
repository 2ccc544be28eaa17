"""Take in the uploads that storage holds and the database does not know, as after a restore.

A receipt gives a request's rows again under their old ids. So a sender's job id works as before,
and taking the same files in twice, or while their request is still under way, makes one job.
"""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

from sqlalchemy import delete, select

from tofpeak.types.errors import InputError
from tofpeak_store.errors import ConflictError, NotFoundError
from tofpeak_store.files import receipts
from tofpeak_store.files.orphans import unnamed, was_deleted
from tofpeak_store.files.receipts import Receipt, discard_uploads, read_receipt
from tofpeak_store.files.storage import UNCLAIMED
from tofpeak_store.ids import kind_of, with_kind
from tofpeak_store.job_state.job_inputs import require_inputs
from tofpeak_store.job_state.submitting import Submission
from tofpeak_store.records.keys import ensure_project
from tofpeak_store.specs.spectra import IngestSpec
from tofpeak_store.store import Project, Store
from tofpeak_store.tables import JobRow, UploadRow, job_totals

_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class Unclaimed:
    """The files of one request."""

    receipt: Receipt
    is_guessed: bool = False
    """Whether it had no receipt, as no upload of version 0.1.0 has."""

    @property
    def upload_ids(self) -> list[str]:
        return [upload["id"] for upload in self.receipt.uploads]


def find_unclaimed(store: Store, default_project: str) -> Iterator[Unclaimed]:
    """Oldest first. A file with no receipt may still be arriving, until it has been set aside."""
    storage, covered = store.storage, set()
    aside = set(storage.list_ids(UNCLAIMED))
    stored = (x for x in chain(aside, storage.list_ids()) if kind_of(x) == receipts.KIND)
    for id_ in _unknown(store, stored):
        with suppress(FileNotFoundError, ValueError):  # unfinished, just discarded, or damaged
            found = Unclaimed(read_receipt(storage, id_))
            if all(map(storage.exists, found.upload_ids)):
                covered.update(found.upload_ids)
                yield found
    bare = (id_ for id_ in aside - covered if kind_of(id_) == UploadRow.noun)
    for id_ in _unknown(store, bare):
        yield Unclaimed(_guess_receipt(store, id_, default_project), is_guessed=True)


def take_in(store: Store, found: Unclaimed) -> str:
    """Queue the job, for a sweeper to publish, and say what became of the files."""
    name = found.receipt.project
    project = Project(store, ensure_project(store.database, name), name)
    if found.is_guessed and (twin := _with_same_content(project, found)):
        discard_uploads(store.storage, found.upload_ids)
        return f"a spare copy of {twin}, removed"
    job = JobRow(project_id=project.id, **found.receipt.job)
    dropped = _drop_lost_inputs(project, job)
    try:
        saved = _save(project, job, found)
    except (InputError, ConflictError):  # the key now stands for something else
        job = JobRow(project_id=project.id, **found.receipt.job | {"idempotency_key": None})
        saved = _save(project, job, found)
    if saved is not job:
        return _settle_known(project, found, saved)
    with store.database.writing() as session:  # the saved totals pass over so old an id
        session.execute(delete(job_totals).where(job_totals.c.until > job.id))
    return f"queued as {job.id}" + "".join(f", without the lost {id_}" for id_ in dropped)


def put_back_claimed(store: Store) -> None:
    """Return to their places the files that were set aside and now have a row."""
    aside = set(store.storage.list_ids(UNCLAIMED))
    for id_ in aside - set(unnamed(store, aside)):
        store.storage.put_back(id_)


def _unknown(store: Store, ids: Iterable[str]) -> list[str]:
    """What was deleted on purpose must not come back, even if its files have outlasted it."""
    return sorted(id_ for id_ in set(unnamed(store, ids)) if not was_deleted(store, id_))


def _save(project: Project, job: JobRow, found: Unclaimed) -> JobRow:
    uploads = [UploadRow(project_id=project.id, **upload) for upload in found.receipt.uploads]
    return Submission(project, job, uploads).save()


def _settle_known(project: Project, found: Unclaimed, known: JobRow) -> str:
    if known.id == found.receipt.job["id"]:
        return f"belongs to {known.id}, and is left alone"
    discard_uploads(project.store.storage, found.upload_ids)
    return f"was sent again as {known.id}; this spare copy is removed"


def _drop_lost_inputs(project: Project, job: JobRow) -> list[str]:
    """A calibration or model may have gone with the restore. The spectra are wanted anyway."""
    dropped = []
    for field in ("calibration_id", "model_id"):
        try:
            require_inputs(project, {field: job.spec.get(field)})
        except NotFoundError:
            dropped.append(job.spec[field])
            job.spec[field] = None
    return dropped


def _guess_receipt(store: Store, id_: str, project: str) -> Receipt:
    digest, size = hashlib.sha256(), 0
    with store.storage.open_stream(id_) as file:
        while block := file.read(_BLOCK_BYTES):
            digest.update(block)
            size += len(block)
    spec = IngestSpec(upload_ids=[id_])
    job = {"id": with_kind(id_, JobRow.noun), "kind": spec.kind, "queue": spec.queue}
    return Receipt(
        project=project,
        job=job | {"spec": spec.model_dump(mode="json")},
        uploads=[{"id": id_, "filename": id_, "size": size, "sha256": digest.hexdigest()}],
    )


def _with_same_content(project: Project, found: Unclaimed) -> str | None:
    """Without a key, only its bytes can show that the sender has sent it again."""
    (upload,) = found.receipt.uploads
    same = select(UploadRow.id).filter_by(project_id=project.id, sha256=upload["sha256"])
    with project.store.database.reading() as session:
        twins = session.scalars(same.where(UploadRow.id != upload["id"])).all()
    return next(filter(project.store.storage.exists, twins), None)
