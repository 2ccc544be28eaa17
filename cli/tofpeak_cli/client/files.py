"""Which files belong together, and which are no data at all."""

import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

BRUKER_FILES = ("acqu", "acqus", "fid")
COMPANIONS = {".imzml": ".ibd", ".grd": ".properties.txt"}
"""The ending of the file that goes with an image of each ending."""

_IMAGE_ENDINGS = (".imzml", ".bif6", ".grd")
_CLUTTER = re.compile(
    r"[.~$].*|.*(~|\.(tmp|temp|part|partial|filepart|crdownload|swp|lock|lck|lnk))"
    r"|thumbs\.db|desktop\.ini|__macosx|system volume information",
    re.IGNORECASE | re.DOTALL,
)


def is_clutter(name: str) -> bool:
    """Hidden and temporary files, and what file managers leave behind."""
    return _CLUTTER.fullmatch(name) is not None


def companion_name(name: str) -> str | None:
    """In lower case, since Windows programs spell endings as they like."""
    stem, dot, ending = name.lower().rpartition(".")
    return stem + COMPANIONS[dot + ending] if dot + ending in COMPANIONS else None


def holds_image(files: Iterable[Path]) -> bool:
    return any(name.lower().endswith(_IMAGE_ENDINGS) for file in files for name in _names(file))


def gather(path: Path) -> tuple[str, dict[str, Path]]:
    """What a user means by a path: a name for it, and its files by their names in the upload."""
    path = Path(os.path.abspath(path))  # noqa: PTH100  a link keeps its own name
    if path.name.lower() in BRUKER_FILES and path.is_file():
        path = path.parent
    if path.is_dir():
        return path.name, {file.relative_to(path.parent).as_posix(): file for file in _walk(path)}
    files = {path.name: path}
    if wanted := companion_name(path.name):
        files |= {file.name: file for file in path.parent.iterdir() if file.name.lower() == wanted}
    return path.name, files


def _walk(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if is_clutter(path.name):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _walk(path)


def _names(file: Path) -> list[str]:
    if file.suffix.lower() != ".zip":
        return [file.name]
    try:
        with zipfile.ZipFile(file) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return []  # the service will say what is wrong with it
