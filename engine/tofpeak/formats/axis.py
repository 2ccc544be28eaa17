"""The one way from arrays to a `Spectrum`, for every reader and for users of the library."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tofpeak.formats.errors import counted
from tofpeak.formats.grid import holes
from tofpeak.formats.grid.evidence import is_evenly_spaced
from tofpeak.formats.grid.flight_time import signed_mz
from tofpeak.formats.grid.rounding import Rounding
from tofpeak.formats.grid.rows import Rows, in_order, merged
from tofpeak.formats.grid.survey import Survey, survey, survey_centroids, survey_ties
from tofpeak.formats.limits import check_points
from tofpeak.formats.metadata import clean_metadata, printable
from tofpeak.types.base import Floats
from tofpeak.types.errors import InputError
from tofpeak.types.reading import FlightTimeLaw, ReadLimits
from tofpeak.types.spectrum import Spectrum

# Far above any measurement, and low enough that squares and sums stay finite.
_LARGEST = {"intensity": 1e30, "m/z": 1e12, "channel": 1e15}
_SECOND_THOUGHTS = {
    None: "The rows do not trace a profile, so they were taken for centroids. If they are a "
    "profile, set `centroided` to false.",
    False: "The rows are declared a profile but look like centroids. If they are, set "
    "`centroided` to true.",
    True: "The rows are declared centroids but look like a profile. If they are one, set "
    "`centroided` to false.",
}


def make_spectrum(
    intensity: ArrayLike,
    *,
    mz: ArrayLike | None = None,
    channel: ArrayLike | None = None,
    centroided: bool | None = None,
    calibration: FlightTimeLaw | None = None,
    name: str = "",
    metadata: Mapping[str, Any] | None = None,
    warnings: Iterable[str] = (),
    limits: ReadLimits | None = None,
    stated: Mapping[str, ArrayLike] | None = None,
) -> Spectrum:
    """Make a spectrum of intensities against m/z, channels (or flight times), both or neither.

    Rows are sorted and repeats merged. A profile gets back the empty channels that were left
    out between its first row and its last. With `centroided` unset, the rows show which they
    are. A `calibration` turns the channels into m/z. The result's warnings say what was changed.
    `stated` is as in a `Spectrum`, and is kept only if the rows are peaks.
    """
    limits = limits or ReadLimits()
    rows = _checked_rows(intensity, mz, channel, calibration, limits)
    rows = in_order(replace(rows, stated=_checked_measures(stated or {}, len(rows.intensity))))
    rows, found = _surveyed(rows, centroided)
    if found.doubtful or (found.centroided and not centroided):
        rows = rows.warn(_SECOND_THOUGHTS[centroided])
    given = len(rows.intensity)
    rows = _restored(_unrounded(rows, found), found, limits)
    if calibration and len(rows.intensity) > given:
        rows = replace(rows, mz=signed_mz(rows.axis, calibration))
    restored = (
        {"restored_zeros": len(rows.intensity) - given} if len(rows.intensity) > given else {}
    )
    return Spectrum(
        rows.intensity,
        np.arange(len(rows.intensity), dtype=np.float64) if rows.channel is None else rows.channel,
        rows.mz,
        centroided=found.centroided,
        name=printable(name),
        metadata=clean_metadata({**(metadata or {}), **restored}, limits),
        warnings=tuple(printable(warning) for warning in (*warnings, *rows.warnings)),
        stated=rows.stated if found.centroided else {},
    )


def _checked_rows(
    intensity: ArrayLike,
    mz: ArrayLike | None,
    channel: ArrayLike | None,
    calibration: FlightTimeLaw | None,
    limits: ReadLimits,
) -> Rows:
    heights = _numbers("intensity", intensity, None, limits)
    masses = None if mz is None else _numbers("m/z", mz, len(heights), limits)
    channels = None if channel is None else _numbers("channel", channel, len(heights), limits)
    if channels is None and masses is None:
        channels = np.arange(len(heights), dtype=np.float64)
    if calibration:
        if channels is None:
            raise InputError(
                "a `calibration` needs channels or flight times, and this axis is m/z; if it is "
                "not, set `axis_unit`"
            )
        masses = _numbers("m/z", signed_mz(channels, calibration), None, limits)
    return Rows(heights, masses, channels)


def _checked_measures(stated: Mapping[str, ArrayLike], length: int) -> dict[str, Floats]:
    """Programs write 0 or -1 for a width that they could not find."""
    measures = {}
    for name, given in stated.items():
        values = np.asarray(given, np.float64)
        if values.shape != (length,):
            raise InputError(f"there are {values.size:,} {name} values for {length:,} intensities")
        known = (np.abs(values) <= _LARGEST["intensity"]) & ((values > 0) | (name != "fwhm"))
        measures[name] = np.where(known, values, np.nan)
    return measures


def _numbers(what: str, values: ArrayLike, length: int | None, limits: ReadLimits) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError(f"its values are of type {array.dtype.name}")
        check_points(array.size, limits)
        with np.errstate(all="ignore"):
            numbers: Floats = np.require(array, np.float64, ["C", "W", "E"])
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be a flat list of numbers: {str(error)[:200]}") from error
    if array.ndim != 1:
        raise InputError(f"{what} must be a flat list of numbers, but has shape {array.shape}")
    if length is not None and len(numbers) != length:
        raise InputError(f"there are {len(numbers):,} {what} values for {length:,} intensities")
    if len(numbers) and not -_LARGEST[what] <= numbers.min() <= numbers.max() <= _LARGEST[what]:
        row = int(np.argmin(np.abs(numbers) <= _LARGEST[what]))
        raise InputError(
            f"{what} value {row + 1:,} is {numbers[row]}; each must be a finite number no larger "
            f"than {_LARGEST[what]:g}"
        )
    return numbers


def _surveyed(rows: Rows, centroided: bool | None) -> tuple[Rows, Survey]:
    # Extreme input can overflow the search for a grid, which then finds none.
    with np.errstate(all="ignore"):
        if centroided:
            rows = merged(rows)
            return rows, survey_centroids(rows.axis, rows.intensity)
        if _repeats_only_in_time(rows):
            rows = replace(rows, channel=None)
        if rows.channel is None and (found := survey_ties(rows.axis, rows.intensity)):
            return rows, found
        rows = merged(rows)
        if _numbers_the_rows(rows):
            rows = merged(replace(rows, channel=None))
        is_mz = rows.channel is None
        return rows, survey(rows.axis, rows.intensity, is_mz=is_mz, profile=centroided is False)


def _repeats_only_in_time(rows: Rows) -> bool:
    """Whether flight times were printed too coarsely to tell apart rows that m/z does."""
    if rows.channel is None or rows.mz is None:
        return False
    return bool(((rows.channel[1:] == rows.channel[:-1]) & (rows.mz[1:] != rows.mz[:-1])).any())


def _numbers_the_rows(rows: Rows) -> bool:
    """Whether the channels only count the rows of a table, while m/z leaps between them."""
    if rows.channel is None or rows.mz is None or len(rows.mz) < 3:
        return False
    if rows.channel[0] > 1 or rows.channel[-1] - rows.channel[0] != len(rows.mz) - 1:
        return False
    if is_evenly_spaced(rows.mz):
        return False
    gaps = np.diff(rows.mz) - Rounding(rows.mz).quantum(rows.mz)[1:]
    leaps = gaps[1:] > 1.5 * np.diff(rows.mz)[:-1]
    return bool(leaps.sum() > min(4, len(gaps) // 20))  # a calibration may have a seam or two


def _unrounded(rows: Rows, found: Survey) -> Rows:
    if found.axis is None or rows.channel is not None:
        return rows
    moved = found.axis != rows.axis
    rows = replace(rows, mz=found.axis)
    if moved.mean() < 0.01:  # near m/z 0, every axis is finer than its printed digits
        return rows
    return rows.warn(
        "m/z is rounded too coarsely for the width of the channels, so the rows were put back on "
        "a smooth axis. Export more decimals if you can."
    )


def _restored(rows: Rows, found: Survey, limits: ReadLimits) -> Rows:
    if found.steps is None or found.steps.max() == 1:
        return rows
    if rows.channel is None and holes.writes_its_zeros(found.steps, rows.intensity):
        return rows
    kept_shut = holes.are_not_empty(found.steps, rows.intensity)
    if kept_shut.any():
        rows = rows.warn(
            f"The axis skips channels in {counted(kept_shut.sum(), 'place')} where the signal is "
            f"not zero, first after {rows.axis[np.argmax(kept_shut)]:.8g}. The rows were left as "
            "they are; peaks at those places may be distorted."
        )
    steps = np.where(kept_shut, 1, found.steps)
    check_points(steps.sum() + 1, limits)
    position = np.r_[0, np.cumsum(steps)].astype(np.int64)
    return Rows(
        holes.fill_intensity(position, rows.intensity),
        None if rows.mz is None else holes.fill_mz(position, rows.mz),
        None if rows.channel is None else holes.fill_channel(position, rows.channel),
        rows.warnings,
    )
