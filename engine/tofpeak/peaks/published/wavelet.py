"""The picker of Moore et al. (2013): wavelet maxima and shoulders, fitted with Gaussians.

The paper gives no scales or thresholds. Here there are six scales from 0.25 to 1.4 FWHM, and each
cluster is fitted with Gaussians of free width on a straight background.
"""

from itertools import pairwise

import numpy as np

from tofpeak.peaks.assembly import no_peaks
from tofpeak.peaks.published.fitting import Problem, fit_peaks
from tofpeak.peaks.published.noise import measure_noise
from tofpeak.peaks.published.results import Peak, is_featureless, list_peaks, read_peak
from tofpeak.peaks.published.ridges import add_shoulders, find_ridges, make_grid
from tofpeak.peaks.published.shapes import GAUSSIAN
from tofpeak.peaks.published.widths import find_obvious_peaks, resolve_widths
from tofpeak.signal_model.axes import curve_on_axis
from tofpeak.types.base import Floats
from tofpeak.types.peak_list import PeakList
from tofpeak.types.pick_report import Curve, NoiseModel
from tofpeak.types.published_settings import WaveletSettings
from tofpeak.types.spectrum import Spectrum

MARGIN = 2.5  # FWHM fitted on either side of a cluster, to fix its background
APART = 3.5  # FWHM between peaks that are fitted separately
LARGEST_CLUSTER = 10  # peaks; the cost of a fit grows with the cube
WIDTH_FREEDOM = 0.5  # of the typical width: only keeps a faint peak's width from running away


def pick_wavelet(spectrum: Spectrum, settings: WaveletSettings) -> PeakList:
    if is_featureless(spectrum):
        return no_peaks(spectrum, settings)
    signal = spectrum.intensity
    noise = measure_noise(signal)
    obvious = find_obvious_peaks(signal, noise)
    widths = resolve_widths(spectrum, settings.fwhm_channels, settings.fwhm_scatter, obvious)
    grid = make_grid(signal, widths.points, noise)
    bins = find_ridges(grid, settings.min_snr)
    if settings.shoulders:
        bins = add_shoulders(grid, bins, settings.min_snr)

    apex, top = grid.position[bins], grid.mean[bins]
    width = np.interp(apex, np.arange(len(signal)), widths.points)
    peaks, levels = [], []
    for members, span in _clusters(apex, width, len(signal)):
        guesses = np.column_stack([top[members], apex[members], width[members]])
        if fitted := _fit_cluster(signal, span, noise, guesses):
            peaks += fitted
            level, slope = fitted[0].fit.parameters[:2]
            half = (span[1] - 1 - span[0]) / 2
            levels += [(span[0], level - slope * half), (span[1] - 1, level + slope * half)]
    return list_peaks(
        spectrum,
        peaks,
        settings,
        noise=noise,
        shape=GAUSSIAN,
        widths=widths,
        background=_background(spectrum, levels),
    )


def _clusters(apex: Floats, width: Floats, size: int) -> list[tuple[slice, tuple[int, int]]]:
    """Runs of neighbouring peaks, split at their widest gaps, each with the points to fit."""
    gap = np.diff(apex) / width[1:]
    between = np.r_[0, np.ceil((apex[1:] + apex[:-1]) / 2), size]
    cuts = [0, *(np.flatnonzero(gap > APART) + 1).tolist(), len(apex)]
    pending = list(pairwise(cuts)) if len(apex) else []
    clusters = []
    while pending:
        first, last = pending.pop()
        if last - first > LARGEST_CLUSTER:
            cut = first + 1 + int(gap[first : last - 1].argmax())
            pending += [(first, cut), (cut, last)]
            continue
        start = max(apex[first] - MARGIN * width[first], between[first])
        stop = min(apex[last - 1] + MARGIN * width[last - 1] + 2, between[last])
        clusters.append((slice(first, last), (int(start), int(stop))))
    return clusters[::-1]


def _fit_cluster(
    signal: Floats, span: tuple[int, int], noise: NoiseModel, guesses: Floats
) -> list[Peak]:
    """Fit peaks from rows of (top, apex, width), dropping one by one those that come to nothing."""
    if span[1] - span[0] < 4:
        return []
    level = float(np.quantile(signal[slice(*span)], 0.2))
    guesses = (guesses - [level, 0, 0])[guesses[:, 0] > level]
    while len(guesses):
        freedom = np.full(guesses.shape, np.inf)
        freedom[:, 2] = WIDTH_FREEDOM * guesses[:, 2]
        start, freedom = np.r_[level, 0, guesses.ravel()], np.r_[np.inf, np.inf, freedom.ravel()]
        fit = fit_peaks(Problem(signal, span, GAUSSIAN, noise, start, freedom))
        peaks = [read_peak(fit, index, GAUSSIAN) for index in range(len(guesses))]
        lost = [
            index
            for index, peak in enumerate(peaks)
            if not (span[0] <= peak.apex <= span[1] - 1 and peak.apex_sigma < peak.width / 2)
        ]
        if not lost:
            return peaks
        guesses = np.delete(guesses, min(lost, key=lambda index: peaks[index].area), axis=0)
    return []


def _background(spectrum: Spectrum, levels: list[tuple[int, float]]) -> Curve | None:
    if not levels:
        return None
    position, level = np.array(sorted(levels), float).T
    return curve_on_axis(spectrum, position, level)
