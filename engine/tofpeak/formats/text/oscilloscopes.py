"""Oscilloscope exports whose layout is not that of a plain table under a header."""

import re
from dataclasses import replace

import numpy as np

from tofpeak.formats import metadata
from tofpeak.formats.table import Column, Table
from tofpeak.formats.text.lines import cells_of
from tofpeak.types.errors import InputError

_SIDE_HEADER = re.compile(rb'"?Record Length"?([,;\t])(?:[^,;\t\n]*\1){2}\s*"?[-+.0-9][^\n]*\1')
_SIDE_HEADER_LINES = 40
_CLOCK_HEADER = re.compile(rb"(X([,;\t])[^\n]*)\2Start\2Increment[^\n]*\n(Sequence[^\n]*)")


def without_side_header(text: bytes) -> tuple[bytes, list[str]]:
    """Tektronix writes its settings in three columns to the left of the first rows.

    Returns the text without those columns, and the settings as `Key: value` lines.
    """
    if not (found := _SIDE_HEADER.match(text)):
        return text, []
    top = text[:8192].decode(errors="replace").split("\n")[:_SIDE_HEADER_LINES]
    settings = [": ".join(cells_of(line, found[1].decode())[:2]) for line in top]
    three_cells = rb"(?m)^(?:[^%b\n]*%b){3}" % (found[1], found[1])
    return re.sub(three_cells, b"", text), settings


def name_columns(table: Table) -> None:
    """For a text that had its header at the side, and so has no headings."""
    for column, heading in zip(table.columns[:2], ("Time (s)", "Amplitude"), strict=False):
        table.columns[column.number - 1] = replace(column, heading=heading)


def without_clock(text: bytes) -> tuple[bytes, tuple[float, float] | None]:
    """Rigol numbers its rows, and gives the first time and the step in a row of units."""
    if not (found := _CLOCK_HEADER.match(text)):
        return text, None
    names, units = (cells_of(found[n].decode(errors="replace"), found[2].decode()) for n in (1, 3))
    start, step = (metadata.number(cell) for cell in ["", "", *units][-2:])
    if start is None or step is None or step <= 0:
        raise InputError("line 2 must end with the Start and the Increment of the time axis")
    headings = ["Time (s)", *(f"{name} (V)" for name in names[1:])]
    return found[2].join(map(str.encode, headings)) + b"\n" + text[found.end() :], (start, step)


@np.errstate(all="ignore")
def set_clock(table: Table, start: float, step: float) -> None:
    table.columns[0] = Column(1, "Time (s)", start + step * table.columns[0].values)


def mark_segments(table: Table, fields: dict[str, str]) -> None:
    """LeCroy's sequence mode writes one trace below another: `Segments,3,SegmentSize,1002`."""
    found = re.fullmatch(r"\d+\W+SegmentSize\W+([1-9]\d{0,9})", fields.get("Segments", ""))
    if found:
        table.restarts += range(int(found[1]), len(table.columns[0].values), int(found[1]))
