"""One file of an upload, read once as a stream and within the limits."""

import io
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Protocol

from tofpeak.formats.limits import Budget, check_file_bytes
from tofpeak.types.errors import InputError

HEAD_BYTES = 8192  # holds every signature, and the root element after an XML prologue
CHUNK_BYTES = 2**20
_SPOOL_BYTES = 2**24  # larger copies go to disk
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


def damaged(error: Exception) -> InputError:
    return InputError(f"the archive is damaged or cut short ({error}); pack and send it again")


class Member:
    """A file's `path` in the upload, its first bytes as `head`, and its content.

    It can be read once, and only until the walk that gave it moves on. The path is a label and
    never names anything on disk. `packed` is true inside an archive or a folder.
    """

    def __init__(
        self, path: str, stream: Readable, budget: Budget, *, packed: bool, cost: str | None
    ) -> None:
        """`cost` names the limit that the stream's bytes count against."""
        self.path, self.budget, self.packed = path, budget, packed
        self._stream, self._cost = stream, cost
        self._seekable: IO[bytes] | None = None
        self.head = self._unread = self._pull(HEAD_BYTES)

    @classmethod
    def of_file(cls, path: str, file: IO[bytes], budget: Budget, *, packed: bool) -> "Member":
        """A member over a file that can seek and stands at its start."""
        member = cls(path, file, budget, packed=packed, cost=None)
        member._seekable = file
        return member

    def read(self, size: int, /) -> bytes:
        start, self._unread = self._unread[:size], self._unread[size:]
        return start + self._pull(size - len(start))

    def chunks(self) -> Iterator[bytes]:
        while chunk := self.read(CHUNK_BYTES):
            yield chunk

    def content(self) -> bytes:
        """The whole file, if it is within the limit `file_bytes`."""
        if self._seekable:
            check_file_bytes(self._seekable.seek(0, 2), self.budget.limits)
            self._seekable.seek(0)
            return self._seekable.read()
        held = io.BytesIO()
        for chunk in self.chunks():
            check_file_bytes(held.tell() + len(chunk), self.budget.limits)
            held.write(chunk)
        return held.getvalue()

    @contextmanager
    def file(self, inspect: Callable[[bytes], None] | None = None) -> Iterator[IO[bytes]]:
        """The whole file with random access: the upload itself, or else a temporary copy.

        `inspect` sees every chunk first, so that it can refuse a file before all of it is copied.
        """
        with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as copy:
            for chunk in self.chunks() if inspect or not self._seekable else ():
                if inspect:
                    inspect(chunk)
                if not self._seekable:
                    copy.write(chunk)
            file = self._seekable or copy
            file.seek(0)
            yield file

    def rewind_to(self, file: IO[bytes]) -> None:
        """Make the member readable again, from the copy that `file()` gave."""
        file.seek(0)
        self._stream, self._seekable, self._unread, self._cost = file, file, b"", None

    def copy_to(self, target: IO[bytes]) -> None:
        target.writelines(self.chunks())

    def _pull(self, size: int) -> bytes:
        parts = []
        while size > 0 and (part := self._pull_once(min(size, CHUNK_BYTES))):
            parts.append(part)
            size -= len(part)
        return b"".join(parts)

    def _pull_once(self, size: int) -> bytes:
        try:
            part = self._stream.read(size)
        except DAMAGE as error:
            raise damaged(error) from error
        except OSError as error:
            if error.errno is not None:  # gzip and bz2 report bad data without one
                raise
            raise damaged(error) from error
        if self._cost:
            self.budget.spend(self._cost, len(part))
        return part
