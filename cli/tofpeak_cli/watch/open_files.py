"""Whether a program has a file open, as far as the system will say.

Windows knows of every program, even across a share. Linux shows the programs of the same user, or
all to root. Elsewhere every file seems closed.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path


class OpenFiles:
    """On Linux it looks once, so make a new one to see what has changed."""

    def any_written(self, paths: Iterable[Path]) -> bool:
        return any(self._is_open(path, for_writing=True) for path in paths)

    def any_open(self, paths: Iterable[Path]) -> bool:
        return any(self._is_open(path, for_writing=False) for path in paths)

    if sys.platform == "win32":

        def _is_open(self, path: Path, *, for_writing: bool) -> bool:
            """Opening fails if another program has the file in a way that we decline to share."""
            import ctypes
            from ctypes import wintypes

            generic_read, share_read_and_delete, existing, sharing_violation = 2**31, 5, 3, 32
            kernel = ctypes.WinDLL("kernel32", use_last_error=True)
            kernel.CreateFileW.restype = wintypes.HANDLE
            share = share_read_and_delete if for_writing else 0
            access = wintypes.DWORD(generic_read)
            handle = kernel.CreateFileW(str(path), access, share, None, existing, 0, None)
            if handle == wintypes.HANDLE(-1).value:
                return ctypes.get_last_error() == sharing_violation
            kernel.CloseHandle(wintypes.HANDLE(handle))
            return False

    else:

        def _is_open(self, path: Path, *, for_writing: bool) -> bool:
            links = self._links.get(os.path.realpath(path), ())
            return any(not for_writing or _is_writable(link) for link in links)

        @cached_property
        def _links(self) -> dict[str, list[Path]]:
            links: dict[str, list[Path]] = {}
            for link in _descriptors():
                with suppress(OSError):
                    links.setdefault(str(link.readlink()), []).append(link)
            return links


def _descriptors() -> Iterator[Path]:
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # another user's, or just ended
            yield from (process / "fd").iterdir()


def _is_writable(link: Path) -> bool:
    try:
        fields = (link.parent.with_name("fdinfo") / link.name).read_text().split()
        return bool(int(fields[fields.index("flags:") + 1], 8) & (os.O_WRONLY | os.O_RDWR))
    except (OSError, ValueError):
        return False
