"""Find the acquisitions in a folder: files, Bruker folders, and images with their companions."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from tofpeak_cli.client.files import BRUKER_FILES, COMPANIONS, companion_name, is_clutter
from tofpeak_cli.sidecars import SIDECAR_ENDING, is_sidecar, sidecar_names


@dataclass(frozen=True)
class Acquisition:
    """All paths are relative to the watched folder, with forward slashes on any system."""

    name: str
    files: tuple[str, ...]
    sidecars: tuple[str, ...] = ()
    """Its own, which go wherever it goes."""
    shared_sidecars: tuple[str, ...] = ()
    """Those of the folders above it, outermost first."""
    lacks: str | None = None
    is_bruker: bool = False

    def signature(self, root: Path) -> str:
        """Changes when a file does. A folder's sidecar is left out: editing it resends nothing.

        Each file is asked, because a listing on Windows is stale for one that is being written.
        """
        stats = (os.stat(f"{root}/{file}") for file in self.files + self.sidecars)  # noqa: PTH116
        return " ".join(f"{stat.st_ino}:{stat.st_size}:{stat.st_mtime_ns}" for stat in stats)


class Stamp(NamedTuple):
    inode: str = ""
    size: str = ""
    modified: str = ""


def stamp_of(signature: str) -> Stamp:
    """What a signature says of the acquisition's first file."""
    return Stamp(*signature.partition(" ")[0].split(":"))


def fits_any(globs: tuple[str, ...], path: str) -> bool:
    """A glob with a slash is for the whole path, and any other for the last name in it."""
    name = path.rpartition("/")[2]
    plain = (glob.lower().replace("\\", "/").strip("/") for glob in globs)
    return any(fnmatchcase((path if "/" in glob else name).lower(), glob) for glob in plain)


def signature_if_there(acquisition: Acquisition, root: Path) -> str | None:
    try:
        return acquisition.signature(root)
    except OSError:
        return None


@dataclass(frozen=True)
class Scanner:
    root: Path
    own_folders: tuple[Path, ...]
    ignore: tuple[str, ...]
    on_error: Callable[[str, OSError], None]

    def scan(self, prefix: str = "", shared: tuple[str, ...] = ()) -> Iterator[Acquisition]:
        try:
            files, folders = self._list(prefix)
        except OSError as error:
            self.on_error(prefix.rstrip("/") or str(self.root), error)
            return
        listing = _Listing(prefix, files, shared)
        if listing.find(*BRUKER_FILES):
            yield listing.bruker()
            if prefix:
                return  # the rest is processed data, which analysis programs rewrite
            folders = [folder for folder in folders if folder.lower() != "pdata"]
        yield from listing.single_files()
        for folder in folders:
            yield from self.scan(
                f"{prefix}{folder}/", shared + listing.find(folder + SIDECAR_ENDING)
            )

    def _list(self, prefix: str) -> tuple[list[str], list[str]]:
        files, folders = [], []
        with os.scandir(self.root / prefix) as entries:
            for entry in entries:
                if is_clutter(entry.name) or fits_any(self.ignore, prefix + entry.name):
                    continue
                if entry.is_file():
                    files.append(entry.name)
                elif entry.is_dir(follow_symlinks=False) and Path(entry) not in self.own_folders:
                    folders.append(entry.name)
        return sorted(files), sorted(folders)


class _Listing:
    """The files of one folder, found whatever their case."""

    def __init__(self, prefix: str, names: list[str], shared: tuple[str, ...]) -> None:
        self._prefix, self._names, self._shared = prefix, names, shared
        self._spellings = {name.lower(): name for name in names}

    def find(self, *names: str) -> tuple[str, ...]:
        found = (self._spellings.get(name.lower()) for name in names)
        return tuple(self._prefix + name for name in found if name)

    def bruker(self) -> Acquisition:
        lacks = "its fid" if not self.find("fid") else None
        lacks = lacks if self.find("acqu", "acqus") else "its acqu"
        name, files = self._prefix.rstrip("/") or "bruker", self.find(*BRUKER_FILES)
        return Acquisition(name, files, (), self._shared, lacks, is_bruker=True)

    def single_files(self) -> Iterator[Acquisition]:
        taken = {*BRUKER_FILES, *map(companion_name, self._names)}
        for name in self._names:
            if name.lower() not in taken and not is_sidecar(name):
                yield self._single(name)

    def _single(self, name: str) -> Acquisition:
        path, wanted, lacks = self._prefix + name, companion_name(name), None
        companions = self.find(wanted) if wanted else ()
        if name.lower().endswith(".imzml") and not companions:
            lacks = "its .ibd"
        elif name.lower().endswith(tuple(COMPANIONS.values())):
            lacks = "its image"
        sidecars = self.find(*sidecar_names(name))
        return Acquisition(path, (path, *companions), sidecars, self._shared, lacks)
