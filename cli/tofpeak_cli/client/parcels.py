"""One upload, streamed from disk. The same files always give the same bytes and the same key."""

import hashlib
import json
import re
import tarfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from tofpeak.types.errors import InputError
from tofpeak_cli.client.files import holds_image
from tofpeak_cli.errors import FileChangedError

Progress: TypeAlias = Callable[[float], None]

_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class Choices:
    """What the sender says about an upload."""

    metadata: Mapping[str, Any] | None = None
    settings: Mapping[str, Any] | None = None
    options: Mapping[str, Any] | None = None
    preset: str | None = None
    image: bool = False
    parameters: Mapping[str, Any] | None = None
    """Any others of the route's."""


class Parcel:
    """One file as it is, or a folder or several files as a tar without dates or owners."""

    def __init__(self, name: str, files: Mapping[str, Path], choices: Choices) -> None:
        self.sizes = {member: file.stat().st_size for member, file in files.items()}
        if not any(self.sizes.values()):
            raise InputError(f"{name} is empty.")
        self._files, self._packed = files, list(files) != [name]
        self.query = {"filename": _unicode(name + ".tar" * self._packed)}
        fields = {"metadata": choices.metadata, "options": choices.options}
        if choices.image or holds_image(files.values()):
            self.route = "/v1/images"
        else:
            self.route, fields["settings"] = "/v1/spectra", choices.settings
            self.query |= {"preset": choices.preset} if choices.preset else {}
        self.query |= as_texts(choices.parameters or {})
        self.fields = {field: _json(field, value) for field, value in fields.items() if value}
        self.sha256s: dict[str, str] = {}
        """Of each file alone, which no name enters."""
        digest, self.size = hashlib.sha256(), 0
        for block in self._read(self.sha256s if self._packed else None):
            digest.update(block)
            self.size += len(block)
        self.sha256 = digest.hexdigest()
        self.sha256s = self.sha256s or {name: self.sha256}

    @property
    def main(self) -> str:
        """The largest file, which holds the data."""
        return max(self.sizes, key=self.sizes.__getitem__)

    def begins_with(self, size: int, sha256: str) -> bool:
        """Whether the main file's first bytes have this checksum."""
        digest = hashlib.sha256()
        with self._files[self.main].open("rb") as file:
            while size and (block := file.read(min(size, _BLOCK_BYTES))):
                digest.update(block)
                size -= len(block)
        return digest.hexdigest() == sha256

    @property
    def key(self) -> str:
        request = json.dumps([self.route, self.query, self.fields, self.sha256], sort_keys=True)
        return hashlib.sha256(request.encode()).hexdigest()

    def blocks(self) -> Iterator[bytes]:
        """Raises at the end, before a request is complete, if these are not the key's bytes."""
        digest = hashlib.sha256()
        for block in self._read():
            digest.update(block)
            yield block
        if digest.hexdigest() != self.sha256:
            raise FileChangedError("It changed while it was being sent.")

    def _read(self, sha256s: dict[str, str] | None = None) -> Iterator[bytes]:
        for member, size in sorted(self.sizes.items()):
            if self._packed:
                header = tarfile.TarInfo(_unicode(member))
                header.size = size
                yield header.tobuf(tarfile.PAX_FORMAT, "utf-8")
            blocks = _read_exactly(self._files[member], size)
            yield from blocks if sha256s is None else _hashing(blocks, sha256s, member)
            if self._packed:
                yield bytes(-size % tarfile.BLOCKSIZE)
        if self._packed:
            yield bytes(2 * tarfile.BLOCKSIZE)


class Form:
    """A parcel as a multipart body, which starts afresh each time that it is iterated.

    httpx's own multipart wants files that can seek, and a tar made on the fly cannot.
    """

    def __init__(self, parcel: Parcel, progress: Progress | None) -> None:
        self._parcel, self._progress = parcel, progress
        boundary = parcel.key  # content cannot hold its own hash
        start = f"--{boundary}\r\nContent-Disposition: form-data; name="
        parts = [f'{start}"{name}"\r\n\r\n{text}\r\n' for name, text in parcel.fields.items()]
        self._head = "".join([*parts, f'{start}"file"\r\n\r\n']).encode()
        self._tail = f"\r\n--{boundary}--\r\n".encode()
        self.headers = {
            "Content-Type": f"multipart/form-data; boundary={boundary}",
            "Content-Length": str(len(self._head) + parcel.size + len(self._tail)),
        }

    def __iter__(self) -> Iterator[bytes]:
        yield self._head
        sent = 0
        for block in self._parcel.blocks():
            yield block
            sent += len(block)
            if self._progress:
                self._progress(sent / self._parcel.size)
        yield self._tail


def as_texts(parameters: Mapping[str, Any]) -> dict[str, str]:
    """An upload's query takes whatever is not text as JSON."""
    return {
        name: _unicode(value) if isinstance(value, str) else _json(name, value)
        for name, value in parameters.items()
        if value is not None
    }


def _read_exactly(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        while size and (block := file.read(min(size, _BLOCK_BYTES))):
            size -= len(block)
            yield block
        if size or file.read(1):
            raise FileChangedError("It changed while it was being read.")


def _hashing(blocks: Iterator[bytes], sha256s: dict[str, str], name: str) -> Iterator[bytes]:
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(block)
        yield block
    sha256s[name] = digest.hexdigest()


def _json(field: str, value: Any) -> str:
    plain = dict(value) if isinstance(value, Mapping) else value
    try:
        return _unicode(json.dumps(plain, sort_keys=True, allow_nan=False, ensure_ascii=False))
    except (ValueError, TypeError) as error:
        raise InputError(f"The {field} cannot be written as JSON: {error}.") from None


def _unicode(text: str) -> str:
    """A file's name may hold bytes that are no text in any encoding."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)
