"""Tell an export from what else an instrument's folder holds, by its name and its two ends."""

import re
from itertools import pairwise
from pathlib import Path

_END_BYTES = 2**16
_FEWEST_ROWS = 3

_TABLES = {"csv", "tsv"}
_SPECTRA = {"mzml", "mzxml", "mgf", "msd", "imzml", "bif6"}
_CONTAINERS = {"grd", "npy", "npz", "xlsx", "zip", "tar", "tgz", "gz", "bz2", "xz"}
_CONTAINER_MARKS = (b"PK\x03\x04", b"\x1f\x8b", b"\x93NUMPY")
_LOG = re.compile(r"\.log(\.\d+)?(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)

_ROOTS = rb"(?:\w+:)?(?:indexedmzML|mzML|mzXML|msRun|mSD|mMassDoc|pklist)\b"
_BEGINS = re.compile(rb"(?im)<%b|^\W*BEGIN IONS" % _ROOTS)
_ENDS = re.compile(rb"(?i)(</%b>|END IONS)\W*\Z" % _ROOTS)
_OTHER_DATA = re.compile(rb'(?i)\A\W*SOFH|\A\W*[\[{][\s\S]*("intens|\[\s*-?\d[\d.e+-]*\s*,)')
_AXIS = re.compile(rb"(?i)\b(m ?/ ?z|mz|mass|channel|tof)\b")
_SIGNAL = re.compile(rb"(?i)\b(intens|counts\b|abundance|height|area\b)")
_NUMBERS = re.compile(rb"""[-+.,;|"'\s]*\d[-+.,;|"'\s\deE]*""")
_SEPARATOR = re.compile(rb"[,;\t]")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def may_be_export(path: Path) -> bool:
    """Whether the service should be asked to read it."""
    ending = _ending(path)
    if _LOG.search(path.name):
        return False
    if ending in _SPECTRA | _CONTAINERS:
        return True
    head, tail = _ends(path)
    if ending in _TABLES and not _is_table(head):
        return True
    if _CONTROL.search(head):
        return not ending and head.startswith(_CONTAINER_MARKS)
    if _BEGINS.search(head) or _OTHER_DATA.search(head):
        return True
    if head.lstrip().startswith(b"<"):
        return False
    named = [_AXIS] if ending in _TABLES else [_AXIS, _SIGNAL]
    return _has_headings(head, *named) or _has_rows(head, tail)


def is_finished_export(path: Path) -> bool:
    """Whether a refused file is plainly an export, and shows no sign that more is to come."""
    ending, (head, tail) = _ending(path), _ends(path)
    if _BEGINS.search(head) or head.lstrip().startswith(b"<?xml"):
        return bool(_ENDS.search(tail))
    if _has_headings(head, _AXIS, _SIGNAL):  # a wide table of words is a report
        return _has_rows(head, tail) or all(len(_SEPARATOR.findall(x)) < 3 for x in _lines(head))
    return ending in _SPECTRA or (ending in _TABLES and not _is_table(head))


def _is_table(head: bytes) -> bool:
    """A table may be a log or a list of samples. A CSV file that is none is a failed export."""
    return bool(_SEPARATOR.search(head)) and not _CONTROL.search(head)


def _ending(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def _ends(path: Path) -> tuple[bytes, bytes]:
    with path.open("rb") as file:
        head = file.read(_END_BYTES)
        file.seek(max(0, file.seek(0, 2) - _END_BYTES))
        tail = file.read(_END_BYTES)
    if _is_wide_text(head):
        head, tail = head.replace(b"\x00", b""), tail.replace(b"\x00", b"")
    return head.lstrip(b"\xef\xbb\xbf\xff\xfe").rstrip(b"\x00"), tail


def _is_wide_text(head: bytes) -> bool:
    halves = head[0::2], head[1::2]
    return any(half.count(0) > 0.9 * len(half) for half in halves)


def _lines(text: bytes) -> list[bytes]:
    return [line[:2000] for line in text.splitlines() if line.strip()]


def _has_headings(head: bytes, *words: re.Pattern[bytes]) -> bool:
    """A line has all the words, and the next has a cell that starts as a number does."""
    return any(
        all(word.search(line) for word in words) and re.search(rb"(^|[,;\t])\W*\d", following)
        for line, following in pairwise(_lines(head))
    )


def _has_rows(head: bytes, tail: bytes) -> bool:
    for lines in (_lines(head), _lines(tail)):
        rows = sum(_NUMBERS.fullmatch(line) is not None for line in lines)
        if lines and rows >= min(_FEWEST_ROWS, len(lines)):
            return True
    return False
