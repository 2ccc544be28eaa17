"""Parse the rows of a text: at once where they are regular, and else line by line."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import islice

import numpy as np

from tofpeak.formats.errors import counted, quoted
from tofpeak.formats.table import Column, Table
from tofpeak.formats.text.layout import Layout
from tofpeak.formats.text.lines import cells_of, is_comment, line_number, lines_from
from tofpeak.formats.text.numbers import is_number, to_number
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError

_BLOCK_BYTES = 2**16  # so that one odd line slows only its neighbours
_MOST_WORDS = 50_000  # kept for each column; more than there can be spectra
_WIDEST_REGULAR = 5000  # columns; pyarrow sets memory aside for each


def parse_body(text: bytes, layout: Layout, decimal: str) -> Table:
    body = _Body(text, layout, decimal)
    if not body.add_regular(layout.start, layout.stop):
        start = layout.start
        while start < layout.stop:
            stop = text.find(b"\n", start + _BLOCK_BYTES, layout.stop) + 1 or layout.stop
            if not body.add_regular(start, stop):
                body.add_line_by_line(start, stop)
            start = stop
    return body.table()


class _Body:
    """The rows parsed so far, block by block."""

    def __init__(self, text: bytes, layout: Layout, decimal: str) -> None:
        self.text, self.layout, self.decimal = text, layout, decimal
        self.blocks: list[list[Floats]] = []
        self.first_rows, self.offsets = [0], [layout.start]
        self.words: list[dict[int, str]] = [{} for _ in range(layout.width)]
        self.restarts: dict[int, int] = {}  # the row after each interruption, and its offset
        self.header = {line.strip() for _, line in lines_from(text, 0, layout.start)}

    def add_regular(self, start: int, stop: int) -> bool:
        block = _parse_regular(memoryview(self.text)[start:stop], self.layout, self.decimal)
        if block:
            self._add(block, stop)
        return bool(block)

    def add_line_by_line(self, start: int, stop: int) -> None:
        rows: list[list[float]] = []
        for offset, cells in self._lines(start, stop):
            row = self.first_rows[-1] + len(rows)
            if cells:
                rows.append([self._value(cell, row, n) for n, cell in enumerate(cells)])
            else:
                self.restarts.setdefault(row, offset)
        self._add(list(np.array(rows).reshape(-1, self.layout.width).T), stop)

    def table(self) -> Table:
        headings = [*self.layout.headings, *[""] * self.layout.width]
        parts = zip(*self.blocks, strict=True)
        values = (part[0] if len(part) == 1 else np.concatenate(part) for part in parts)
        columns = [Column(n + 1, headings[n], one, self.words[n]) for n, one in enumerate(values)]
        table = Table(columns, self._place, list(self.restarts), has_blanks=True)
        self.blocks.clear()
        if self.restarts:
            table.warnings.append(
                f"Passed over comments or headings in {counted(len(self.restarts), 'place')} among "
                f"the rows, first on line {line_number(self.text, min(self.restarts.values())):,}."
            )
        return table

    def _add(self, block: list[Floats], stop: int) -> None:
        self.blocks.append(block)
        self.first_rows.append(self.first_rows[-1] + len(block[0]))
        self.offsets.append(stop)

    def _value(self, cell: str, row: int, column: int) -> float:
        value = to_number(cell, self.decimal)
        if cell and math.isnan(value):
            words = self.words[column]
            if len(words) < _MOST_WORDS and cell[:200] != next(reversed(words.values()), ""):
                words[row] = cell[:200]
        return value

    def _lines(self, start: int, stop: int) -> Iterator[tuple[int, list[str]]]:
        """The cells of each row, and no cells for a comment or a repeated heading."""
        width = self.layout.width
        for offset, line in lines_from(self.text, start, stop):
            if not (cells := cells_of(line, self.layout.separator)):
                continue
            if not cells[0][:1].isdigit() and (is_comment(line) or line.strip() in self.header):
                yield offset, []
            elif any(map(is_number, cells[width:])):  # words there are a remark in the margin
                raise InputError(
                    f"line {line_number(self.text, offset):,} has {len(cells)} values where "
                    f"{width} are expected: {quoted(line)}; mend it, or set `separator`"
                )
            else:
                yield offset, cells[:width] + [""] * (width - len(cells))

    def _place(self, row: int) -> str:
        block = bisect_right(self.first_rows, row) - 1
        starts = (at for at, cells in self._lines(self.offsets[block], self.layout.stop) if cells)
        offset = next(islice(starts, row - self.first_rows[block], None), self.layout.stop)
        return f"line {line_number(self.text, offset):,}"


def _parse_regular(lines: memoryview, layout: Layout, decimal: str) -> list[Floats] | None:
    """The columns, if every row has the same cells and each is a plain finite number."""
    import pyarrow
    from pyarrow import csv

    body = _single_spaced(lines) if layout.separator == " " else lines
    separator = layout.separator or "\t"
    count = bytes(body[:1_000_000]).partition(b"\n")[0].count(separator.encode()) + 1
    if not layout.width <= count <= _WIDEST_REGULAR or separator == decimal:
        return None
    names = [str(n) for n in range(count)]
    types = dict.fromkeys(names, pyarrow.null()) | dict.fromkeys(names[: layout.width], "float64")
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(body),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=2**19),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=types, decimal_point=decimal, null_values=[""]),
            memory_pool=pyarrow.system_memory_pool(),
        )
    except pyarrow.ArrowInvalid:
        return None
    if not table.num_rows:
        return None
    columns = [
        np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in column.chunks])
        for column in table.columns[: layout.width]
    ]
    filled = [
        values
        for values, cells in zip(columns, table.columns, strict=False)
        if cells.null_count < len(cells)
    ]
    return columns if filled and all(np.isfinite(values).all() for values in filled) else None


def _single_spaced(body: memoryview) -> memoryview:
    """Take out the padding, which leaves one blank between cells."""
    codes, parts = np.frombuffer(body, np.uint8), []
    for start in range(0, len(codes), _BLOCK_BYTES):
        block = codes[start : start + _BLOCK_BYTES]
        kept = block != ord(" ")
        kept[0] |= start > 0 and codes[start - 1] > ord(" ")
        kept[1:] |= block[:-1] > ord(" ")
        parts.append((block * kept).tobytes().translate(None, b"\x00"))  # faster than a mask
    return memoryview(b"".join(parts))
