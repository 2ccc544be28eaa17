"""Cut a table into its spectra: one, several side by side, or several one below the other."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from tofpeak.formats.columns import Choice, choose_columns
from tofpeak.formats.draft import Draft, Fault, Part
from tofpeak.formats.errors import quoted
from tofpeak.formats.headings import describes_peaks, time_unit
from tofpeak.formats.table import Column, Table
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions


def table_spectra(table: Table, options: ReadOptions, metadata: dict[str, Any]) -> Iterator[Part]:
    choice = choose_columns(table.columns, options)
    unused = [c for c in table.columns if c not in choice.used and (c.words or c.is_numeric)]
    if named := [column.heading for column in unused if column.heading]:
        metadata = metadata | {"unused_columns": ", ".join(named)[:1000]}
    peak_table = sum(describes_peaks(column.heading) for column in table.columns) >= 2
    for block, rows in _blocks(table, choice, unused):
        for intensity in choice.intensity:
            column = (intensity.heading or str(intensity)) if len(choice.intensity) > 1 else ""
            label = " ".join(filter(None, (block, column)))
            facts = metadata | {k: v for k, v in (("block", block), ("column", column)) if v}
            try:
                yield _draft(table, choice, intensity, rows, label, facts, peak_table, options)
            except InputError as error:
                yield Fault(label, error)


def _draft(
    table: Table,
    choice: Choice,
    intensity: Column,
    rows: slice,
    label: str,
    metadata: dict[str, Any],
    peak_table: bool,
    options: ReadOptions,
) -> Draft:
    mz, channel = (_beside(intensity, axes, choice) for axes in (choice.mz, choice.channel))
    used = [column for column in (mz, channel, intensity) if column]
    rows, warnings = _filled_rows(table, used, rows)
    if channel and (unit := options.axis_unit or time_unit(channel.heading)) not in (None, "mz"):
        metadata = metadata | {"axis_unit": unit}
    return Draft(
        intensity=intensity.values[rows],
        mz=mz.values[rows] if mz else None,
        channel=channel.values[rows] if channel else None,
        centroided=peak_table or None,
        label=label,
        metadata=metadata,
        warnings=(*table.warnings, *choice.warnings, *warnings),
    )


def _beside(intensity: Column, axes: list[Column], choice: Choice) -> Column | None:
    """The axis of one column of intensities: its partner if they come in pairs, or the first."""
    if len(axes) == len(choice.intensity):
        return axes[choice.intensity.index(intensity)]
    before = [axis for axis in axes if axis.number < intensity.number]
    return before[-1] if before and len(choice.intensity) > 1 else next(iter(axes), None)


def _filled_rows(table: Table, used: list[Column], rows: slice) -> tuple[slice, list[str]]:
    """Refuse a cell that is no number, but let a column end before the others do."""
    good = np.logical_and.reduce([np.isfinite(column.values[rows]) for column in used])
    if good.all():
        return rows, []
    row = rows.start + int(np.argmin(good))
    column = next(column for column in used if not np.isfinite(column.values[row]))
    worded = any(row <= at < rows.stop for at in column.words)
    if (
        worded
        or row == rows.start
        or good[row - rows.start :].any()
        or np.isinf(column.values[row])
    ):
        cell = column.words.get(row, "" if np.isnan(column.values[row]) else "infinity")
        found = f"holds {quoted(cell)}" if cell else "has no value"
        raise InputError(
            f"{table.place(row)}: {column} {found} where a finite number is needed; mend or "
            "remove that row"
        )
    ends_alone = any(np.isfinite(other.values[row : rows.stop]).any() for other in used)
    warning = (
        f"{rows.stop - row:,} rows from {table.place(row)} on lack {column} and were left out."
    )
    return slice(rows.start, row), [warning] if ends_alone else []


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
