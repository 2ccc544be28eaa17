"""The fast way through rows that are nothing but numbers, by NumPy's or pyarrow's CSV reader."""

from contextlib import suppress

import numpy as np

from tofpeak.formats.text.layout import Layout
from tofpeak.types.base import Floats

_WIDEST = 5000  # columns; pyarrow sets memory aside for each
# pyarrow reads faster, but importing it takes as long as NumPy needs for this much text.
_WORTH_PYARROW = 2**20

_bytes_parsed = 0


def parse_regular(lines: bytes, layout: Layout, decimal: str) -> list[Floats] | None:
    """The columns, if every row has the same cells and each is a finite number."""
    global _bytes_parsed
    separator, thousands = (layout.separator or "\t").encode(), b"," if decimal == "." else b"."
    if layout.separator == " ":
        lines = _single_spaced(lines)
    if thousands != separator and thousands in lines and _marks_thousands(lines, ord(thousands)):
        lines = lines.replace(thousands, b"")
    count = lines.count(separator, 0, max(lines.find(b"\n"), 0) or len(lines)) + 1
    if not layout.width <= count <= _WIDEST or separator == decimal.encode():
        return None
    _bytes_parsed += len(lines)
    if _bytes_parsed < _WORTH_PYARROW and count == layout.width and lines.strip():
        with suppress(ValueError):
            return _by_numpy(lines, separator.decode(), decimal)
    return _by_pyarrow(lines, separator.decode(), decimal, count, layout.width)


def _by_numpy(lines: bytes, separator: str, decimal: str) -> list[Floats] | None:
    """Raises ValueError for rows that pyarrow may still take, such as those with an empty cell."""
    text = lines.decode("ascii")
    if decimal == ",":  # swapped, so that a stray point does not pass for a decimal mark
        text = text.translate(str.maketrans(",.", ".,"))
    rows = np.loadtxt(text.split("\n"), delimiter=separator, comments=None, ndmin=2)
    return list(rows.T) if np.isfinite(rows).all() else None


def _by_pyarrow(
    lines: bytes, separator: str, decimal: str, count: int, width: int
) -> list[Floats] | None:
    """Read `width` columns of numbers. Any more of the `count` must be empty."""
    import pyarrow
    from pyarrow import csv

    types = {str(n): pyarrow.float64() if n < width else pyarrow.null() for n in range(count)}
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(lines),
            csv.ReadOptions(column_names=list(types), use_threads=False, block_size=len(lines) + 1),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=types, decimal_point=decimal, null_values=[""]),
            memory_pool=pyarrow.system_memory_pool(),
        )
    except pyarrow.ArrowInvalid:
        return None
    columns = [(cells.to_numpy(), cells.null_count) for cells in table.columns[:width]]
    filled = [values for values, blanks in columns if blanks < len(values)]
    regular = filled and all(np.isfinite(values).all() for values in filled)
    return [values for values, _ in columns] if regular else None


def _single_spaced(lines: bytes) -> bytes:
    """Take out the padding, which leaves one blank between cells."""
    codes = np.frombuffer(lines, np.uint8)
    kept = codes != ord(" ")
    kept[1:] |= codes[:-1] > ord(" ")
    return bytes((codes * kept).data).translate(None, b"\x00")  # faster than a mask


def _marks_thousands(lines: bytes, mark: int) -> bool:
    """Whether every mark stands as in 12,345,678, so that nothing is lost by dropping them."""
    codes = np.frombuffer(b"    " + lines + b"    ", np.uint8)
    at, digit = np.flatnonzero(codes == mark), (codes >= ord("0")) & (codes <= ord("9"))
    three_after = digit[at + 1] & digit[at + 2] & digit[at + 3] & ~digit[at + 4]
    group = 1 + digit[at - 2] + (digit[at - 2] & digit[at - 3])
    before = codes[at - group - 1]
    leads = np.isin(before, list(b' \t\n;|"')) & (codes[at - group] != ord("0"))
    return bool((digit[at - 1] & three_after & (leads | (before == mark) & (group == 3))).all())
