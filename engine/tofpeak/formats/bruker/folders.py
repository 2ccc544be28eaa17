"""Gather the files of each Bruker folder, in whatever order an archive has them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from tofpeak.formats.errors import UploadLimitError
from tofpeak.formats.members import Member
from tofpeak.types.reading import ReadLimits

FLEX_FILES = ("fid", "acqu", "acqus")


@dataclass
class FlexFolder:
    path: str
    files: dict[str, bytes] = field(default_factory=dict)

    @property
    def settings(self) -> bytes | None:
        return self.files.get("acqu", self.files.get("acqus"))

    def path_of(self, file: str) -> str:
        return f"{self.path}/{file}" if self.path else file


def is_flex_file(path: str) -> bool:
    return PurePosixPath(path).name.lower() in FLEX_FILES


def is_peak_list(member: Member) -> bool:
    return member.packed and b"<pklist" in member.head


def _acquisition_of(path: str) -> str:
    """The folder whose `fid` a processed file was made from."""
    return re.split("(?i)(?:^|/)pdata/", path.rpartition("/")[0] + "/")[0].rstrip("/")


class FlexFolders:
    """Holds the files of a folder until the walk has left it with a `fid` and its settings."""

    def __init__(self, limits: ReadLimits) -> None:
        self._open: dict[str, FlexFolder] = {}
        self._done: set[str] = set()
        self._last: FlexFolder | None = None
        self._with_fid: set[str] = set()
        self._peak_lists: dict[str, dict[str, bytes]] = {}
        self._held, self._most = 0, limits.file_bytes

    def add(self, member: Member) -> None:
        path, _, name = member.path.rpartition("/")
        if path in self._done and name.lower() != "fid":
            return
        content = member.content()
        self._last = self._open.setdefault(path, FlexFolder(path))
        self._last.files[name.lower()] = content
        if name.lower() == "fid":
            self._note_fid(path)
        self._hold(len(content))

    def defer(self, peak_list: Member) -> None:
        """Keep a peak list until the end, since its folder may yet turn out to have a `fid`."""
        folder = _acquisition_of(peak_list.path)
        content = b"" if folder in self._with_fid else peak_list.content()
        self._peak_lists.setdefault(folder, {})[peak_list.path] = content
        self._hold(len(content))

    def deferred(self) -> Iterator[tuple[str, bytes]]:
        """Each peak list's path and content, which is empty where there is a `fid` to read."""
        for peak_lists in self._peak_lists.values():
            yield from peak_lists.items()

    def _note_fid(self, folder: str) -> None:
        self._with_fid.add(folder)
        peak_lists = self._peak_lists.get(folder, {})
        self._held -= sum(map(len, peak_lists.values()))
        peak_lists.update(dict.fromkeys(peak_lists, b""))

    def _hold(self, size: int) -> None:
        self._held += size
        if self._held > 2 * self._most:
            raise UploadLimitError(
                "too many Bruker files stand apart from the rest of their folder (twice the limit "
                "`file_bytes`); pack the archive folder by folder"
            )

    def finished_before(self, path: str) -> Iterator[FlexFolder]:
        folder = self._last
        if not folder or "fid" not in folder.files or folder.settings is None:
            return
        if path.rpartition("/")[0] != folder.path:
            self._last = None
            self._done.add(folder.path)
            self._held -= sum(map(len, folder.files.values()))
            yield self._open.pop(folder.path)

    def remaining(self) -> Iterator[FlexFolder]:
        """Settings without a `fid` are no fault where the folder has a peak list."""
        for path, folder in self._open.items():
            if path in self._with_fid or path not in self._peak_lists:
                yield folder
