"""Storage in a folder, on a local disk or a shared one."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

from tofpeak_store.errors import SetupError
from tofpeak_store.files.storage import NewFile, Storage

_DRAFT = ".part"


class FolderStorage(Storage):
    def __init__(self, url: str) -> None:
        super().__init__()
        location = unquote(url.removeprefix("file://")) if url.startswith("file://") else url
        if "://" in location:
            raise SetupError("TOFPEAK_STORAGE_URL must be a folder, or s3://BUCKET/PREFIX")
        self._root = Path(location).expanduser().resolve()

    def create_at(self, place: str) -> NewFile:
        return _Draft(self._root / place)

    def put_at(self, place: str, content: bytes) -> None:
        path = self._root / place
        _make_folder(path.parent)
        path.write_bytes(content)

    def open_at(self, place: str) -> BinaryIO:
        return (self._root / place).open("rb")

    def exists_at(self, place: str) -> bool:
        return (self._root / place).exists()

    def _delete_at(self, place: str) -> None:
        _remove(self._root / place)

    def move(self, source: str, target: str) -> None:
        path = self._root / target
        _make_folder(path.parent)
        (self._root / source).rename(path)
        _sync(path.parent)

    def _list_places(self, prefix: str) -> Iterator[str]:
        folder = self._root / prefix
        for path in folder.glob("*/*/*"):
            yield path.relative_to(folder).as_posix().removesuffix(_DRAFT)

    def _try_writing(self) -> None:
        with tempfile.TemporaryFile(dir=self._root, buffering=0) as probe:
            probe.write(b"?")


class _Draft:
    def __init__(self, path: Path) -> None:
        _make_folder(path.parent)
        self._path, self._draft = path, path.with_suffix(_DRAFT)
        self.stream: BinaryIO = self._draft.open("xb")

    def commit(self) -> None:
        self.stream.flush()
        os.fsync(self.stream.fileno())
        self.stream.close()
        self._draft.rename(self._path)
        _sync(self._path.parent)

    def discard(self) -> None:
        with suppress(OSError):  # closing flushes, which fails again on a full disk
            self.stream.close()
        _remove(self._path)


def _remove(path: Path) -> None:
    path.with_suffix(_DRAFT).unlink(missing_ok=True)
    path.unlink(missing_ok=True)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync(folder.parent)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
