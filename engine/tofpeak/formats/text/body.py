"""Parse the rows of a text: at once where they are regular, and else line by line."""

import math
from array import array
from collections.abc import Iterator
from itertools import islice

import numpy as np

from tofpeak.formats.errors import quoted
from tofpeak.formats.table import Column, Table
from tofpeak.formats.text.layout import Layout
from tofpeak.formats.text.lines import cells_of, is_comment, line_number, lines_from
from tofpeak.formats.text.numbers import is_number, to_number
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError

_MOST_WORDS = 50_000  # kept for each column; more than there can be spectra


def parse_body(text: bytes, layout: Layout, decimal: str) -> Table:
    values = _parse_regular(text, layout, decimal)
    if values is None:
        return _parse_line_by_line(text, layout, decimal)
    columns = [Column(n + 1, _heading(layout, n), column) for n, column in enumerate(values)]

    def place(row: int) -> str:
        offsets = (at for at, line in lines_from(text, layout.start) if line.strip(" "))
        return f"line {line_number(text, next(islice(offsets, row, None), len(text))):,}"

    return Table(columns, place)


def _heading(layout: Layout, column: int) -> str:
    return layout.headings[column] if column < len(layout.headings) else ""


def _parse_regular(text: bytes, layout: Layout, decimal: str) -> list[Floats] | None:
    """The columns, if every row has the same cells and each is a plain finite number."""
    import pyarrow  # type: ignore[import-untyped,unused-ignore]
    from pyarrow import csv

    body: bytes | memoryview = memoryview(text)[layout.start : layout.stop]
    if layout.separator == " ":
        body = _single_spaced(body)
    separator = layout.separator or "\t"
    count = bytes(body[:1_000_000]).partition(b"\n")[0].count(separator.encode()) + 1
    if count < layout.width or separator == decimal or count > 2 * layout.width + 100:
        return None
    names = [str(n) for n in range(count)]
    types = dict.fromkeys(names, pyarrow.null()) | dict.fromkeys(names[: layout.width], "float64")
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(body),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=2**22),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=types, decimal_point=decimal, null_values=[""]),
            memory_pool=pyarrow.system_memory_pool(),
        )
    except pyarrow.ArrowInvalid:
        return None
    columns = [
        np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in column.chunks])
        for column in table.columns[: layout.width]
    ]
    whole = all(np.isfinite(column).all() or np.isnan(column).all() for column in columns)
    return columns if whole else None


def _single_spaced(body: bytes | memoryview) -> bytes | memoryview:
    """Take out the padding, which leaves one blank between cells."""
    codes = np.frombuffer(body, np.uint8)
    blank = codes == ord(" ")
    blank[1:] &= codes[:-1] <= ord(" ")
    return codes[~blank].data if blank.any() else body


def _parse_line_by_line(text: bytes, layout: Layout, decimal: str) -> Table:
    values = [array("d") for _ in range(layout.width)]
    words: list[dict[int, str]] = [{} for _ in values]
    last_word = [""] * layout.width
    offsets = array("q")
    table = Table([], lambda row: f"line {line_number(text, offsets[row]):,}")
    for offset, cells in _rows(text, layout, table, offsets):
        cells += [""] * (layout.width - len(cells))
        for n, cell in enumerate(cells):
            value = to_number(cell, decimal)
            values[n].append(value)
            if cell and math.isnan(value) and cell != last_word[n] and len(words[n]) < _MOST_WORDS:
                words[n][len(offsets)] = last_word[n] = cell[:200]
        offsets.append(offset)
    for n, column in enumerate(values):
        table.columns.append(Column(n + 1, _heading(layout, n), np.array(column), words[n]))
    return table


def _rows(
    text: bytes, layout: Layout, table: Table, offsets: "array[int]"
) -> Iterator[tuple[int, list[str]]]:
    """The rows of data. Comments and repeated headings among them are noted in the table."""
    above = text[max(0, layout.start - 100_000) : layout.start].decode(errors="replace")
    header = {line.strip() for line in above.split("\n")}
    passed, first = 0, 0
    for offset, line in lines_from(text, layout.start, layout.stop):
        cells = cells_of(line, layout.separator)
        if not cells:
            continue
        if not is_number(cells[0]) and (is_comment(line) or line.strip() in header):
            passed, first = passed + 1, first or offset
            if table.restarts[-1:] != [len(offsets)]:
                table.restarts.append(len(offsets))
            continue
        if len(cells) > layout.width:
            if any(map(is_number, cells[layout.width :])):
                raise InputError(
                    f"line {line_number(text, offset):,} has {len(cells)} values where the other "
                    f"rows have {layout.width}: {quoted(line)}; mend it, or set `separator`"
                )
            del cells[layout.width :]  # a remark in the margin
        yield offset, cells
    if passed:
        table.warnings.append(
            f"{passed:,} lines of comments or repeated headings among the rows were passed over, "
            f"first line {line_number(text, first):,}."
        )
