"""Stream an upload to storage, raw or multipart, in constant memory."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from fastapi import HTTPException, Request
from pydantic import Field
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.concurrency import run_in_threadpool

from tofpeak.types.base import Record
from tofpeak.types.errors import InputError
from tofpeak_api.incoming.bodies import BLOCK_BYTES, MAX_JSON_BYTES, blocks, parse_json
from tofpeak_store.files.uploads import IncomingFile
from tofpeak_store.specs.base import MAX_UPLOADS
from tofpeak_store.store import Project
from tofpeak_store.tables import UploadRow

MAX_FILENAME_LENGTH = 1024

_JSON_FIELDS = ("metadata", "settings", "options", "assign")
_NOT_A_SET = (b"{", b"[", b'"', b"false")
_PAIR_PARTS = ("imzml", "ibd")  # an .ibd is known by its name alone


class UploadQuery(Record):
    """Each field but `filename` may instead be a part of a multipart body."""

    filename: str | None = Field(None, max_length=MAX_FILENAME_LENGTH)
    """A name for the file, if there is only one. The format is recognised by content."""
    name: str | None = None
    """For the job, and for the spectrum or image. Several spectra have their own after it."""
    metadata: str | None = None
    """A JSON object, given to everything in the file."""
    settings: str | None = None
    """Pick settings as JSON, as in a `pick` job."""
    options: str | None = None
    """Read options as JSON, for a file that leaves its columns, unit or calibration open."""


class Delivery:
    """The files of one request, and its fields from the query or from form parts."""

    def __init__(self, project: Project, query: Mapping[str, str | None]) -> None:
        self.field_names = list(query)
        self._project = project
        self._fields = {name: bytearray(text.encode()) for name, text in query.items() if text}
        self._files: list[IncomingFile] = []

    @property
    def uploads(self) -> list[UploadRow]:
        return [file.row for file in self._files]

    def fields(self) -> dict[str, Any]:
        given = {name: bytes(text.strip()) for name, text in self._fields.items() if text.strip()}
        return {name: _field(name, text) for name, text in given.items()}

    def add_file(self, filename: str) -> IncomingFile:
        if len(self._files) == MAX_UPLOADS:
            raise HTTPException(413, f"A request takes {MAX_UPLOADS} files. Send an archive.")
        self._files.append(IncomingFile(self._project, filename[-MAX_FILENAME_LENGTH:]))
        return self._files[-1]

    def add_field(self, name: str) -> Callable[[bytes], None]:
        if name in self._fields:
            raise InputError(f"{name} was given twice. Give it once, in the query or as a part.")
        text = self._fields[name] = bytearray()

        def write(data: bytes) -> None:
            text.extend(data)
            if len(text) > MAX_JSON_BYTES:
                raise HTTPException(413, f"{name} is over {MAX_JSON_BYTES:,} bytes. Shorten it.")

        return write

    def hand_over(self) -> list[UploadRow]:
        """For `submit`, after which nothing that befalls the request can remove the files."""
        uploads, self._files = self.uploads, []
        return uploads

    def discard(self) -> None:
        """If storage is away, the files are left to be found as orphans."""
        with suppress(OSError):
            for file in self._files:
                file.discard()


def _field(name: str, text: bytes) -> Any:
    is_json = name in _JSON_FIELDS or (name == "calibrate" and text.startswith(_NOT_A_SET))
    return parse_json(text, name) if is_json else text.decode(errors="replace")


@asynccontextmanager
async def receive(
    request: Request, project: Project, filename: str | None, query: Mapping[str, str | None]
) -> AsyncIterator[Delivery]:
    """Yield once every file is on disk. Any that is not handed over is then removed."""
    delivery = Delivery(project, query)
    remedy = "Compress or split the file, or ask the operator to raise TOFPEAK_MAX_UPLOAD_BYTES."
    body = blocks(request, project.store.settings.max_upload_bytes, remedy)
    kind, options = parse_options_header(request.headers.get("content-type"))
    try:
        if kind.lower() == b"multipart/form-data" and options.get(b"boundary"):
            await _Form(delivery).read(body, options[b"boundary"])
            if filename and len(delivery.uploads) == 1:
                delivery.uploads[0].filename = filename
        else:
            await _read_raw(delivery, filename, body)
        if not any(upload.size for upload in delivery.uploads):
            raise InputError(
                "The upload is empty. Send a file as the body (curl --data-binary @FILE) "
                "or as a form part (curl -F file=@FILE)."
            )
        yield delivery
    finally:
        if delivery.uploads:
            await asyncio.shield(run_in_threadpool(delivery.discard))


async def _read_raw(delivery: Delivery, filename: str | None, body: AsyncIterator[bytes]) -> None:
    """Most bodies are a single block, and cost a single passage to a thread."""
    name, file = filename or "upload", None

    def store(block: bytes, *, is_last: bool) -> None:
        nonlocal file
        file = file or delivery.add_file(name)
        file.write(block)
        if is_last:
            file.commit()

    rest = b""
    async for block in body:
        if len(block) < BLOCK_BYTES:
            rest = block
        else:
            await run_in_threadpool(store, block, is_last=False)
    await run_in_threadpool(store, rest, is_last=True)


class _Form:
    """Sends each part of a multipart body straight to a file or a field."""

    def __init__(self, delivery: Delivery) -> None:
        self._delivery = delivery
        self._header, self._disposition = bytearray(), b""
        self._file: IncomingFile | None = None
        self._write: Callable[[bytes], None] = self._header.extend
        self._ended = False

    async def read(self, body: AsyncIterator[bytes], boundary: bytes) -> None:
        try:
            parser = self._parser(boundary)
            async for block in body:
                await run_in_threadpool(parser.write, block)
        except FormParserError as error:
            raise HTTPException(400, f"The multipart body is malformed: {error}") from None
        if not self._ended:
            raise HTTPException(400, "The multipart body is cut short. Send it again.")

    def _parser(self, boundary: bytes) -> MultipartParser:
        return MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: self._header.extend(data[start:end]),
                "on_header_value": lambda data, start, end: self._header.extend(data[start:end]),
                "on_header_end": self._end_header,
                "on_headers_finished": self._begin_part,
                "on_part_data": lambda data, start, end: self._write(data[start:end]),
                "on_part_end": self._end_part,
                "on_end": lambda: setattr(self, "_ended", True),
            },
        )

    def _end_header(self) -> None:
        name = b"content-disposition"
        if self._header.lower().startswith(name):
            self._disposition = bytes(self._header[len(name) :])
        self._header.clear()

    def _begin_part(self) -> None:
        options = parse_options_header(self._disposition)[1]
        name, filename = (
            options.get(key, b"").decode(errors="replace") for key in (b"name", b"filename")
        )
        if name in self._delivery.field_names:
            self._write = self._delivery.add_field(name)
        elif filename or name.lower() in ("file", *_PAIR_PARTS):
            self._file = self._delivery.add_file(_filename_of(name, filename))
            self._write = self._file.write
        else:
            known = ", ".join(["file", *self._delivery.field_names])
            raise InputError(f"The form has an unknown part {name[:80]!r}. It takes: {known}.")

    def _end_part(self) -> None:
        if self._file:
            self._file.commit()
        self._file, self._disposition = None, b""


def _filename_of(part: str, given: str) -> str:
    filename = given or "upload"
    if part.lower() in _PAIR_PARTS and "." not in filename:
        return f"{filename}.{part}"
    return filename
