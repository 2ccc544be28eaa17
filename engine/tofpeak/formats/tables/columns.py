"""Choose which columns of a table are the axis and which the intensities."""

import numpy as np

from tofpeak.formats.errors import ImageError, NotSpectrumError, quoted
from tofpeak.formats.grid.evidence import FEWEST_ROWS, is_evenly_spaced
from tofpeak.formats.headings import intensity_rank, words_of
from tofpeak.formats.table import Column
from tofpeak.formats.tables import plausibility
from tofpeak.formats.tables.axes import (
    TIME_UNITS,
    Choice,
    assign_axis,
    axes_by_heading,
    axes_by_values,
    check_axis,
    is_whole,
    order,
)
from tofpeak.formats.tables.plausibility import NAME_THEM
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

_MOST_EVEN_MASSES = 100  # a longer even series is a profile's axis, and no polymer


@np.errstate(all="ignore")  # cells that are not finite are refused later, by their line
def choose_columns(columns: list[Column], options: ReadOptions) -> Choice:
    _refuse_pixels(columns, options)
    if options.axis_column is None and options.intensity_column is None:
        plausibility.check_headings(columns)
    choice = Choice()
    if options.intensity_column is not None:
        choice.intensity = [_named(columns, options.intensity_column, "intensity_column")]
    numeric = [column for column in columns if column.is_numeric and column not in choice.used]
    if options.axis_column is not None:
        assign_axis(_named(columns, options.axis_column, "axis_column"), choice, options)
    else:
        axes_by_heading(numeric, choice, options)
    if not choice.mz and not choice.channel:
        axes_by_values(numeric, choice, options)
    if not choice.intensity:
        used = set(choice.used)
        _choose_intensity([c for c in columns if c not in used], choice)
    if len(set(choice.used)) < len(choice.used):
        raise InputError("`axis_column` and `intensity_column` name the same column")
    if options.axis_column is None and options.axis_unit is None:
        check_axis(choice, options)
    if choice.channel and not choice.mz:
        choice.is_timed |= choice.channel[0].role == "time" or options.axis_unit in TIME_UNITS
    return choice


@np.errstate(all="ignore")
def lone_masses(columns: list[Column], options: ReadOptions) -> Column | None:
    """The column of a table that lists the masses of peaks and nothing else."""
    filled = [column for column in columns if column.is_numeric or column.words]
    if len(filled) != 1 or options.intensity_column is not None or options.centroided is False:
        return None
    column, values = filled[0], filled[0].values
    if options.axis_unit not in (None, "mz") or not column.is_finite or values.min() <= 0:
        return None
    is_even = is_evenly_spaced(np.sort(values))
    if column.role == "mz" or options.axis_unit == "mz":
        return None if is_even and len(values) > _MOST_EVEN_MASSES else column
    rises = (np.diff(values) > 0).all() and values[0] >= 1
    return column if not column.heading and rises and not (is_even or is_whole(values)) else None


def _refuse_pixels(columns: list[Column], options: ReadOptions) -> None:
    names = {"".join(words_of(column.heading)).removeprefix("pixel") for column in columns}
    if {"x", "y"} <= names and len(columns) > 2 and options.intensity_column is None:
        raise ImageError("a table of pixels or ion events, with columns x and y")


def _named(columns: list[Column], name: str | int, option: str) -> Column:
    wanted = str(name).strip().casefold()
    by_heading = [c for c in columns if c.heading.casefold() == wanted and isinstance(name, str)]
    found = by_heading or [column for column in columns if str(column.number) == wanted]
    if len(found) != 1:
        known = ", ".join(map(str, columns[:12]))
        raise InputError(f"`{option}` is {quoted(str(name))}, but the table has {known}")
    return found[0]


def _choose_intensity(columns: list[Column], choice: Choice) -> None:
    named = [c for c in columns if c.role == "intensity" and (c.words or c.is_numeric)]
    numeric = [column for column in columns if column.is_numeric]
    unnamed = [c for c in numeric if c.role in (None, "group")]
    if named:
        best = min(intensity_rank(column.heading) for column in named)
        choice.intensity = [c for c in named if intensity_rank(c.heading) == best]
    elif unnamed:
        choice.intensity = [c for c in unnamed if not _labels_rows(c)] or unnamed[-1:]
    elif choice.mz and [c.role for c in numeric] == ["row"] and order(numeric[0].values) < 1:
        choice.intensity = numeric
        choice.warnings.append(f"No heading names the intensity, so {numeric[0]} was taken for it.")
    else:
        raise NotSpectrumError(f"the table has no column of intensities; if it has, {NAME_THEM}")
    _check_unnamed(choice)


def _check_unnamed(choice: Choice) -> None:
    """Where headings do not vouch for a table, its values must."""
    first, axes = choice.intensity[0], [*choice.mz, *choice.channel]
    rows, unnamed = len(first.values), first.role != "intensity"
    if not axes and rows >= FEWEST_ROWS and (np.diff(first.values) > 0).all():
        raise NotSpectrumError(
            "the file holds one steadily rising column of numbers, and so no intensities against "
            "an axis; if these are intensities, set `intensity_column` to 1"
        )
    several = len(choice.intensity) > 1 and not all(c.heading for c in choice.intensity)
    no_axis = unnamed and all(axis.role == "row" for axis in axes)
    if (several or no_axis) and rows < FEWEST_ROWS:
        raise NotSpectrumError(
            f"the table is short and no heading names its axis or its intensities; {NAME_THEM}"
        )
    if several:
        choice.warnings.append(
            f"{len(choice.intensity)} columns without a heading were each read as a spectrum. Set "
            "`intensity_column` if only one of them is."
        )
    elif no_axis:
        if not (is_whole(first.values) and first.values.min() >= 0):  # a blank's counts will do
            plausibility.check_peaks([first], "no heading names an axis or intensities")
        choice.warnings.append(f"No heading says so, but {first} was read as counts by channel.")


def _labels_rows(column: Column) -> bool:
    """A column headed `scan` or `sample` numbers the spectra, unless it is `Sample 2` itself."""
    return column.role == "group" and order(column.values) == 1
