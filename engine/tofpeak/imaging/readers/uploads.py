"""Sort the files of an upload: the image's own, its companions, and the rest."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Literal, TypeAlias

from tofpeak.formats.archives import Source, walk
from tofpeak.formats.decoding import decode_head
from tofpeak.formats.members import Member
from tofpeak.formats.numpy_files import SIGNATURE
from tofpeak.imaging.readers.ion_text import lists_pixels
from tofpeak.imaging.readers.iontof import BIF6_SIGNATURE
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.reading import Failure, ReadLimits

ImageSource: TypeAlias = Source | Mapping[str, Source]
"""One file or archive, or the parts of an image by their file names."""
Kind: TypeAlias = Literal["imzml", "bif6", "grd", "numpy", "text", "ibd", "properties"]

_READABLE = (
    "imzML with its .ibd, an event list as text, NumPy or .grd, a NumPy cube, .bif6, or a text "
    "file for each ion"
)
_MOST_FILES, _MOST_TEXTS = 16, 5000
_SPOOL_BYTES = 1 << 24
_NAMED = 10  # skipped files that a warning lists
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


@dataclass(frozen=True, eq=False)
class File:
    kind: Kind
    path: str
    content: IO[bytes]
    part: tuple[int, int] | None = None
    """Its start and size within `content`, where many share one open file."""

    def read(self, limits: ReadLimits) -> bytes:
        start, size = self.part or (0, self.content.seek(0, 2))
        if size > limits.file_bytes:
            raise LimitError(
                f"the text is larger than {limits.file_bytes:,} bytes (the limit `file_bytes`); "
                "save the events as a NumPy array or .grd"
            )
        self.content.seek(start)
        return self.content.read(size)


@dataclass(eq=False)
class Upload:
    files: list[File] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def of_kind(self, *kinds: Kind) -> list[File]:
        return [file for file in self.files if file.kind in kinds]

    def main_files(self) -> list[File]:
        """One file, or texts that may each hold an ion. A vendor's file wins over the others."""
        if self.failures:
            raise InputError("; ".join(self.failures[:3]))
        found = self.of_kind("imzml", "bif6", "grd") or self.of_kind("numpy", "text")
        if len(found) > 1 and any(file.kind != "text" for file in found):
            raise several_images(found)
        if found:
            return found
        if self.of_kind("ibd"):
            raise InputError("the .ibd came without its .imzML; send both, as two parts or a zip")
        raise InputError(f"the upload holds no image in a known format; send {_READABLE}")

    def warnings(self, main: list[File]) -> list[str]:
        unused = self.skipped + [f.path for f in self.of_kind("numpy", "text") if f not in main]
        if not unused:
            return []
        return [f"{len(unused):,} other files were skipped: {', '.join(unused[:_NAMED])}."]


def several_images(files: list[File]) -> InputError:
    names = ", ".join(file.path for file in files[:_NAMED])
    return InputError(f"the upload holds {len(files)} images ({names}); send one at a time")


def gather(source: ImageSource, name: str, limits: ReadLimits, stack: ExitStack) -> Upload:
    """The files stay open until `stack` closes."""
    upload, opened = Upload(), 0
    texts = stack.enter_context(tempfile.SpooledTemporaryFile(_SPOOL_BYTES))  # noqa: SIM115
    for part_name, part in _parts(source, name):
        for entry in walk(part, part_name, limits):
            if isinstance(entry, Failure):
                upload.failures.append(f"{entry.name}: {entry.reason}")
            elif not isinstance(entry, Member):
                upload.skipped.append(entry.name)
            elif (kind := _kind(entry)) is None:
                upload.skipped.append(entry.path)
            elif opened == _MOST_FILES or len(upload.files) == _MOST_TEXTS:
                raise InputError("the upload holds the files of many images; send one at a time")
            elif kind == "text":
                start = texts.tell()
                entry.copy_to(texts)
                upload.files.append(File(kind, entry.path, texts, (start, texts.tell() - start)))
            else:
                upload.files.append(File(kind, entry.path, _kept(entry, stack)))
                opened += 1
    return upload


def _parts(source: ImageSource, name: str) -> Iterator[tuple[str, Source]]:
    """A bare path also brings the companion that lies beside it."""
    if isinstance(source, Mapping):
        yield from source.items()
        return
    yield name, source
    if isinstance(source, str | os.PathLike) and not name:
        path = Path(source)
        endings = {".imzml": (".ibd", ".IBD"), ".grd": (".properties.txt",)}
        beside = (path.with_suffix(ending) for ending in endings.get(path.suffix.lower(), ()))
        if companion := next((other for other in beside if other.is_file()), None):
            yield "", companion


def _kind(member: Member) -> Kind | None:
    """By name where a format has no signature, and otherwise by content."""
    path, text = member.path.lower(), decode_head(member.head)
    endings: dict[str, Kind] = {".ibd": "ibd", ".grd": "grd", "properties.txt": "properties"}
    for ending, kind in endings.items():
        if path.endswith(ending):
            return kind
    if not member.head.strip():
        return None
    if member.head.startswith(BIF6_SIGNATURE):
        return "bif6"
    if member.head.startswith(SIGNATURE) or (member.head[:2] == b"PK" and b".npy" in member.head):
        return "numpy"
    if text.lstrip().startswith("<"):
        return "imzml" if "<mzML" in text and ("IMS" in text or path.endswith(".imzml")) else None
    if len(_BINARY.findall(text.rstrip("\x00"))) > 2:
        return None
    table = path.endswith((".csv", ".tsv"))
    return "text" if not member.packed or table or lists_pixels(text) else None


def _kept(member: Member, stack: ExitStack) -> IO[bytes]:
    """The content, beyond the walk's next step. A file on disk is not copied."""
    file = stack.enter_context(member.file())
    try:
        return stack.enter_context(os.fdopen(os.dup(file.fileno()), "rb"))
    except (OSError, AttributeError):
        return file
