"""The FWHM along the record. The papers take it as known; here it is read off the bright peaks."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, stats
from scipy import signal as scipy_signal

from tofpeak.peaks.published.noise import usable_variance
from tofpeak.signal_model.axes import on_axis
from tofpeak.types.base import Floats
from tofpeak.types.pick_report import Curve, NoiseModel
from tofpeak.types.spectrum import Spectrum

OBVIOUS = 8.0  # standard deviations of prominence, well beyond the range of noise
BRIGHT = 15.0  # standard deviations; a fainter peak says little about its width
WIDEST = 12  # bins; a wider peak is measured at a coarser binning, where it is less noisy
SMOOTHING = 0.8  # bins
NARROWEST = 1.5  # points; below this a sampled peak has no shape left
ASSUMED_WIDTH = 10.0  # points, as in Si's data, when no peak is bright enough to measure
ASSUMED_SCATTER = 0.1
LEAST_SCATTER = 0.02


@dataclass(frozen=True)
class ObviousPeak:
    """In array positions. `base` is the intensity at the foot of its prominence."""

    apex: float
    width: float
    left: float
    right: float
    base: float
    height: float
    snr: float


@dataclass(frozen=True, eq=False)
class Widths:
    curve: Curve
    """In the units of `channel`."""
    points: Floats
    """At each point of the record, in array positions."""
    scatter: float
    warnings: list[str]


def find_obvious_peaks(signal: Floats, noise: NoiseModel) -> list[ObviousPeak]:
    """Search ever coarser binnings, passing over whatever holds a peak that was found already."""
    found: list[ObviousPeak] = []
    binned, size = signal, 1
    while size == 1 or len(binned) >= 4 * WIDEST:
        known = np.array([peak.apex for peak in found])
        found += [
            peak
            for peak in _prominent(binned, size, noise)
            if not (np.abs(known - peak.apex) < peak.width).any()
        ]
        binned, size = (binned[:-1:2] + binned[1::2]) / 2, 2 * size
    return sorted(found, key=lambda peak: peak.apex)


def _prominent(binned: Floats, size: int, noise: NoiseModel) -> list[ObviousPeak]:
    smooth = ndimage.gaussian_filter1d(binned, SMOOTHING)
    averaged = max(2 * np.sqrt(np.pi) * SMOOTHING * size / noise.correlation_length, 1)
    sigma = np.sqrt(usable_variance(noise, smooth) / averaged)
    tops, shape = scipy_signal.find_peaks(
        smooth, prominence=OBVIOUS * sigma, width=(0, WIDEST), wlen=8 * WIDEST, plateau_size=(1, 9)
    )
    blur = 8 * np.log(2) * (SMOOTHING**2 + (1 - size**-2) / 12)
    width = size * np.sqrt(np.maximum(shape["widths"] ** 2 - blur, 1))
    apex, left, right = (
        size * (bins + 0.5) - 0.5 for bins in (tops, shape["left_ips"], shape["right_ips"])
    )
    height = shape["prominences"]
    columns = (apex, width, left, right, smooth[tops] - height, height, height / sigma[tops])
    return [ObviousPeak(*row) for row in np.column_stack(columns).tolist()]


def resolve_widths(
    spectrum: Spectrum,
    given: float | Curve | None,
    scatter: float | None,
    obvious: list[ObviousPeak],
) -> Widths:
    warnings = []
    if isinstance(given, Curve):
        curve = given
    elif given is not None:
        curve = Curve(channel=[spectrum.channel[0]], value=[given])
    else:
        position, width = _width_law(obvious, len(spectrum))
        channel, step = on_axis(spectrum.channel, position)
        curve = Curve(channel=channel.tolist(), value=np.maximum(width * step, 1e-12).tolist())
        if not obvious:
            warnings.append(
                f"No peak is bright enough to measure, so a FWHM of {ASSUMED_WIDTH:g} points was "
                "assumed. Set `fwhm_channels` if that is wrong."
            )
    step = np.maximum(np.gradient(spectrum.channel), 1e-12)
    points = np.clip(curve.at(spectrum.channel) / step, NARROWEST, len(spectrum))
    if np.median(points) < 2:
        warnings.append("The peaks are under two points wide, so this method will miss many.")
    return Widths(curve, points, scatter or _scatter(obvious, points), warnings)


def _width_law(obvious: list[ObviousPeak], size: int) -> tuple[Floats, Floats]:
    """Medians over groups of peaks, carried on to the record's ends by their common slope."""
    if not obvious:
        return np.zeros(1), np.array([ASSUMED_WIDTH])
    groups: list[list[ObviousPeak]] = [[]]
    for peak in obvious:
        if len(groups[-1]) >= 4 and peak.apex - groups[-1][0].apex > size / 10:
            groups.append([])
        groups[-1].append(peak)
    if len(groups) > 1 and len(groups[-1]) < 3:
        groups[-2:] = [groups[-2] + groups[-1]]
    position, width = np.array(
        [np.median([(peak.apex, peak.width) for peak in _brighter(g)], axis=0) for g in groups]
    ).T
    if len(groups) == 1:
        return position, width
    slope = max(stats.theilslopes(width, position)[0], 0)
    earliest = min(width[0], *(peak.width for peak in obvious[:3]))
    first = max(width[0] - slope * position[0], 0.7 * earliest)
    last = width[-1] + slope * (size - 1 - position[-1])
    return np.r_[0, position, size - 1], np.r_[first, width, last]


def _brighter(peaks: list[ObviousPeak]) -> list[ObviousPeak]:
    """All the bright ones, as the very highest would be those that happen to be narrow."""
    count = max(sum(peak.snr > BRIGHT for peak in peaks), len(peaks) // 3, 3)
    return sorted(peaks, key=lambda peak: -peak.snr)[:count]


def _scatter(obvious: list[ObviousPeak], points: Floats) -> float:
    if len(obvious) < 5:
        return ASSUMED_SCATTER
    ratio = [peak.width / points[round(peak.apex)] for peak in _brighter(obvious)]
    spread = np.median(np.abs(np.log(ratio))) / stats.norm.ppf(0.75)
    return float(np.clip(spread, LEAST_SCATTER, 1))
