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
from tofpeak.formats.text.regular import parse_regular
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError

_BLOCK_BYTES = 2**20  # stays in the processor's cache
_SMALL_BLOCK_BYTES = 2**13  # so that one odd line slows only its neighbours
_MOST_WORDS = 50_000  # kept for each column; more than there can be spectra


def parse_body(text: bytes, layout: Layout, decimal: str) -> Table:
    body = _Body(text, layout, decimal)
    for large in _blocks(text, layout.start, layout.stop, _BLOCK_BYTES):
        if not body.add_regular(*large):
            for small in _blocks(text, *large, _SMALL_BLOCK_BYTES):
                if not body.add_regular(*small):
                    body.add_line_by_line(*small)
    return body.table()


def _blocks(text: bytes, start: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    while start < stop:
        end = text.find(b"\n", start + size, stop) + 1 or stop
        yield start, end
        start = end


class _Body:
    """The rows parsed so far, block by block."""

    def __init__(self, text: bytes, layout: Layout, decimal: str) -> None:
        self.text, self.layout, self.decimal = text, layout, decimal
        self.values = np.empty((layout.width, line_number(text, layout.stop)))
        self.first_rows, self.offsets = [0], [layout.start]
        self.words: list[dict[int, str]] = [{} for _ in range(layout.width)]
        self.restarts: dict[int, int] = {}  # the row after each interruption, and its offset
        self.header = {line.strip() for _, line in lines_from(text, 0, layout.start)}

    def add_regular(self, start: int, stop: int) -> bool:
        block = parse_regular(self.text[start:stop], self.layout, self.decimal)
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
        values = self.values[:, : self.first_rows[-1]]
        columns = [Column(n + 1, headings[n], one, self.words[n]) for n, one in enumerate(values)]
        table = Table(columns, self._place, list(self.restarts), is_text=True)
        if self.restarts:
            table.warnings.append(
                f"Passed over comments or headings in {counted(len(self.restarts), 'place')} among "
                f"the rows, first on line {line_number(self.text, min(self.restarts.values())):,}."
            )
        return table

    def _add(self, block: list[Floats], stop: int) -> None:
        first = self.first_rows[-1]
        for column, values in zip(self.values, block, strict=True):
            column[first : first + len(values)] = values
        self.first_rows.append(first + len(block[0]))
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
