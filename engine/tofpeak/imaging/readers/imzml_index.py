"""The XML half of imzML: where each pixel's two arrays lie in the `.ibd`, and in what form.

The text runs to kilobytes a pixel and nearly repeats itself. So one spectrum element is parsed as
XML and turned into a pattern, which reads the numbers of all that have the same structure.
Terms are known by accession, since writers misspell their names.
"""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, NamedTuple, TypeAlias
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from tofpeak.formats.decoding import decode_text, marked_encoding
from tofpeak.formats.errors import quoted
from tofpeak.formats.xml_safety import safe_parser
from tofpeak.imaging.limits import MAX_PIXELS
from tofpeak.types.base import Ints, Progress
from tofpeak.types.errors import InputError, LimitError

Terms: TypeAlias = dict[str, tuple[str, str]]
"""The name and the value of each cvParam, by accession."""

_CHUNK = 1 << 22  # also the most that the header, or one spectrum element, may take
_MOST_PATTERNS = 8  # past this, elements of yet another structure are parsed one by one
_POSITION = {"IMS:1000050": "position x", "IMS:1000051": "position y"}
_PLACE = {"IMS:1000102": "external offset", "IMS:1000103": "external array length"}
_Z, _ENCODED_LENGTH, _ZLIB, _PLAIN = "IMS:1000052", "IMS:1000104", "MS:1000574", "MS:1000576"
_ARRAYS = {"MS:1000514": "m/z array", "MS:1000515": "intensity array"}
_TYPES = {
    "MS:1000519": "<i4", "MS:1000520": "<f2", "MS:1000521": "<f4", "MS:1000522": "<i8",
    "MS:1000523": "<f8", "IMS:1000141": "<i4", "IMS:1000142": "<i8", "IMS:1100000": "i1",
    "IMS:1100001": "<i2",
}  # fmt: skip
_VARYING = re.compile(rb"""\s(?:value|id|index|spotID|\w*Length)\s*=\s*(?:"([^"<]*)"|'([^'<]*)')""")
_FILLER = re.compile(rb"(?:\s+|<!--.*?-->)*", re.DOTALL)
_LIST_START, _ELEMENT_END = re.compile(rb"<spectrumList\b[^>]*>"), re.compile(rb"</spectrum\s*>")


class Encoding(NamedTuple):
    dtype: str
    zlib: bool


@dataclass(frozen=True, eq=False)
class Index:
    """A row for each spectrum. `arrays[spectrum, m/z or intensity]` is offset, length and bytes.

    Bytes are −1 where the file does not say. `kind` picks each row's pair of `encodings`.
    """

    terms: Terms
    position: Ints
    arrays: Ints
    kind: Ints
    encodings: list[tuple[Encoding, Encoding]]


class _Spectrum(NamedTuple):
    numbers: list[str]
    encodings: tuple[Encoding, Encoding]
    terms: Terms


@dataclass(frozen=True)
class _Pattern:
    """Reads an element's numbers: each is a captured group, or a constant that follows them."""

    regex: re.Pattern[bytes]
    constants: tuple[bytes, ...]
    order: list[int]
    kind: int


@dataclass(eq=False)
class _Scanner:
    groups: dict[str, Terms]
    terms: Terms
    patterns: list[_Pattern] = field(default_factory=list)
    encodings: dict[tuple[Encoding, Encoding], int] = field(default_factory=dict)
    blocks: list[Ints] = field(default_factory=list)
    count: int = 0

    def scan(self, text: bytes, at: int) -> int:
        """Read the whole elements from `at` on, and return where they end."""
        rows: list[Sequence[bytes | str | int]] = []
        while True:
            for pattern in self.patterns:
                if match := pattern.regex.match(text, at):
                    values = match.groups() + pattern.constants
                    rows.append([pattern.kind, *[values[n] for n in pattern.order]])
                    at = match.end()
                    break
            else:
                at = _FILLER.match(text, at).end()  # type: ignore[union-attr]
                if text.startswith(b"</", at) or not (end := _ELEMENT_END.search(text, at)):
                    break
                rows.append(self._learn(text[at : end.end()], self.count + len(rows) + 1))
                at = end.end()
        self.blocks.append(_whole_numbers(rows, self.count))
        self.count += len(rows)
        return at

    def _learn(self, element: bytes, number: int) -> list[str | int]:
        spectrum = _describe(element, self.groups, number)
        self.terms = spectrum.terms | self.terms
        kind = self.encodings.setdefault(spectrum.encodings, len(self.encodings))
        if len(self.patterns) < _MOST_PATTERNS and len(element) < 20_000:
            self.patterns.append(_pattern(element, self.groups, kind))
        return [kind, *spectrum.numbers]


def read_index(file: IO[bytes], progress: Progress) -> Index:
    chunks = _chunks(file, progress)
    text = next(chunks, b"")
    if not (start := _LIST_START.search(text)):
        raise InputError("the imzML has no list of spectra in its first 4 MiB; it is cut short")
    scanner = _Scanner(*_read_header(text[: start.start()]))
    text = text[scanner.scan(text, start.end()) :]
    while not text.startswith(b"</spectrumList"):
        if start[0].endswith(b"/>"):
            break
        if len(text) > _CHUNK or not (chunk := next(chunks, b"")):
            raise InputError(
                f"the imzML is cut short or damaged after spectrum {scanner.count:,}; send it again"
            )
        text += chunk
        text = text[scanner.scan(text, 0) :]
        if scanner.count > MAX_PIXELS:
            raise LimitError(f"the imzML has more than {MAX_PIXELS:,} spectra; split the image")
    if not scanner.count:
        raise InputError("the imzML lists no spectra; check the export")
    rows = np.concatenate(scanner.blocks)
    arrays = rows[:, 4:].reshape(-1, 2, 3)
    return Index(scanner.terms, rows[:, 1:4], arrays, rows[:, 0], list(scanner.encodings))


def _chunks(file: IO[bytes], progress: Progress) -> Iterator[bytes]:
    size = file.seek(0, 2)
    file.seek(0)
    chunk = file.read(_CHUNK)
    wide = (
        codecs.getincrementaldecoder(name)("replace") if (name := marked_encoding(chunk)) else None
    )
    while chunk:
        progress(file.tell() / size)
        yield wide.decode(chunk).encode() if wide else chunk
        chunk = file.read(_CHUNK)


def _read_header(header: bytes) -> tuple[dict[str, Terms], Terms]:
    """The groups of terms by id, and the terms that describe the whole file."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode_text(header))
    parser: ElementTree.XMLPullParser[ElementTree.Element] = ElementTree.XMLPullParser(["start"])
    try:
        safe_parser().Parse(text, False)
        parser.feed(text)
        elements = [event[-1] for event in parser.read_events()]
    except (ElementTree.ParseError, expat.ExpatError) as error:
        raise InputError(f"the imzML's header is not valid XML: {error}") from error
    groups, terms = dict[str, Terms](), Terms()
    for element in elements:
        assert isinstance(element, ElementTree.Element)
        if element.tag.endswith("referenceableParamGroup"):
            groups[element.get("id", "")] = _terms(element, {})
        elif element.tag.endswith(("fileContent", "scanSettings")):
            terms |= _terms(element, groups)
    return groups, terms


def _terms(parent: ElementTree.Element, groups: dict[str, Terms]) -> Terms:
    terms = Terms()
    for element in parent.iter():
        if element.tag.endswith("referenceableParamGroupRef"):
            terms = groups.get(element.get("ref", ""), {}) | terms
        elif element.tag.endswith("cvParam"):
            terms[element.get("accession", "")] = element.get("name", ""), element.get("value", "")
    return terms


def _describe(element: bytes, groups: dict[str, Terms], number: int) -> _Spectrum:
    try:
        if not element.startswith(b"<spectrum"):
            raise ElementTree.ParseError("it does not start with <spectrum>")
        root = ElementTree.fromstring(decode_text(element))
        terms = _terms(root, groups)
        numbers = [*_values(terms, _POSITION), terms.get(_Z, ("", "1"))[1]]
        arrays = [_terms(array, groups) for array in root.iter("binaryDataArray")]
        first, second = (_array(arrays, accession) for accession in _ARRAYS)
        for array in (first, second):
            numbers += [*_values(array, _PLACE), array.get(_ENCODED_LENGTH, ("", "-1"))[1]]
        return _Spectrum(numbers, (_encoding(first), _encoding(second)), terms)
    except (ElementTree.ParseError, InputError) as error:
        raise InputError(f"spectrum {number:,} of the imzML cannot be read: {error}") from error


def _values(terms: Terms, wanted: dict[str, str]) -> list[str]:
    for accession, name in wanted.items():
        if accession not in terms:
            raise InputError(f"it has no {name} ({accession}), as a pixel of an image must")
    return [terms[accession][1] for accession in wanted]


def _array(arrays: list[Terms], accession: str) -> Terms:
    for terms in arrays:
        if accession in terms:
            return terms
    raise InputError(f"it has no {_ARRAYS[accession]} ({accession})")


def _encoding(terms: Terms) -> Encoding:
    for accession, (name, _) in terms.items():
        if accession not in (_ZLIB, _PLAIN) and re.search("(?i)compression|numpress", name):
            raise InputError(f"{quoted(name)} is not supported; export with zlib or uncompressed")
    for accession, dtype in _TYPES.items():
        if accession in terms:
            return Encoding(dtype, _ZLIB in terms)
    raise InputError("an array does not state a known type of number, such as 32-bit float")


def _pattern(element: bytes, groups: dict[str, Terms], kind: int) -> _Pattern:
    """Put `@n` for the nth varying value and parse that, to see which value means what."""
    spans = [match.span(match.lastindex or 0) for match in _VARYING.finditer(element)]
    edges = [0, *(edge for span in spans for edge in span), len(element)]
    fixed = [element[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True)]
    marked = b"".join(text + b"@%d" % n for n, text in enumerate(fixed[:-1])) + fixed[-1]
    numbers = _describe(marked, groups, 0).numbers
    wanted = [f"@{n}" for n in range(len(spans)) if f"@{n}" in numbers]
    constants = [number for number in numbers if number not in wanted]
    regex = rb"\s*"
    for n, text in enumerate(fixed[:-1]):
        value = b"[^%c]*+" % text[-1]
        regex += re.escape(text) + (b"(%s)" % value if f"@{n}" in wanted else value)
    order = [(wanted + constants).index(number) for number in numbers]
    encoded = tuple(constant.encode() for constant in constants)
    return _Pattern(re.compile(regex + re.escape(fixed[-1])), encoded, order, kind)


def _whole_numbers(rows: list[Sequence[bytes | str | int]], before: int) -> Ints:
    """Through floats, because some writers give an offset as `1.156e+09`."""
    values = np.empty((len(rows), 10))
    for n, row in enumerate(rows):
        try:
            values[n] = list(map(float, row))
        except ValueError:
            values[n] = np.nan
    if (wrong := ~((np.abs(values) < 2**53) & (values == values.round())).all(axis=1)).any():
        raise InputError(
            f"spectrum {before + wrong.argmax() + 1:,} of the imzML has a position, offset or "
            "length that is not a whole number"
        )
    return values.astype(np.int64)
