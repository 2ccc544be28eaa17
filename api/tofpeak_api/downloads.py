"""Send a stored file back."""

from collections.abc import Iterator
from typing import Any, BinaryIO
from urllib.parse import quote

from fastapi.responses import StreamingResponse

from tofpeak_store.store import Project
from tofpeak_store.tables import UploadRow

_BINARY = "application/octet-stream"
_BLOCK_BYTES = 2**20

SENDS_A_FILE: dict[str, Any] = {
    "response_class": StreamingResponse,
    "responses": {200: {"content": {_BINARY: {"schema": {"type": "string", "format": "binary"}}}}},
}
"""The arguments of a route whose answer is `send_file`."""


def send_file(project: Project, upload: UploadRow) -> StreamingResponse:
    headers = {
        "Content-Disposition": attachment(upload.filename),
        "Content-Length": str(upload.size),
        "ETag": f'"{upload.sha256}"',
        "X-Content-Type-Options": "nosniff",
    }
    file = project.store.storage.open_stream(upload.id)
    return StreamingResponse(_blocks(file), 200, headers, _BINARY)


def attachment(filename: str) -> str:
    name = quote(filename.replace("\\", "/").rpartition("/")[2], safe="")
    return f"attachment; filename=\"{name}\"; filename*=UTF-8''{name}"


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    with file:
        while block := file.read(_BLOCK_BYTES):
            yield block
