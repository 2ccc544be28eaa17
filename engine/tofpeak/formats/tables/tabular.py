"""Cut a table into its spectra: one, several side by side, or several one below the other."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from tofpeak.formats.draft import Draft, Fault, Part
from tofpeak.formats.errors import counted, quoted
from tofpeak.formats.headings import describes_peaks, role_of, time_unit
from tofpeak.formats.metadata import without_blanks
from tofpeak.formats.table import Column, Table
from tofpeak.formats.tables.columns import Choice, choose_columns
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

_FEWEST_ACROSS = 10


def table_spectra(table: Table, options: ReadOptions, metadata: dict[str, Any]) -> Iterator[Part]:
    table = _upright(table)
    choice = choose_columns(table.columns, options)
    used = set(choice.used)
    unused = [c for c in table.columns if c not in used and (c.words or c.is_numeric)]
    metadata = metadata | without_blanks({"unused_columns": _listed(unused)})
    peak_table = sum(describes_peaks(column.heading) for column in table.columns) >= 2
    spectra = list(zip(_labels(choice.intensity), _with_axes(choice), strict=True))
    for block, rows in _blocks(table, choice, unused):
        for heading, (mz, channel, intensity) in spectra:
            label = " ".join(filter(None, (block, heading)))
            try:
                filled, warnings = _filled_rows(
                    table, [c for c in (mz, channel, intensity) if c], rows
                )
            except InputError as error:
                yield Fault(label, error)
                continue
            facts = {"block": block, "column": heading, "axis_unit": _unit(channel, options)}
            yield Draft(
                intensity=intensity.values[filled],
                mz=mz.values[filled] if mz else None,
                channel=channel.values[filled] if channel else None,
                centroided=peak_table or None,
                label=label,
                metadata=metadata | without_blanks(facts),
                warnings=(*table.warnings, *choice.warnings, *warnings),
            )


def _listed(columns: list[Column]) -> str:
    return ", ".join(column.heading for column in columns if column.heading)[:1000]


def _labels(columns: list[Column]) -> list[str]:
    headings = [column.heading[:200] for column in columns]
    if len(columns) == 1:
        return [""]
    return (
        headings
        if all(headings) and len(set(headings)) == len(headings)
        else [f"column {c.number}" for c in columns]
    )


def _unit(channel: Column | None, options: ReadOptions) -> str | None:
    unit = (options.axis_unit or time_unit(channel.heading)) if channel else None
    return unit if unit not in ("mz", "channel") else None


@np.errstate(all="ignore")
def _upright(table: Table) -> Table:
    """Turn a table whose first row is the axis, and whose other rows are spectra."""
    if len(table.columns) < _FEWEST_ACROSS or any(column.heading for column in table.columns):
        return table
    labels = table.columns[0].words
    grid = np.array([column.values for column in table.columns[bool(labels) :]]).T
    if len(grid) >= len(table.columns) or (len(grid) > 1 and not (np.diff(grid[0]) > 0).all()):
        return table
    headings = [labels.get(row, "") for row in range(len(grid))]
    if len(grid) > 1 and role_of(headings[0]) not in ("mz", "channel", "time"):
        headings[0] = ""  # the corner names the column of labels
    columns = [Column(n + 1, headings[n], values) for n, values in enumerate(grid)]
    return Table(
        columns, lambda n: f"value {n + 1:,} along the rows", [], table.warnings, table.has_blanks
    )


def _with_axes(choice: Choice) -> Iterator[tuple[Column | None, Column | None, Column]]:
    mz, channel = (_partners(axes, choice.intensity) for axes in (choice.mz, choice.channel))
    return zip(mz, channel, choice.intensity, strict=True)


def _partners(axes: list[Column], intensities: list[Column]) -> Sequence[Column | None]:
    """The axis of each column of intensities: its pair, or else the nearest to its left."""
    if len(axes) == len(intensities):
        return axes
    if not axes or len(intensities) == 1:
        return [next(iter(axes), None)] * len(intensities)
    numbers = [axis.number for axis in axes]
    return [axes[max(0, bisect_left(numbers, column.number) - 1)] for column in intensities]


def _filled_rows(table: Table, used: list[Column], rows: slice) -> tuple[slice, list[str]]:
    """Refuse a cell that is no number, but let a column end before the others do."""
    if all(column.is_finite for column in used):
        return rows, []
    good = np.logical_and.reduce([np.isfinite(column.values[rows]) for column in used])
    if good.all():
        return rows, []
    row = rows.start + int(np.argmin(good))
    column = next(column for column in used if not np.isfinite(column.values[row]))
    rest = slice(row, rows.stop)
    worded = any(row <= at < rows.stop for at in column.words)
    blank = table.has_blanks and np.isnan(column.values[row]) and row not in column.words
    if not blank or worded or row == rows.start or not np.isnan(column.values[rest]).all():
        cell = column.words.get(row, str(column.values[row]))
        raise InputError(
            f"{table.place(row)}: {column} {'is empty' if blank else 'holds ' + quoted(cell)} "
            "where a finite number is needed; mend or remove that row"
        )
    if all(np.isnan(other.values[rest]).all() for other in used):
        return slice(rows.start, row), []
    lacking = f"{counted(rows.stop - row, 'row')} without {column}"
    return slice(rows.start, row), [f"Left out {lacking}, from {table.place(row)} on."]


@np.errstate(all="ignore")
def _blocks(table: Table, choice: Choice, unused: list[Column]) -> list[tuple[str, slice]]:
    """Spectra stand one below the other where the axis starts again under a new name or heading."""
    count = len(choice.intensity[0].values)
    axes = choice.mz or choice.channel
    if not axes or not (unused or table.restarts):
        return [("", slice(0, count))]
    steps = np.diff(axes[0].values)
    falls = set(
        (np.flatnonzero(steps * np.sign(np.median(steps[:99].tolist() or [1])) < 0) + 1).tolist()
    )
    for starts in (*map(_runs, unused), dict.fromkeys([0, *table.restarts], "")):
        if falls and falls <= starts.keys() and 0 in starts and len(starts) <= count // 2:
            edges = pairwise([*starts, count])
            return [(starts[a] or str(n), slice(a, b)) for n, (a, b) in enumerate(edges, 1)]
    return [("", slice(0, count))]


def _runs(column: Column) -> dict[int, str]:
    """The rows at which a column's value changes, with the new value."""
    if column.words or not column.is_numeric or column.role == "detail":
        return column.words
    starts = np.flatnonzero(np.r_[True, column.values[1:] != column.values[:-1]])
    if len(starts) > len(column.values) // 2:
        return {}
    return {int(row): f"{column.values[row]:.15g}" for row in starts}
