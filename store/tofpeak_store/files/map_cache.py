"""Keep the arrays that were last looked at, where fetching them again would be slow."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from weakref import WeakValueDictionary

from tofpeak_store.files.storage import LoadedArrays

_MOST_FILES = 64  # each map holds a file descriptor


class MapCache:
    """Drops the least recently used beyond `most_bytes`, but keeps the last whatever its size.

    Stored files never change, so nothing here goes stale.
    """

    def __init__(self, fetch: Callable[[str], LoadedArrays], most_bytes: int) -> None:
        self._fetch, self._most_bytes = fetch, most_bytes
        self._kept: OrderedDict[str, LoadedArrays] = OrderedDict()
        self._turns: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        self._lock = threading.Lock()

    def get(self, id_: str) -> LoadedArrays:
        """Callers who want the same file at once share one fetch, and hold up no others."""
        with self._lock:
            turn = self._turns.setdefault(id_, threading.Lock())
        with turn:
            arrays = self._kept.get(id_) or self._fetch(id_)
            self._keep(id_, arrays)
        return dict(arrays)

    def forget(self, id_: str) -> None:
        with self._lock:
            self._kept.pop(id_, None)

    def _keep(self, id_: str, arrays: LoadedArrays) -> None:
        with self._lock:
            self._kept[id_] = arrays
            self._kept.move_to_end(id_)
            while len(self._kept) > 1 and self._is_over():
                self._kept.popitem(last=False)

    def _is_over(self) -> bool:
        size = sum(array.nbytes for arrays in self._kept.values() for array in arrays.values())
        return size > self._most_bytes or len(self._kept) > _MOST_FILES
