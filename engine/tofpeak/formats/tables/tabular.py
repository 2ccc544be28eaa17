"""Cut a table into its spectra: one, several side by side, or several one below the other."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from tofpeak.formats.draft import Draft, Fault, Part, peak_list
from tofpeak.formats.errors import counted, quoted
from tofpeak.formats.headings import measure_of, role_of, time_unit
from tofpeak.formats.metadata import without_blanks
from tofpeak.formats.table import Column, Table
from tofpeak.formats.tables.axes import Choice, in_seconds
from tofpeak.formats.tables.columns import choose_columns, lone_masses
from tofpeak.formats.tables.peak_columns import is_peak_table, stated_measures
from tofpeak.formats.tables.plausibility import check_rows
from tofpeak.formats.tables.waveforms import as_spectrum
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

_FEWEST_ACROSS = 10
_ONLY_MASSES = "The file has one column, which was read as the masses of peaks without intensities."


def table_spectra(table: Table, options: ReadOptions, metadata: dict[str, Any]) -> Iterator[Part]:
    table = _upright(table)
    if table.is_text and (masses := lone_masses(table.columns, options)):
        warnings = (*table.warnings, _ONLY_MASSES)
        yield peak_list(masses.values, {}, metadata=metadata, warnings=warnings)
        return
    spectra = _Spectra(table, choose_columns(table.columns, options), options)
    for block, rows in _blocks(table, spectra.choice, spectra.unused):
        for number, heading in enumerate(_labels(spectra.choice.intensity)):
            label = " ".join(filter(None, (block, heading)))
            try:
                draft = spectra.draft(number, rows)
            except InputError as error:
                yield Fault(label, error)
                continue
            facts = without_blanks({"block": block, "column": heading})
            yield replace(draft, label=label, metadata=metadata | facts | draft.metadata)


class _Spectra:
    """A table whose columns have their parts."""

    def __init__(self, table: Table, choice: Choice, options: ReadOptions) -> None:
        self._table, self.choice, self._options = table, choice, options
        used = set(choice.used)
        self.unused = [c for c in table.columns if c not in used and (c.words or c.is_numeric)]
        self._columns = list(_with_axes(choice))
        self._is_peak_table = is_peak_table(table.columns)
        self._unread = _listed([c for c in self.unused if not measure_of(c.heading)])

    def draft(self, number: int, rows: slice) -> Draft:
        """The spectrum in these rows of the `number`th column of intensities."""
        table, choice, options = self._table, self.choice, self._options
        mz, channel, intensity = self._columns[number]
        is_trace = choice.is_timed and not self._is_peak_table
        used = [column for column in (mz, channel, intensity) if column]
        rows, late = _from_first_value(intensity, rows) if is_trace else (rows, [])
        rows, warnings = _filled_rows(table, used, rows, is_trace=is_trace)
        if options.axis_column is None and (axis := mz or channel):
            check_rows(axis, intensity, self.unused, rows)
        stated = stated_measures(self.unused, choice.intensity, mz, number)
        facts = {"unused_columns": self._unread, "axis_unit": _unit(channel, choice, options)}
        draft = Draft(
            intensity=intensity.values[rows],
            mz=mz.values[rows] if mz else None,
            channel=channel.values[rows] if channel else None,
            centroided=self._is_peak_table or None,
            stated={name: values[rows] for name, values in stated.items()},
            metadata=without_blanks(facts),
            warnings=(*table.warnings, *choice.warnings, *late, *warnings),
        )
        return as_spectrum(draft, options.invert) if is_trace else draft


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


def _unit(channel: Column | None, choice: Choice, options: ReadOptions) -> str | None:
    if channel is None:
        return None
    evident = "s" if choice.is_timed and in_seconds(channel) else None
    unit = options.axis_unit or time_unit(channel.heading) or evident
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
        columns, lambda n: f"value {n + 1:,} along the rows", [], table.warnings, table.is_text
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


def _from_first_value(signal: Column, rows: slice) -> tuple[slice, list[str]]:
    """An oscilloscope leaves its cells empty until an input's record begins."""
    empty = int(np.argmin(np.isnan(signal.values[rows])))
    if not empty or any(row < rows.start + empty for row in signal.words):
        return rows, []
    warning = f"Left out the first {counted(empty, 'row')}, where {signal} is empty."
    return slice(rows.start + empty, rows.stop), [warning]


def _filled_rows(
    table: Table, used: list[Column], rows: slice, *, is_trace: bool
) -> tuple[slice, list[str]]:
    """Refuse a cell that is no number, but let a column end before the others do.

    The signal of a trace, which comes last in `used`, may be infinite where it is over range.
    """
    if all(column.is_finite for column in used):
        return rows, []
    bad = np.array([~np.isfinite(column.values[rows]) for column in used])
    if is_trace:
        bad[-1] = np.isnan(used[-1].values[rows])
    if not bad.any():
        return rows, []
    first = int(np.argmax(bad.any(axis=0)))
    row, column = rows.start + first, used[int(np.argmax(bad[:, first]))]
    rest = slice(row, rows.stop)
    worded = any(row <= at < rows.stop for at in column.words)
    blank = table.is_text and np.isnan(column.values[row]) and row not in column.words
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
