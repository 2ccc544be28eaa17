"""A digest of all the source that a kernel is compiled from."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ENGINE = Path(__file__).parents[1]
# `tofpeak.types` is plain data, which no kernel is made of.
_IMPORT = re.compile(rb"^from tofpeak\.(?!types)([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def source_digest(file: Path) -> bytes:
    """Of the file, and of each of the engine's that it imports, directly or not."""
    digests: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        if (path := waiting.pop()) not in digests:
            digests[path], imported = _read(path)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).digest()


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    source, imported = file.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        path = _ENGINE.joinpath(*module.decode().split("."))
        inside = (
            [path / name for name in re.findall(r"\w+", names.decode())] if path.is_dir() else []
        )
        imported += [each.with_suffix(".py") for each in inside or [path]]
    return hashlib.sha256(source).digest(), [path for path in imported if path.is_file()]
