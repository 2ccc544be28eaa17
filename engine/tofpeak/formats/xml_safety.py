"""Check an XML file in one streaming pass, before a reader that would trust it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any
from xml.parsers import expat

from tofpeak.formats.limits import Budget
from tofpeak.formats.members import Member
from tofpeak.types.errors import InputError, LimitError

_DEEPEST = 64
_MOST_ELEMENTS = 1_000_000  # held in memory at once; a real spectrum has a hundred
_MOST_NAMES = 500


@dataclass
class Outline:
    first: dict[str, dict[str, str]] = field(default_factory=dict)
    """The attributes of the first element of each name."""
    fault: InputError | None = None
    """Why the XML breaks off, if it does. What comes before may still be read."""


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
    scan = _Scan(record, member.budget)
    with member.file(scan.feed) as file:
        scan.feed(b"")
        yield file, scan.found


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
