"""Choose which columns of a table are the axis and which the intensities."""

from dataclasses import dataclass, field

import numpy as np

from tofpeak.formats.errors import ImageError, NotSpectrumError, quoted
from tofpeak.formats.grid.rounding import spread
from tofpeak.formats.headings import intensity_rank, words_of
from tofpeak.formats.table import Column
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.reading import ReadOptions

_NAME_THEM = "name them with `axis_column` and `intensity_column`"
_LONGEST_NOMINAL_AXIS = 2000  # whole numbers from 0 or 1 to beyond this count channels
_FEWEST_UNNAMED_ROWS = 20  # fewer could be any list of numbers
_HIGHEST_NOMINAL_MZ = 100_000


@dataclass(eq=False)
class Choice:
    """A role for each column in use. A table has several axes if it sets spectra side by side."""

    mz: list[Column] = field(default_factory=list)
    channel: list[Column] = field(default_factory=list)
    intensity: list[Column] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def used(self) -> list[Column]:
        return [*self.mz, *self.channel, *self.intensity]


@np.errstate(all="ignore")  # cells that are not finite are refused later, by their line
def choose_columns(columns: list[Column], options: ReadOptions) -> Choice:
    _refuse_pixels(columns, options)
    choice = Choice()
    if options.intensity_column is not None:
        choice.intensity = [_named(columns, options.intensity_column, "intensity_column")]
    numeric = [column for column in columns if column.is_numeric and column not in choice.used]
    if options.axis_column is not None:
        _assign_axis(_named(columns, options.axis_column, "axis_column"), choice, options)
    else:
        _axes_by_heading(numeric, choice, options)
    if not choice.mz and not choice.channel:
        _axes_by_values(numeric, choice, options)
    if not choice.intensity:
        used = set(choice.used)
        _choose_intensity([c for c in columns if c not in used], choice)
    if len(set(choice.used)) < len(choice.used):
        raise InputError("`axis_column` and `intensity_column` name the same column")
    return choice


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


def _axes_by_heading(columns: list[Column], choice: Choice, options: ReadOptions) -> None:
    mz = [column for column in columns if column.role == "mz"]
    channel = [c for c in columns if c.role == "channel"] or [
        c for c in columns if c.role == "time"
    ]
    if options.axis_unit in ("ns", "us"):
        channel = [column for column in columns if column.role == "time"] or channel
    if options.axis_unit == "mz" and not mz:
        mz, channel = channel, []
    elif options.axis_unit not in (None, "mz"):
        mz, channel = [], channel or mz
    if mz:  # beside m/z, a time that stands still or repeats is that of a scan
        channel = [c for c in channel if len(np.unique(c.values[:100])) > 0.5 * len(c.values[:100])]
    choice.mz, choice.channel = mz, channel


def _axes_by_values(columns: list[Column], choice: Choice, options: ReadOptions) -> None:
    if foreign := [column for column in columns if column.role == "foreign"]:
        raise NotSpectrumError(
            f"{foreign[0]} is not m/z, a channel or a flight time; if the table does hold a mass "
            f"spectrum, {_NAME_THEM}"
        )
    open_columns = [column for column in columns if column.role in (None, "row")]
    has_intensity = bool(choice.intensity) or any(c.role == "intensity" for c in columns)
    if len(open_columns) <= (0 if has_intensity else 1):
        return
    first, *others = open_columns
    if others and _is_channel_of(first, others[0]) and (has_intensity or len(others) > 1):
        choice.channel = [first]
        if options.axis_unit in (None, "mz"):
            choice.mz = [others[0]]
        else:
            others[0].role = "mz"
        return
    axis = _likeliest_axis(first, others, has_intensity)
    if axis is not first or (axis.heading and axis.role is None):
        choice.warnings.append(f"No heading names the axis, so {axis} was taken for it.")
    _assign_axis(axis, choice, options)


def _likeliest_axis(first: Column, others: list[Column], has_intensity: bool) -> Column:
    distinct = len(np.unique(spread(first.values))) > 0.5 * len(spread(first.values))
    if _order(first.values) > 0.9 and (distinct or len(others) <= 1):
        return first
    if len(others) == 1 and len(first.values) >= 5 and (np.diff(others[0].values) > 0).all():
        return others[0]
    plain = not first.heading or words_of(first.heading) == ["x"] or has_intensity
    if distinct and plain and len(others) <= 1 and not np.nanmin(first.values) < 0:
        return first
    raise NotSpectrumError(
        "no column is headed m/z, channel or time, and none runs in order as an axis does; if the "
        f"table does hold a spectrum, {_NAME_THEM}"
    )


def _order(values: Floats) -> float:
    """The share of the steps that go the usual way."""
    steps = np.diff(values[np.isfinite(values)])
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return (
        float(max(rising, falling) / (rising + falling))
        if rising + falling
        else float(not steps.size)
    )


def _is_channel_of(first: Column, second: Column) -> bool:
    """Whether the second column rises with the first, as m/z does with channels or times."""
    some = first.values[:1000]
    if len(np.unique(some)) < len(some) or not (
        _is_whole(some) or len(some) >= _FEWEST_UNNAMED_ROWS
    ):
        return False
    mz = second.values[np.argsort(first.values, kind="stable")]
    later = np.diff(mz[int(np.argmin(mz)) :])  # it may fall at first, until time zero
    rises = not (later < 0).any() and np.count_nonzero(later > 0) > 0.3 * len(later)
    return bool(rises and len(later) >= len(mz) // 2)


def _is_whole(values: Floats) -> bool:
    return not (np.abs(values - values.round()) > 0).any()


def _assign_axis(axis: Column, choice: Choice, options: ReadOptions) -> None:
    if options.axis_unit:
        is_mz = options.axis_unit == "mz"
    elif axis.role in ("mz", "channel", "time", "row"):
        is_mz = axis.role == "mz"
    elif options.calibration:
        is_mz = False
    elif _is_whole(axis.values) and axis.is_numeric:
        low, high = np.nanmin(axis.values), np.nanmax(axis.values)
        is_mz = bool(high <= (_LONGEST_NOMINAL_AXIS if low <= 1 else _HIGHEST_NOMINAL_MZ))
        choice.warnings.append(
            f"The axis has no unit and holds whole numbers, which were taken for "
            f"{'m/z' if is_mz else 'channels'}. Set `axis_unit` if they are not."
        )
    else:
        is_mz = True
    (choice.mz if is_mz else choice.channel).append(axis)


def _choose_intensity(columns: list[Column], choice: Choice) -> None:
    named = [c for c in columns if c.role == "intensity" and (c.words or c.is_numeric)]
    numeric = [column for column in columns if column.is_numeric]
    unnamed = [c for c in numeric if c.role in (None, "group")]
    if named:
        best = min(intensity_rank(column.heading) for column in named)
        choice.intensity = [c for c in named if intensity_rank(c.heading) == best]
    elif unnamed:
        choice.intensity = [c for c in unnamed if not _labels_rows(c)] or unnamed[-1:]
    elif choice.mz and len(numeric) == 1 and _order(numeric[0].values) < 1:
        choice.intensity = numeric
        choice.warnings.append(f"No heading names the intensity, so {numeric[0]} was taken for it.")
    else:
        raise NotSpectrumError(f"the table has no column of intensities; if it has, {_NAME_THEM}")
    _check_unnamed(choice)


def _check_unnamed(choice: Choice) -> None:
    """Where headings do not vouch for a table, its values must."""
    first, axes = choice.intensity[0], [*choice.mz, *choice.channel]
    rows, unnamed = len(first.values), first.role != "intensity"
    if not axes and rows >= _FEWEST_UNNAMED_ROWS and (np.diff(first.values) > 0).all():
        raise NotSpectrumError(
            "the file holds one steadily rising column of numbers, and so no intensities against "
            "an axis; if these are intensities, set `intensity_column` to 1"
        )
    several = len(choice.intensity) > 1 and not all(c.heading for c in choice.intensity)
    no_axis = unnamed and all(axis.role == "row" for axis in axes)
    if (several or no_axis) and rows < _FEWEST_UNNAMED_ROWS:
        raise NotSpectrumError(
            f"the table is short and no heading names its axis or its intensities; {_NAME_THEM}"
        )
    if several:
        choice.warnings.append(
            f"{len(choice.intensity)} columns without a heading were each read as a spectrum. Set "
            "`intensity_column` if only one of them is."
        )
    elif no_axis:
        choice.warnings.append(f"No heading says so, but {first} was read as counts by channel.")


def _labels_rows(column: Column) -> bool:
    """A column headed `scan` or `sample` numbers the spectra, unless it is `Sample 2` itself."""
    return column.role == "group" and _order(column.values) == 1
