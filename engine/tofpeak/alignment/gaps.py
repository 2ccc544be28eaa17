"""Gap filling: the area of a peak that was not picked, fitted where the cohort says it lies."""

from dataclasses import dataclass

import numpy as np

from tofpeak.alignment.local_fit import PROFILE_STEP, Components, add_peaks, fit_areas
from tofpeak.alignment.times import to_position
from tofpeak.types.base import Bools, Floats, Ints
from tofpeak.types.peak_list import PeakList
from tofpeak.types.peak_table import Axis
from tofpeak.types.pick_report import LineShape, NoiseModel
from tofpeak.types.spectrum import Spectrum

NARROWEST = 1.0  # points: a narrower profile would fall between them
SAME_PEAK = 0.75  # FWHM: a picked peak this near to a gap, with no column, is the gap's peak
LEAST_VARIANCE = 0.05  # in ions squared, so that an empty stretch still has a sigma


@dataclass(frozen=True, eq=False)
class Gaps:
    """Master peaks that one spectrum lacks, on that spectrum's own time axis."""

    time: Floats
    width: Floats


def fill_gaps(
    spectrum: Spectrum, peaks: PeakList, in_table: Ints, gaps: Gaps, axis: Axis
) -> tuple[Floats, Floats]:
    """Each gap's area and its sigma; NaN beyond the record.

    `in_table` lists the picked peaks that have a column. The picker's line shape, background and
    noise model are used; without them, a Gaussian, a level background and the local scatter.
    """
    area, sigma = np.full((2, len(gaps.time)), np.nan)
    inside, centre, width = _on_points(spectrum, gaps, axis)
    if not inside.any():
        return area, sigma
    profile, first = _profile(peaks.report.line_shape)
    picked = _picked(spectrum, peaks, in_table, centre, width, profile.max())
    signal = np.zeros(len(spectrum))
    add_peaks(picked, profile, first, signal)
    model = signal + peaks.background.at(spectrum.channel) if peaks.background else signal
    noise = peaks.report.noise
    variance = _variance(noise, spectrum.channel, model, signal) if noise else np.ones(len(model))
    gain = noise.gain * noise.correlation_length if noise else 0.0
    least = max(LEAST_VARIANCE * gain**2, 1e-6 * variance.mean(), 1e-30)

    both = np.hstack([picked, [centre, width, np.zeros(len(centre))]])
    order = np.argsort(both[0], kind="stable")
    fitted, fit_variance, misfit = fit_areas(
        np.ascontiguousarray(both[:, order]),
        np.argsort(order)[picked.shape[1] :],
        (profile, first),
        spectrum.intensity - model,
        (variance, least),
        level_known=peaks.background is not None,
    )
    expected = fit_variance + gain * fitted.clip(0) if noise else 0
    area[inside], sigma[inside] = fitted, np.sqrt(np.maximum(expected, fit_variance * misfit))
    return area, sigma


def _variance(noise: NoiseModel, channel: Floats, model: Floats, signal: Floats) -> Floats:
    """What each point adds to the variance of a long sum."""
    if noise.background_variance:
        return (
            noise.background_variance.at(channel) + noise.gain * signal
        ) * noise.correlation_length
    return noise.variance(model) * noise.correlation_length


def _on_points(spectrum: Spectrum, gaps: Gaps, axis: Axis) -> tuple[Bools, Floats, Floats]:
    """Which gaps lie within the record, and their centres and widths counted in points."""
    values = spectrum.mz if axis == "mz" and spectrum.mz is not None else spectrum.channel
    time = gaps.time + np.array([[-2], [0], [2]]) * gaps.width
    position, points = to_position(time, axis), np.arange(len(values), dtype=float)
    inside = (position[1] >= values[0]) & (position[1] <= values[-1])
    position, span = position[:, inside], np.ptp(position[:, inside], axis=0)
    low, centre, high = np.interp(position, values, points)
    covered = np.ptp(position.clip(values[0], values[-1]), axis=0) / span
    return inside, centre, np.maximum((high - low) / (4 * covered), NARROWEST)


def _profile(shape: LineShape | None) -> tuple[Floats, float]:
    """The line shape's density on an even grid, and the offset at which that starts."""
    first, last = (shape.offset[0], shape.offset[-1]) if shape else (-3.0, 3.0)
    offset = np.arange(np.floor(first / PROFILE_STEP), last / PROFILE_STEP + 1) * PROFILE_STEP
    if shape:
        return shape.at(offset), float(offset[0])
    return np.sqrt(4 * np.log(2) / np.pi) * 2 ** (-4 * offset**2), float(offset[0])


def _picked(
    spectrum: Spectrum,
    peaks: PeakList,
    in_table: Ints,
    gap_centre: Floats,
    gap_width: Floats,
    apex_density: float,
) -> Components:
    """The picked peaks that stay in the model, drawn as `PeakList.fitted` draws them."""
    points = np.arange(len(spectrum), dtype=float)
    centre = np.interp(peaks.channel, spectrum.channel, points)
    below = np.minimum(centre.astype(np.int64), len(points) - 2)
    step = np.maximum(spectrum.channel[below + 1] - spectrum.channel[below], 1e-300)
    typical = np.interp(centre, gap_centre, gap_width)
    width = np.where(peaks.fwhm_channels > 0, peaks.fwhm_channels / step, typical)
    area = np.where(peaks.height > 0, peaks.height * width / apex_density, peaks.area)
    nearest = np.interp(centre, gap_centre, np.arange(len(gap_centre))).round().astype(np.int64)
    stays = np.abs(centre - gap_centre[nearest]) > SAME_PEAK * gap_width[nearest]
    stays[in_table] = True
    return np.ascontiguousarray(np.array([centre, width, area])[:, stays & (area > 0)])
