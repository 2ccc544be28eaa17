"""Pair each Bruker `fid` with the `acqu` of its folder, in whatever order an archive has them."""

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


class FlexFolders:
    """Holds the files of a folder until the walk has left it with a `fid` and its settings."""

    def __init__(self, limits: ReadLimits) -> None:
        self._open: dict[str, FlexFolder] = {}
        self._done: set[str] = set()
        self._last: FlexFolder | None = None
        self._held, self._most = 0, limits.file_bytes

    def add(self, member: Member) -> None:
        path, _, name = member.path.rpartition("/")
        if path in self._done and name.lower() != "fid":
            return
        content = member.content()
        self._last = self._open.setdefault(path, FlexFolder(path))
        self._last.files[name.lower()] = content
        self._held += len(content)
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
        yield from self._open.values()
