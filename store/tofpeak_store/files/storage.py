"""Uploads and arrays: files that are written once and named by the id of their row.

Nothing else in the service knows where or how they are kept. Every fault is an OSError.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tofpeak.types.array_result import Arrays
from tofpeak_store.files import array_files
from tofpeak_store.ids import kind_of

LoadedArrays: TypeAlias = dict[str, NDArray[Any]]

UNCLAIMED = "unclaimed/"
IRREPLACEABLE = ("upload", "receipt")
"""The kinds of file that are set aside, under `UNCLAIMED`, where any other would be deleted."""

_PLACE = re.compile(r"(?P<kind>[a-z_]+)/(?P<era>[0-9a-f]{6})/(?P=kind)_(?P=era)[0-9a-f]{18}")


class NewFile(Protocol):
    """A file that appears under its name whole and durable, or not at all."""

    stream: BinaryIO

    def commit(self) -> None: ...

    def discard(self) -> None:
        """Remove it, committed or not."""


class Storage(ABC):
    """A subclass deals in places, which are paths below its root. Everyone else deals in ids."""

    trust_seconds = 0.0
    """How long it may be taken for the same storage, after its marker was last read."""

    def __init__(self) -> None:
        self.guard: Callable[[], None] = lambda: None
        """Raises StorageOutage unless this is the storage that the database belongs to."""

    @abstractmethod
    def create_at(self, place: str) -> NewFile: ...

    @abstractmethod
    def put_at(self, place: str, content: bytes) -> None:
        """Write a small file the cheapest way. A power cut soon after may leave it cut short."""

    @abstractmethod
    def open_at(self, place: str) -> BinaryIO:
        """A file to read once from start to end."""

    @abstractmethod
    def exists_at(self, place: str) -> bool:
        """Whether a finished file is there."""

    @abstractmethod
    def _delete_at(self, place: str) -> None: ...

    @abstractmethod
    def move(self, source: str, target: str) -> None: ...

    @abstractmethod
    def _list_places(self, prefix: str) -> Iterator[str]:
        """Relative to the prefix, and of finished and unfinished files alike."""

    @abstractmethod
    def _try_writing(self) -> None: ...

    def check(self) -> None:
        """Raise OSError unless this is the right storage, and a file can be written."""
        self.guard()
        self._try_writing()

    def create(self, id_: str) -> NewFile:
        self.guard()
        return self.create_at(place_of(id_))

    def open(self, id_: str) -> BinaryIO:
        """A local file, which a reader may seek in or map."""
        return self.open_stream(id_)

    def open_stream(self, id_: str) -> BinaryIO:
        """A file to read once from start to end, even one that has been set aside."""
        try:
            return self.open_at(place_of(id_))
        except FileNotFoundError:
            self.guard()
            if kind_of(id_) not in IRREPLACEABLE:
                raise
            return self.open_at(UNCLAIMED + place_of(id_))

    def exists(self, id_: str) -> bool:
        self.guard()
        return any(map(self.exists_at, _places_of(id_)))

    def delete(self, id_: str) -> None:
        """Remove a file, finished or not, if it is there."""
        for place in _places_of(id_):
            self._delete_at(place)

    def delete_all(self, ids: Iterable[str]) -> None:
        for id_ in ids:
            self.delete(id_)

    def rename(self, id_: str, new_id: str) -> None:
        self.put_back(id_)
        self.move(place_of(id_), place_of(new_id))

    def set_aside(self, id_: str) -> bool:
        """Move a finished file under `UNCLAIMED`. An unfinished one is deleted, giving False."""
        place = place_of(id_)
        if finished := self.exists_at(place):
            self.move(place, UNCLAIMED + place)
        else:
            self._delete_at(place)
        return finished

    def put_back(self, id_: str) -> None:
        if self.exists_at(UNCLAIMED + place_of(id_)):
            self.move(UNCLAIMED + place_of(id_), place_of(id_))

    def list_ids(self, prefix: str = "") -> Iterator[str]:
        """The ids of all files, finished or not, in any order. Foreign files are passed over."""
        self.guard()
        places = filter(_PLACE.fullmatch, self._list_places(prefix))
        return (place.rpartition("/")[2] for place in places)

    def put(self, id_: str, content: bytes) -> None:
        self.put_at(place_of(id_), content)
        self.guard()  # last, because a share may go away at any step before

    def save_at(self, place: str, write: Callable[[BinaryIO], object]) -> None:
        file = self.create_at(place)
        try:
            write(file.stream)
            file.commit()
        except BaseException:
            file.discard()
            raise

    def save_arrays(self, id_: str, arrays: Arrays) -> None:
        self.guard()
        self.save_at(place_of(id_), lambda stream: array_files.write_arrays(stream, arrays))
        self.guard()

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


def _places_of(id_: str) -> list[str]:
    place = place_of(id_)
    return [place, UNCLAIMED + place] if kind_of(id_) in IRREPLACEABLE else [place]
