"""Which columns of a table are axes, and of what: by their headings, or else by their values."""

from dataclasses import dataclass, field

import numpy as np

from tofpeak.formats.errors import NotSpectrumError
from tofpeak.formats.grid.evidence import FEWEST_ROWS
from tofpeak.formats.grid.rounding import spread
from tofpeak.formats.headings import time_unit, words_of
from tofpeak.formats.table import Column
from tofpeak.formats.tables import plausibility
from tofpeak.formats.tables.plausibility import NAME_THEM
from tofpeak.types.base import Floats
from tofpeak.types.reading import ReadOptions

TIME_UNITS = ("ns", "us", "s")

_LONGEST_NOMINAL_AXIS = 2000  # whole numbers from 0 or 1 to beyond this count channels
_HIGHEST_NOMINAL_MZ = 100_000


@dataclass(eq=False)
class Choice:
    """A role for each column in use. A table has several axes if it sets spectra side by side."""

    mz: list[Column] = field(default_factory=list)
    channel: list[Column] = field(default_factory=list)
    intensity: list[Column] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_timed: bool = False
    """Whether the only axis is flight time, as in an oscilloscope's trace."""

    @property
    def used(self) -> list[Column]:
        return [*self.mz, *self.channel, *self.intensity]


def axes_by_heading(columns: list[Column], choice: Choice, options: ReadOptions) -> None:
    mz = [column for column in columns if column.role == "mz"]
    times = [column for column in columns if column.role == "time"]
    if times and not mz:
        for column in columns:  # an oscilloscope's `CH1` is an input, and runs in no order
            if column.role == "channel" and not _counts_up(column.values):
                column.role = "intensity"
    channel = [column for column in columns if column.role == "channel"] or times
    if options.axis_unit in TIME_UNITS:
        channel = times or channel
    if options.axis_unit == "mz" and not mz:
        mz, channel = channel, []
    elif options.axis_unit not in (None, "mz"):
        mz, channel = [], channel or mz
    if mz:  # beside m/z, a time that stands still or repeats is that of a scan
        channel = [c for c in channel if len(np.unique(c.values[:100])) > 0.5 * len(c.values[:100])]
    choice.mz, choice.channel = mz, channel


def axes_by_values(columns: list[Column], choice: Choice, options: ReadOptions) -> None:
    if foreign := [column for column in columns if column.role == "foreign"]:
        raise NotSpectrumError(
            f"{foreign[0]} is not m/z, a channel or a flight time; if the table does hold a mass "
            f"spectrum, {NAME_THEM}"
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
    assign_axis(axis, choice, options)


def assign_axis(axis: Column, choice: Choice, options: ReadOptions) -> None:
    if options.axis_unit:
        is_mz = options.axis_unit == "mz"
    elif axis.role in ("mz", "channel", "time", "row"):
        is_mz = axis.role == "mz"
    elif options.calibration:
        is_mz = False
    elif axis.is_numeric and _looks_timed(axis):
        is_mz, choice.is_timed = False, True
        choice.warnings.append(
            f"The axis has no unit, and was taken for flight time because it "
            f"{'is so small' if in_seconds(axis) else 'starts below 0 in even steps'}. Set "
            "`axis_unit` to say what it is."
        )
    elif is_whole(axis.values) and axis.is_numeric:
        low, high = np.nanmin(axis.values), np.nanmax(axis.values)
        is_mz = bool(high <= (_LONGEST_NOMINAL_AXIS if low <= 1 else _HIGHEST_NOMINAL_MZ))
        choice.warnings.append(
            f"The axis has no unit and holds whole numbers, which were taken for "
            f"{'m/z' if is_mz else 'channels'}. Set `axis_unit` if they are not."
        )
    else:
        is_mz = True
        if plausibility.is_linear(axis.values):
            choice.warnings.append(
                "The axis has no unit, so m/z is a guess: its even steps would suit flight times "
                "too. Set `axis_unit` to say which it is."
            )
    (choice.mz if is_mz else choice.channel).append(axis)


def check_axis(choice: Choice, options: ReadOptions) -> None:
    axis = next(iter(choice.mz or choice.channel), None)
    if axis is None or not axis.is_finite:
        return
    if axis.role == "time":
        plausibility.check_flight_time(axis)
        if not (time_unit(axis.heading) or in_seconds(axis) or options.calibration):
            plausibility.check_peaks(choice.intensity, f"{axis} has no unit")
            choice.warnings.append(
                f"The time in {axis} has no unit, and was taken for flight time. Set `axis_unit` "
                "to say which."
            )
    elif choice.is_timed and len(axis.values) < FEWEST_ROWS:
        raise plausibility.seems("a short list of flight times, as for a calibration")
    elif axis.role is None and all(column.role is None for column in choice.intensity):
        plausibility.check_unnamed(axis, choice.intensity)


def in_seconds(axis: Column) -> bool:
    """No mass, and no flight time in another unit, is so small."""
    return bool(0 < np.nanmax(np.abs(axis.values)) < plausibility.LONGEST_FLIGHT / 10)


def order(values: Floats) -> float:
    """The share of the steps that go the usual way."""
    steps = np.diff(values[np.isfinite(values)])
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return (
        float(max(rising, falling) / (rising + falling))
        if rising + falling
        else float(not steps.size)
    )


def is_whole(values: Floats) -> bool:
    return not (np.abs(values - values.round()) > 0).any()


def _likeliest_axis(first: Column, others: list[Column], has_intensity: bool) -> Column:
    distinct = len(np.unique(spread(first.values))) > 0.5 * len(spread(first.values))
    if order(first.values) > 0.9 and (distinct or len(others) <= 1):
        return first
    if len(others) == 1 and len(first.values) >= 5 and (np.diff(others[0].values) > 0).all():
        return others[0]
    plain = not first.heading or words_of(first.heading) == ["x"] or has_intensity
    if distinct and plain and len(others) <= 1 and not np.nanmin(first.values) < 0:
        return first
    raise NotSpectrumError(
        "no column is headed m/z, channel or time, and none runs in order as an axis does; if the "
        f"table does hold a spectrum, {NAME_THEM}"
    )


def _is_channel_of(first: Column, second: Column) -> bool:
    """Whether the second column rises with the first, as m/z does with channels or times."""
    some = first.values[:1000]
    if len(np.unique(some)) < len(some) or not (is_whole(some) or len(some) >= FEWEST_ROWS):
        return False
    mz = second.values[np.argsort(first.values, kind="stable")]
    later = np.diff(mz[int(np.argmin(mz)) :])  # it may fall at first, until time zero
    rises = not (later < 0).any() and np.count_nonzero(later > 0) > 0.3 * len(later)
    return bool(rises and len(later) >= len(mz) // 2)


def _counts_up(values: Floats) -> bool:
    return is_whole(values) and order(values) > 0.9 and values[0] != values[-1]


def _looks_timed(axis: Column) -> bool:
    """A trace starts before its trigger. A negative m/z would not go on in even steps."""
    early = axis.values[0] < -1e-9 * axis.values[-1] and plausibility.is_linear(axis.values)
    return in_seconds(axis) or bool(early)
