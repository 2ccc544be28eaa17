"""Check an XML file in one streaming pass, before a reader that would trust it."""

import codecs
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from tofpeak.formats.decoding import marked_encoding
from tofpeak.formats.errors import quoted
from tofpeak.formats.limits import Budget
from tofpeak.formats.members import CHUNK_BYTES, Member
from tofpeak.formats.metadata import number
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError, LimitError

_DEEPEST = 64
_MOST_ELEMENTS = 1_000_000  # held in memory at once; a real spectrum has a hundred
_MOST_NAMES = 500
_OTHER_ENCODING = re.compile(rb"""(?i)<\?xml[^>]*encoding\s*=\s*["'](?!utf-?8)""")
_AS_WINDOWS = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(0x80, 0x100)}
_MENDED = (
    "The file should be UTF-8 but holds bytes that are not. They were read as Windows-1252, which "
    "can only affect names and remarks."
)


@dataclass
class Outline:
    first: dict[str, dict[str, str]] = field(default_factory=dict)
    """The attributes of the first element of each name."""
    fault: InputError | None = None
    """Why the XML breaks off, if it does. What comes before may still be read."""
    warnings: tuple[str, ...] = ()


def safe_parser() -> expat.XMLParserType:
    """A parser that refuses a DOCTYPE, the only place where entities can be declared."""

    def refuse(*_: Any) -> None:
        raise InputError("the XML has a DOCTYPE, which could declare entities; remove it")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    return parser


@contextmanager
def vetted(member: Member, record: str) -> Iterator[tuple[IO[bytes], Outline]]:
    """The file, unless it has entities or a `record` element too large to hold in memory."""
    scan, mender = _Scan(record, member.budget), _Mender(member.head)

    def inspect(chunk: bytes) -> None:
        if mended := mender.mend(chunk):
            scan.feed(mended)

    with member.file(inspect) as file:
        scan.feed(b"")
        if not mender.was_needed:
            yield file, scan.found
            return
        scan.found.warnings, mender = (_MENDED,), _Mender(member.head)
        with tempfile.TemporaryFile() as copy:
            copy.writelines(map(mender.mend, iter(lambda: file.read(CHUNK_BYTES), b"")))
            copy.seek(0)
            yield copy, scan.found


def parse_tree(member: Member) -> tuple[ElementTree.Element, tuple[str, ...]]:
    """A small document's root, with its tags free of namespaces, and any warnings."""
    with vetted(member, record="") as (file, found):
        if found.fault:
            raise found.fault
        try:
            root = ElementTree.parse(file).getroot()
        except ElementTree.ParseError as error:
            raise InputError(f"the XML is damaged: {error}") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root, found.warnings


def numbers_of(peaks: Sequence[ElementTree.Element], *names: str) -> Floats:
    """Each peak's value in an attribute or a child of one of these names, or else NaN."""
    values = np.full(len(peaks), np.nan)
    for row, peak in enumerate(peaks):
        texts = ((peak.get(name) or peak.findtext(name, "")).strip() for name in names)
        if (text := next(filter(None, texts), "")).lower() in ("", "nan", "none"):
            continue
        if (value := number(text)) is None:
            raise InputError(f"the {names[0]} of peak {row + 1:,} is {quoted(text)}, not a number")
        values[row] = value
    return values


class _Mender:
    """Windows programs write names in their own code page into files that declare UTF-8."""

    def __init__(self, head: bytes) -> None:
        self.was_needed = False
        is_wide = marked_encoding(head) not in (None, "utf-8-sig")
        self._is_utf8 = not is_wide and not _OTHER_ENCODING.search(head)
        self._decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")

    def mend(self, chunk: bytes) -> bytes:
        if not self._is_utf8:
            return chunk
        text = self._decoder.decode(chunk)
        try:
            return text.encode()
        except UnicodeEncodeError:
            self.was_needed = True
            return text.translate(_AS_WINDOWS).encode()


class _Scan:
    def __init__(self, record: str, budget: Budget) -> None:
        self.record, self.budget, self.found = record, budget, Outline()
        self.depth = self.open_records = self.records = self.fed = self.freed_at = 0
        self.elements = [0, 0]  # outside any record, and inside the present one
        self.parser = safe_parser()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end

    def feed(self, chunk: bytes) -> None:
        """An empty chunk ends the file."""
        try:
            if not self.found.fault:
                self.parser.Parse(chunk, not chunk)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:
            self.found.fault = InputError(f"the XML is damaged or cut short: {error}")
        self.fed += len(chunk)
        if self.fed - self.freed_at > self.budget.limits.file_bytes:
            raise LimitError(
                f"one part of the XML is larger than {self.budget.limits.file_bytes:,} bytes (the "
                "limit `file_bytes`); export fewer points"
            )

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if len(self.found.first) < _MOST_NAMES:
            self.found.first.setdefault(name, attributes)
        if name == self.record:
            self.open_records, self.records = self.open_records + 1, self.records + 1
            self.budget.check("spectra", self.records)
        self.depth += 1
        self.elements[self.open_records > 0] += 1
        if self.depth > _DEEPEST or sum(self.elements) > _MOST_ELEMENTS:
            raise LimitError("the XML has too many or too deeply nested elements to be a spectrum")

    def end(self, name: str) -> None:
        self.depth -= 1
        if name.rpartition(":")[2] == self.record:
            self.open_records -= 1
            if not self.open_records:
                self.elements[1], self.freed_at = 0, self.parser.CurrentByteIndex
