"""Storage in a folder, on a local disk or a shared one."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

from tofpeak_store.errors import SetupError
from tofpeak_store.files.storage import NewFile, Storage, id_at, place_of

_DRAFT = ".part"


class FolderStorage(Storage):
    def __init__(self, url: str) -> None:
        location = unquote(url.removeprefix("file://")) if url.startswith("file://") else url
        if "://" in location:
            raise SetupError("TOFPEAK_STORAGE_URL must be a folder, or s3://BUCKET/PREFIX")
        self._root = Path(location).expanduser().resolve()

    def create(self, id_: str) -> NewFile:
        return _Draft(self._root / place_of(id_))

    def open(self, id_: str) -> BinaryIO:
        return (self._root / place_of(id_)).open("rb")

    def delete(self, id_: str) -> None:
        _remove(self._root / place_of(id_))

    def list_ids(self) -> Iterator[str]:
        for path in self._root.glob("*/*/*"):
            if id_ := id_at(path.relative_to(self._root).as_posix().removesuffix(_DRAFT)):
                yield id_

    def check(self) -> None:
        _make_folder(self._root)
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
