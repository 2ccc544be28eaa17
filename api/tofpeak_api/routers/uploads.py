"""The files that callers sent."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import StreamingResponse

from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.collections import UPLOADS
from tofpeak_api.lists.filtering import UploadFilters
from tofpeak_api.outgoing.downloads import SENDS_A_FILE, send_file
from tofpeak_api.outgoing.replies import Page, PageQuery, Upload
from tofpeak_store.tables import UploadRow

router = APIRouter(prefix="/uploads", tags=["uploads"])


class UploadListQuery(UploadFilters, PageQuery):
    pass


@router.get("")
def list_uploads(
    request: Request, project: Readable, query: Annotated[UploadListQuery, Query()]
) -> Page[Upload]:
    """Uploads, newest first.

    A file of spectra has their metadata. Any other has the metadata that it was sent with.
    """
    rows, cursor = UPLOADS.page(request, project, query)
    return Page[Upload](items=[Upload.model_validate(row) for row in rows], next=cursor)


@router.get("/{upload_id}")
def read_upload(project: Readable, upload_id: str) -> Upload:
    """An upload's name, size and checksum. Its job names it in `spec.upload_ids`."""
    return Upload.model_validate(project.get(UploadRow, upload_id))


@router.get("/{upload_id}/file", **SENDS_A_FILE)
def download_upload(project: Readable, upload_id: str) -> StreamingResponse:
    """The file byte for byte, whether or not it could be read."""
    return send_file(project, project.get(UploadRow, upload_id))
