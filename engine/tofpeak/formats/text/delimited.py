"""Read the spectra of a delimited text."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from tofpeak.formats.decoding import plain_lines
from tofpeak.formats.draft import Draft, Part
from tofpeak.formats.errors import NotSpectrumError, quoted
from tofpeak.formats.headings import role_of
from tofpeak.formats.limits import check_points
from tofpeak.formats.table import Table
from tofpeak.formats.tables.plausibility import DEPTH_PROFILE, seems
from tofpeak.formats.tables.tabular import table_spectra
from tofpeak.formats.text import oscilloscopes, phi
from tofpeak.formats.text.body import parse_body
from tofpeak.formats.text.decimal_mark import find_decimal_mark
from tofpeak.formats.text.layout import Layout, find_layout
from tofpeak.formats.text.lines import cells_of, is_comment, line_number, numbers_in
from tofpeak.formats.text.preamble import header_fields, header_metadata
from tofpeak.types.errors import InputError, LimitError
from tofpeak.types.reading import ReadLimits, ReadOptions

_WIDEST = 200_000  # columns, for a spectrum that runs along a row
_QUOTED_LINES = re.compile(
    rb'("[^"\n]*"\r?\n){0,9}("[-0-9.]+\.[0-9]+[,;\t][-0-9. ,;\teE]+"\r?\n){3}'
)
_IONTOF_PROFILE = re.compile(rb"(?is)\W*Profile\b.{0,200000}?\n\W*(Data Point|Sputter Time)")
_SPARE_LINES = 5000  # for a header, on top of the limit on points


def read_text(
    content: bytes, options: ReadOptions, limits: ReadLimits, *, may_be_empty: bool = False
) -> Iterator[Part]:
    """`may_be_empty` takes headings without rows for a spectrum in which nothing was counted."""
    text = plain_lines(content, options.encoding)
    if (nul := text.find(b"\x00")) >= 0:
        raise InputError(f"line {line_number(text, nul):,} holds a NUL byte; the file is damaged")
    if _QUOTED_LINES.match(text):  # a spreadsheet took each line for one cell, and saved it so
        text = text.replace(b'"', b"")
    if re.match(rb'[\s"]*SOFH', text):
        return _read_phi(text, options, limits)
    if may_be_empty and _is_headings_only(text):
        facts = {"format": "text"} | header_metadata(text.decode().split("\n"))
        return iter(
            [Draft(intensity=[], mz=[], metadata=facts, warnings=("The file has no rows.",))]
        )
    if options.axis_column is None and _IONTOF_PROFILE.match(text):
        raise seems(DEPTH_PROFILE)
    return _read_table(text, options, limits)


def _read_table(text: bytes, options: ReadOptions, limits: ReadLimits) -> Iterator[Part]:
    text, settings = oscilloscopes.without_side_header(text)
    text, clock = oscilloscopes.without_clock(text)
    table, layout = parse_table(text, options, limits)
    if settings:
        oscilloscopes.name_columns(table)
    if clock:
        oscilloscopes.set_clock(table, *clock)
    oscilloscopes.mark_segments(table, header_fields(layout.preamble))
    metadata = header_metadata(settings + layout.preamble)
    iontof = {"binning", "dead_time_corrected"} & metadata.keys() and len(table.columns) == 3
    return table_spectra(table, options, {"format": "iontof_text" if iontof else "text"} | metadata)


def _is_headings_only(text: bytes) -> bool:
    if len(text) > 10_000 or re.search(rb"(?m)^\W*[0-9]", text):
        return False
    roles = {
        role_of(cell) for cell in re.split("[\t;,]", text.decode().strip().rpartition("\n")[2])
    }
    return (
        "intensity" in roles and roles <= {"intensity", "mz", "channel", "time"} and len(roles) > 1
    )


def _read_phi(text: bytes, options: ReadOptions, limits: ReadLimits) -> Iterator[Part]:
    end = re.search(rb"EOFH[^\n]*", text)
    if end is None:
        raise InputError("the PHI header starts with SOFH but has no EOFH; the file is cut short")
    header = text[: end.start()].decode(errors="replace").split("\n")
    body = b"\n" * (len(header) - 1) + text[end.end() :]  # the lines keep their numbers
    metadata: dict[str, Any] = {"format": "phi_peak_list"} | header_metadata(header)
    if not body.strip():
        yield Draft(intensity=[], mz=[], centroided=True, metadata=metadata)
        return
    table, _ = parse_table(body, options, limits)
    if not any(column.role == "mz" for column in table.columns) and len(table.columns) == 2:
        options = options.model_copy(update={"axis_unit": options.axis_unit or "channel"})
    for part in table_spectra(table, options, metadata):
        if isinstance(part, Draft) and part.mz is None and part.channel is not None:
            part = part if options.calibration else phi.calibrated(part, header_fields(header))
            part = replace(part, centroided=True)
        yield part


def parse_table(text: bytes, options: ReadOptions, limits: ReadLimits) -> tuple[Table, Layout]:
    if not text or text.isspace():
        raise NotSpectrumError("the file is empty")
    lines = line_number(text, len(text))
    check_points(lines - _SPARE_LINES, limits)
    layout = find_layout(text, options)
    _check_cells(layout.width, lines, limits)
    decimal, warnings = (
        (options.decimal_mark, []) if options.decimal_mark else find_decimal_mark(text, layout)
    )
    table = parse_body(text, layout, decimal)
    table.warnings += warnings + _stray_rows(layout) + _footer(text, layout)
    return table, layout


def _check_cells(columns: int, lines: int, limits: ReadLimits) -> None:
    """Short rows under a wide one would take far more memory than their bytes."""
    if columns > _WIDEST or (columns > 3 and columns * lines > limits.held_points):
        raise LimitError(
            f"the table has {columns:,} columns of {lines:,} rows, which is more cells than the "
            f"limit `held_points` or more than {_WIDEST:,} columns; split it"
        )


def _stray_rows(layout: Layout) -> list[str]:
    """Without headings a faulty first row looks like a title, and must not vanish as one."""
    for line in layout.preamble:
        cells = [] if is_comment(line) else cells_of(line, layout.separator)
        if numbers_in(cells) and re.search(r"^$|^\D?\d" if layout.headings else r"^$|\d", cells[0]):
            return [f"The line {quoted(line)} above the rows is unlike them and was left out."]
    return []


def _footer(text: bytes, layout: Layout) -> list[str]:
    footer = text[layout.stop :].lstrip(b" \t\r\n,;")
    if not footer:
        return []
    first = footer[:200].splitlines()[0].decode(errors="replace")
    line = line_number(text, len(text) - len(footer))
    return [f"The text from line {line:,} on is no row of data and was left out: {quoted(first)}."]
