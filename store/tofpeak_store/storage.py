"""Uploads and arrays: files that are written once and named by the id of their row.

Nothing else in the service knows where or how they are kept.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from tofpeak.types.array_result import Arrays
from tofpeak_store import array_files
from tofpeak_store.errors import SetupError


class NewFile:
    """A file that appears under its name whole and on disk, or not at all."""

    def __init__(self, path: Path) -> None:
        _make_folder(path.parent)
        self._path, self._draft = path, path.with_suffix(".part")
        self.stream = self._draft.open("xb")

    def commit(self) -> None:
        self.stream.flush()
        os.fsync(self.stream.fileno())
        self.stream.close()
        self._draft.rename(self._path)
        _sync(self._path.parent)

    def discard(self) -> None:
        with suppress(OSError):  # closing flushes, which fails again on a full disk
            self.stream.close()
        self._draft.unlink(missing_ok=True)
        self._path.unlink(missing_ok=True)


class Storage:
    def __init__(self, url: str) -> None:
        location = unquote(url.removeprefix("file://")) if url.startswith("file://") else url
        if "://" in location:
            raise SetupError("TOFPEAK_STORAGE_URL must be a folder: a path, or a file:// URL")
        self._root = Path(location).expanduser().resolve()

    def create(self, id_: str) -> NewFile:
        return NewFile(self._path(id_))

    def open(self, id_: str) -> BinaryIO:
        return self._path(id_).open("rb")

    @contextmanager
    def local_path(self, id_: str) -> Iterator[Path]:
        """A path to read the file at until the block ends, for readers that seek or map it."""
        yield self._path(id_).resolve(strict=True)

    def delete(self, id_: str) -> None:
        self._path(id_).unlink(missing_ok=True)

    def save_arrays(self, id_: str, arrays: Arrays) -> None:
        file = self.create(id_)
        try:
            array_files.write_arrays(file.stream, arrays)
            file.commit()
        except BaseException:
            file.discard()
            raise

    def load_arrays(self, id_: str) -> dict[str, NDArray[Any]]:
        with self.open(id_) as file, np.load(file, allow_pickle=False) as arrays:
            return dict(arrays)

    def map_arrays(self, id_: str) -> dict[str, NDArray[Any]]:
        """Read-only arrays, of which only the parts that are used are read from disk."""
        with self.open(id_) as file:
            return array_files.map_arrays(file)

    def check(self) -> None:
        """Raise OSError unless a file can be written."""
        _make_folder(self._root)
        with tempfile.TemporaryFile(dir=self._root, buffering=0) as probe:
            probe.write(b"?")

    def _path(self, id_: str) -> Path:
        kind, _, stamp = id_.rpartition("_")
        return self._root / kind / stamp[:6] / id_  # these digits change every 72 minutes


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
