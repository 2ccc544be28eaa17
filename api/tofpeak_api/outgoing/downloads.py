"""Send a stored file back."""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO
from unicodedata import combining, normalize
from urllib.parse import quote

from fastapi.responses import StreamingResponse

from tofpeak_store.errors import GoneError
from tofpeak_store.store import Project
from tofpeak_store.tables import UploadRow

_BINARY = "application/octet-stream"
_BLOCK_BYTES = 2**20
_UNFIT_FOR_A_HEADER = re.compile(r'[^ -~]|["\\/;]|%(?=[0-9A-Fa-f]{2})')
# With the marks that reverse the direction of text, which can disguise a file's ending.
_UNFIT_FOR_A_FILE = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*\u202a-\u202e\u2066-\u2069]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_MAX_STEM_BYTES = 200  # of the 255 that file systems allow

SENDS_A_FILE: dict[str, Any] = {
    "response_class": StreamingResponse,
    "responses": {200: {"content": {_BINARY: {"schema": {"type": "string", "format": "binary"}}}}},
}
"""The arguments of a route whose answer is `send_file`."""


def send_file(project: Project, upload: UploadRow) -> StreamingResponse:
    if upload.deleted_at:
        raise GoneError(
            f"The raw file {upload.filename!r} was deleted, or expired, on "
            f"{upload.deleted_at:%Y-%m-%d}. The spectrum's points are still at its /trace."
        )
    headers = {
        "Content-Disposition": attachment(upload.filename),
        "Content-Length": str(upload.size),
        "ETag": f'"{upload.sha256}"',
        "X-Content-Type-Options": "nosniff",
    }
    file = project.store.storage.open_stream(upload.id)
    return StreamingResponse(_blocks(file), 200, headers, _BINARY)


def attachment(filename: str) -> str:
    """The name in full, and in plain ASCII for clients such as curl that decode no escapes."""
    name = filename.replace("\\", "/").rpartition("/")[2]
    unaccented = "".join(c for c in normalize("NFKD", name) if not combining(c))
    plain = _UNFIT_FOR_A_HEADER.sub("_", unaccented)
    return f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"


def file_stem(name: str) -> str:
    """A name as the start of a file name that Linux, macOS and Windows all take."""
    stem = _UNFIT_FOR_A_FILE.sub("_", name).encode()[:_MAX_STEM_BYTES].decode(errors="ignore")
    stem = stem.strip(". ") or "_"
    return f"_{stem}" if _DEVICE.match(stem) else stem


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    with file:
        while block := file.read(_BLOCK_BYTES):
            yield block
