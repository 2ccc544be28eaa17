"""How large a peak could be at some m/z without having been listed as itself."""

import numpy as np

from tofpeak.assignment.measured import Measured
from tofpeak.types.base import Floats
from tofpeak.types.peak_list import PeakList
from tofpeak.types.spectrum import Spectrum

THRESHOLD, CONFIDENCE = 4.5, 1.645  # in σ: what the picker asks of a peak; one-sided 95%
WINDOW = 1.8  # in FWHM: the stretch whose noise an area has, with its background also fitted
FEWEST_IONS = 4.0  # that are listed as a peak where there is no background at all


def upper_limits(
    peaks: PeakList, measured: Measured, mz: Floats, sigma: Floats, spectrum: Spectrum | None
) -> Floats:
    """The detection limit (Currie's, with 5% missed), plus what listed peaks nearby could hide.

    `sigma` is the error of the axis at each m/z. NaN where the record does not reach.
    """
    channel = _channels(peaks, mz, spectrum)
    limit = _detection_limit(peaks, measured, mz, channel, spectrum)
    limit += [_hidden(measured, *each) for each in zip(mz, sigma, strict=True)]
    unmeasured = len(peaks) > 0 and np.isnan(peaks.area).all()
    return np.where(np.isnan(channel) | unmeasured, np.nan, limit)


def _channels(peaks: PeakList, mz: Floats, spectrum: Spectrum | None) -> Floats:
    if spectrum is not None and spectrum.mz is not None and len(spectrum):
        return np.interp(mz, spectrum.mz, spectrum.channel, left=np.nan, right=np.nan)
    known = peaks.mz > 0
    root, channel = np.sqrt(peaks.mz[known]), peaks.channel[known]
    if len(root) < 2 or np.ptp(root) == 0:
        return np.full(len(mz), np.nan)
    if peaks.background is None or np.isnan(channel).any():
        return np.interp(np.sqrt(mz), root, np.nan_to_num(channel), left=np.nan, right=np.nan)
    place = np.polyval(np.polyfit(root, channel, 1), np.sqrt(mz))
    inside = (place >= peaks.background.channel[0]) & (place <= peaks.background.channel[-1])
    return np.where(inside, place, np.nan)


def _detection_limit(
    peaks: PeakList, measured: Measured, mz: Floats, channel: Floats, spectrum: Spectrum | None
) -> Floats:
    noise, width = peaks.report.noise, peaks.report.width
    if noise is None or width is None or peaks.background is None:
        if len(measured) == 0:
            return np.full(len(mz), np.nan)
        return 2 * measured.faintest[measured.nearest(mz)]
    variance = noise.variance(peaks.background.at(channel))
    if noise.background_variance:
        variance = noise.background_variance.at(channel)
    points = WINDOW * width.at(channel) / _channels_per_point(peaks, spectrum)
    gain = noise.gain * noise.correlation_length
    blank = variance * noise.correlation_length * np.maximum(points, 1)
    critical = THRESHOLD * np.sqrt(blank) + FEWEST_IONS * gain
    # The area L at which L − CONFIDENCE · √(blank + gain · L) is the critical one.
    half = CONFIDENCE**2 * gain / 2
    return np.asarray(
        critical + half + np.sqrt(half**2 + CONFIDENCE**2 * (blank + gain * critical))
    )


def _channels_per_point(peaks: PeakList, spectrum: Spectrum | None) -> float:
    """Above 1 in a binned export. The peaks show it too, as an area is a sum over points."""
    if spectrum is not None and len(spectrum) > 1:
        return float(np.median(np.diff(spectrum.channel)))
    shape, whole = peaks.report.line_shape, peaks.height > 0
    if shape is None or not whole.any():
        return 1.0
    ratio = (peaks.height * peaks.fwhm_channels)[whole] / peaks.area[whole]
    return float(np.median(ratio)) / max(shape.density)


def _hidden(measured: Measured, mz: float, sigma: float) -> float:
    """All of a peak that may be the ion, and less of one that lies farther off."""
    distance = np.maximum(np.abs(measured.mz - mz) - 2 * np.hypot(sigma, measured.sigma), 0)
    share = 1 / (1 + (distance / (0.6 * measured.fwhm)) ** 4)
    error = measured.area_error.clip(max=1)
    return float((measured.area * (1 + CONFIDENCE * error)) @ np.where(share > 1e-4, share, 0))
