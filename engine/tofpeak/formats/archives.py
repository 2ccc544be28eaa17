"""Walk the files of an upload: a plain file, a folder, or archives within archives.

Nothing is ever unpacked under its own name and no link is followed, so no path in an archive
can reach the file system.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import stat
import struct
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

from tofpeak.formats.errors import UploadLimitError
from tofpeak.formats.limits import Budget
from tofpeak.formats.members import DAMAGE, Member, Readable, damaged
from tofpeak.formats.metadata import printable
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.reading import Failure, ReadLimits, Skip

Source: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]
Entry: TypeAlias = Member | Failure | Skip

DEEPEST = 5  # a gzipped file in a tar.gz in a zip is 4 deep
_LONGEST_PATH = 1024
_TAR_HEADER_BYTES = 2**20  # tarfile loads a long name or a pax header whole
_ZIP_ENTRY_BYTES = 400  # of the central directory, which zipfile loads whole
_COMPRESSIONS: dict[bytes, Callable[[Any], Readable]] = {
    b"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream, mode="rb"),
    b"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$|\.git/|~\$)")
_LINK = "a link or a special file, which is never followed"


def walk(source: Source, name: str = "", limits: ReadLimits | None = None) -> Iterator[Entry]:
    """Give each file of the upload in turn, with compression and archives taken off.

    A damaged member is a `Failure`, and clutter or a link a `Skip`. A fault of the outermost
    file raises `InputError`. Workbooks and `.npz` files are given whole, though they are zips.
    """
    budget = Budget(limits or ReadLimits())
    if isinstance(source, str | os.PathLike):
        yield from _walk_path(Path(source), name, budget)
    elif isinstance(source, bytes | bytearray | memoryview):
        yield from _walk_file(io.BytesIO(source), name, budget, packed=False)
    else:
        yield from _walk_file(source, name, budget, packed=False)


def safe_path(path: str) -> str:
    """A member's path as a label: forward slashes, and no root, drive or step upwards."""
    parts = re.sub(r"^[A-Za-z]:(?=[/\\])", "", printable(path)).replace("\\", "/").split("/")
    return "/".join(part for part in parts if part not in ("", ".", ".."))[-_LONGEST_PATH:]


def _walk_path(path: Path, name: str, budget: Budget) -> Iterator[Entry]:
    if path.is_dir():
        yield from _walk_folder(path, budget)
        return
    with _open(path) as file:
        yield from _walk_file(file, name or path.name, budget, packed=False)


def _open(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"cannot open {printable(str(path))}: {error.strerror}") from error


def _walk_file(file: IO[bytes], name: str, budget: Budget, *, packed: bool) -> Iterator[Entry]:
    if hasattr(file, "seekable") and file.seekable() and file.tell() == 0:
        file.seek(0, 2)
        budget.spend("upload_bytes", file.tell())
        file.seek(0)
        member = Member.of_file(safe_path(name), file, budget, packed=packed)
    else:
        member = Member(safe_path(name), file, budget, packed=packed, cost="upload_bytes")
    yield from _unpack(member, 0)


def _walk_folder(root: Path, budget: Budget) -> Iterator[Entry]:
    def entries(path: Path, name: str) -> Iterator[Entry]:
        with _open(path) as file:
            yield from _walk_file(file, name, budget, packed=True)

    for folder, folders, files in os.walk(root):
        folders.sort()
        links = [name for name in folders if Path(folder, name).is_symlink()]
        budget.spend("members", len(folders) + len(files))
        for path in (Path(folder, name) for name in sorted(files + links)):
            name = safe_path(path.relative_to(root).as_posix())
            regular = path.is_file() and not path.is_symlink()
            yield from _screened(name, regular, entries(path, name))


def _screened(name: str, regular: bool, entries: Iterator[Entry]) -> Iterator[Entry]:
    """Pass over clutter and links, and keep one member's fault from ending the walk."""
    if _CLUTTER.search(name):
        yield Skip(name=name, reason="a file that an operating system or a tool keeps for itself")
    elif not regular:
        yield Skip(name=name, reason=_LINK)
    else:
        try:
            yield from entries
        except UploadLimitError:
            raise
        except InputError as error:
            yield Failure(name=name, reason=str(error))


def _unpack(member: Member, depth: int) -> Iterator[Entry]:
    if depth > DEEPEST:
        raise LimitError(f"archives are nested more than {DEEPEST} deep; unpack them first")
    for signature, decompressor in _COMPRESSIONS.items():
        if re.match(signature, member.head):
            path = re.sub(r"(?i)\.(gz|bz2|xz)$", "", member.path)
            yield from _unpack_stream(path, decompressor(member), member, depth, member.packed)
            return
    if member.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from _walk_zip(member, depth)
    elif _is_tar(member.head):
        yield from _walk_tar(member, depth)
    else:
        yield member


def _unpack_stream(
    path: str, stream: Readable, outer: Member, depth: int, packed: bool, *, counted: bool = True
) -> Iterator[Entry]:
    cost = "expanded_bytes" if counted else None
    yield from _unpack(Member(path, stream, outer.budget, packed=packed, cost=cost), depth + 1)


def _inner_path(archive: Member, path: str) -> str:
    """An archive within an archive stands as a folder."""
    folder = re.sub(r"(?i)\.(zip|tar|tgz)$", "", archive.path) if archive.packed else ""
    return safe_path(f"{folder}/{safe_path(path)}")


def _walk_zip(member: Member, depth: int) -> Iterator[Entry]:
    with member.file() as file, open_zip(file, member.budget) as archive:
        names = archive.namelist()
        if "[Content_Types].xml" in names or is_npz(names):
            member.rewind_to(file)
            yield member
            return
        member.budget.spend("members", len(names))
        for info in archive.infolist():
            if not info.filename.endswith(("/", "\\")):
                path = _inner_path(member, _zip_name(info))
                regular = not stat.S_ISLNK(info.external_attr >> 16)
                yield from _screened(path, regular, _zip_member(archive, info, path, member, depth))


def open_zip(file: IO[bytes], budget: Budget) -> zipfile.ZipFile:
    """Open a zip whose directory and declared sizes are within the limits."""
    file.seek(0, 2)
    file.seek(max(0, file.tell() - 66_000))  # the end record, and a comment of up to 64 KiB
    tail = file.read()
    for signature, layout in ((b"PK\x05\x06", "<12xI"), (b"PK\x06\x06", "<40xQ")):
        record = tail[tail.rfind(signature) :]
        if record.startswith(signature) and len(record) >= struct.calcsize(layout):
            budget.check("members", struct.unpack_from(layout, record)[0] // _ZIP_ENTRY_BYTES)
    try:
        archive = zipfile.ZipFile(file)
    except (*DAMAGE, ValueError, NotImplementedError, OverflowError, OSError) as error:
        raise damaged(error) from error
    budget.check("members", len(archive.infolist()))
    budget.check("expanded_bytes", sum(info.file_size for info in archive.infolist()))
    return archive


def open_zip_member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    if info.flag_bits & 1:
        raise InputError("the file is encrypted; pack it again without a password")
    # zipfile inflates these two without a bound on the output, which no limit could catch.
    if info.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        raise InputError("the file is packed with bzip2 or LZMA; zip it with the usual deflate")
    try:
        return archive.open(info)
    except NotImplementedError as error:
        raise InputError(f"{error}; zip the file with the usual deflate") from error
    except (*DAMAGE, ValueError, OverflowError, OSError) as error:
        raise damaged(error) from error


def _zip_member(
    archive: zipfile.ZipFile, info: zipfile.ZipInfo, path: str, outer: Member, depth: int
) -> Iterator[Entry]:
    with open_zip_member(archive, info) as stream:
        yield from _unpack_stream(path, stream, outer, depth, True)


def _zip_name(info: zipfile.ZipInfo) -> str:
    """macOS and many Unix tools write UTF-8 names without saying so."""
    try:
        return info.filename if info.flag_bits & 0x800 else info.filename.encode("cp437").decode()
    except UnicodeError:
        return info.filename


def is_npz(names: list[str]) -> bool:
    return bool(names) and all(name.endswith(".npy") and "/" not in name for name in names)


def _is_tar(head: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


class _TarStream:
    """Holds tarfile to an allowance while it reads headers, and sees how the archive ends."""

    def __init__(self, member: Member) -> None:
        self.member, self.allowance = member, _TAR_HEADER_BYTES
        self.last_block = b""

    def read(self, size: int) -> bytes:
        self.allowance -= size
        if self.allowance < 0:
            raise InputError("the archive is damaged: a member's header is longer than 1 MiB")
        self.last_block = self.member.read(size)
        return self.last_block


def _walk_tar(member: Member, depth: int) -> Iterator[Entry]:
    try:
        yield from _tar_members(member, depth)
        for _ in member.chunks():  # a gzip's checksum is only checked at its end
            pass
    except UploadLimitError:
        raise
    except InputError as error:
        yield Failure(name=member.path or "the archive", reason=str(error))
    except (*DAMAGE, ValueError, IndexError, RecursionError) as error:
        yield Failure(name=member.path or "the archive", reason=str(damaged(error)))


def _tar_members(member: Member, depth: int) -> Iterator[Entry]:
    stream: Any = _TarStream(member)
    with tarfile.open(fileobj=stream, mode="r|", bufsize=16 * tarfile.BLOCKSIZE) as archive:
        while info := archive.next():
            member.budget.spend("members")
            if not 0 <= info.size <= member.budget.limits.expanded_bytes:
                member.budget.check("expanded_bytes", info.size)
                raise damaged(ValueError("a member has a negative size"))
            stream.allowance = info.size + _TAR_HEADER_BYTES
            if not info.isdir():
                path = _inner_path(member, info.name)
                yield from _screened(path, info.isreg(), _tar_member(archive, info, member, depth))
        # tarfile takes a broken or missing header for the end of the archive.
        end = archive.offset % (16 * tarfile.BLOCKSIZE)
        if stream.last_block[end : end + tarfile.BLOCKSIZE] != bytes(tarfile.BLOCKSIZE):
            raise damaged(EOFError("it has no proper end, so files may be missing"))


def _tar_member(
    archive: tarfile.TarFile, info: tarfile.TarInfo, outer: Member, depth: int
) -> Iterator[Entry]:
    if stream := archive.extractfile(info):
        # The bytes of a tar were counted as they came, but the holes of a sparse file were not.
        path = _inner_path(outer, info.name)
        yield from _unpack_stream(path, stream, outer, depth, True, counted=info.issparse())
