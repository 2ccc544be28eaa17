"""Uploads and arrays: files that are written once and named by the id of their row.

Nothing else in the service knows where or how they are kept. Every fault is an OSError.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, BinaryIO, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tofpeak.types.array_result import Arrays
from tofpeak_store.files import array_files

LoadedArrays: TypeAlias = dict[str, NDArray[Any]]

_PLACE = re.compile(r"(?P<kind>[a-z_]+)/(?P<era>[0-9a-f]{6})/(?P=kind)_(?P=era)[0-9a-f]{18}")


class NewFile(Protocol):
    """A file that appears under its name whole and durable, or not at all."""

    stream: BinaryIO

    def commit(self) -> None: ...

    def discard(self) -> None:
        """Remove it, committed or not."""


class Storage(ABC):
    @abstractmethod
    def create(self, id_: str) -> NewFile: ...

    @abstractmethod
    def open(self, id_: str) -> BinaryIO:
        """A local file, which a reader may seek in or map."""

    @abstractmethod
    def delete(self, id_: str) -> None:
        """Remove a file, finished or not, if it is there."""

    @abstractmethod
    def list_ids(self) -> Iterator[str]:
        """The ids of all files, finished or not, in any order. Foreign files are passed over."""

    @abstractmethod
    def check(self) -> None:
        """Raise OSError unless a file can be written."""

    def open_stream(self, id_: str) -> BinaryIO:
        """A file to read once from start to end."""
        return self.open(id_)

    def save_arrays(self, id_: str, arrays: Arrays) -> None:
        file = self.create(id_)
        try:
            array_files.write_arrays(file.stream, arrays)
            file.commit()
        except BaseException:
            file.discard()
            raise

    def load_arrays(self, id_: str) -> LoadedArrays:
        with self.open(id_) as file, np.load(file, allow_pickle=False) as arrays:
            return dict(arrays)

    def map_arrays(self, id_: str) -> LoadedArrays:
        """Read-only arrays, of which only the parts that are used are read from disk."""
        with self.open(id_) as file:
            return array_files.map_arrays(file)


def place_of(id_: str) -> str:
    """The same below a folder as in a bucket, so that one can be copied to the other."""
    kind, _, stamp = id_.rpartition("_")
    return f"{kind}/{stamp[:6]}/{id_}"  # these digits change every 72 minutes


def id_at(place: str) -> str | None:
    return place.rpartition("/")[2] if _PLACE.fullmatch(place) else None
