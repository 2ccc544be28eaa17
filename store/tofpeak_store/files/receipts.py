"""A file beside each request's uploads, from which their rows and their job can be made again.

The uploads alone would not say whose they are, what they were called, or which sample they show.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import BaseModel

from tofpeak_store.files.storage import Storage
from tofpeak_store.ids import with_kind
from tofpeak_store.plain_data import plain_json
from tofpeak_store.store import Project
from tofpeak_store.tables import JobRow, UploadRow

KIND = "receipt"

_OF_JOB = ("id", "kind", "queue", "spec", "idempotency_key", "request_sha256")
_OF_UPLOAD = ("id", "filename", "size", "sha256")


class Receipt(BaseModel):
    """Later versions must be able to read it, as they must a row."""

    project: str
    job: dict[str, Any]
    uploads: list[dict[str, Any]]


def receipt_id(first_upload_id: str) -> str:
    return with_kind(first_upload_id, KIND)


def write_receipt(project: Project, job: JobRow, uploads: Sequence[UploadRow]) -> None:
    receipt = {
        "project": project.name,
        "job": {name: getattr(job, name) for name in _OF_JOB},
        "uploads": [{name: getattr(upload, name) for name in _OF_UPLOAD} for upload in uploads],
    }
    project.store.storage.put(receipt_id(uploads[0].id), plain_json(receipt).encode())


def read_receipt(storage: Storage, id_: str) -> Receipt:
    with storage.open_stream(id_) as file:
        return Receipt.model_validate_json(file.read())


def discard_uploads(storage: Storage, upload_ids: Sequence[str]) -> None:
    """With their receipt. If storage is away, they are left to be found as orphans."""
    with suppress(OSError):
        for id_ in [*map(receipt_id, upload_ids[:1]), *upload_ids]:
            storage.delete(id_)
