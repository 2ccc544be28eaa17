"""Wavelet maxima (Du, Kibbe and Lin 2006) and Moore's shoulders.

Both work on a grid with a fixed number of bins to the FWHM, so one set of scales serves the whole
record.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from tofpeak.peaks.published.noise import usable_variance
from tofpeak.types.base import Floats, Ints
from tofpeak.types.pick_report import NoiseModel

BINS = 8  # to the FWHM
SCALES = BINS * 2 ** np.arange(-2, 1, 0.5)  # a Gaussian answers best at 0.95 of its FWHM
SHORTEST_RIDGE = 3  # scales
SLOPE_SMOOTHING = 0.2 * BINS  # widens a peak by a tenth
SAME_PEAK = 0.5 * BINS


@dataclass(frozen=True, eq=False)
class Grid:
    """Mean intensity in bins, its variance as if bins were independent, and the bins' positions."""

    mean: Floats
    variance: Floats
    position: Floats


def make_grid(signal: Floats, width: Floats, noise: NoiseModel) -> Grid:
    phase = np.r_[0, np.cumsum(BINS / width)]
    edges = np.interp(np.arange(int(phase[-1]) + 1), phase, np.arange(len(phase)))
    size, offset = np.diff(edges), signal.min()
    total = np.interp(edges, np.arange(len(phase)), np.r_[0, np.cumsum(signal - offset)])
    mean = np.diff(total) / size + offset
    level = ndimage.uniform_filter1d(mean, BINS // 2 + 1)
    # Two more ions to the FWHM allow for the skew of small counts.
    variance = usable_variance(noise, level) + 2 * noise.gain**2 / (BINS * size)
    return Grid(mean, variance * noise.correlation_length / size, edges[:-1] + (size - 1) / 2)


def _filtered(grid: Grid, weights: Floats) -> tuple[Floats, Floats]:
    """The grid correlated with `weights`, and the standard deviation of that."""
    variance = ndimage.correlate1d(grid.variance, weights**2, mode="nearest")
    return ndimage.correlate1d(grid.mean, weights, mode="nearest"), np.sqrt(variance)


def _mexican_hat(scale: float) -> Floats:
    x = np.arange(-int(5 * scale), int(5 * scale) + 1) / scale
    hat = (1 - x**2) * np.exp(-(x**2) / 2)
    return np.asarray(hat - hat.mean())


def find_ridges(grid: Grid, min_snr: float) -> Ints:
    """Bins of maxima that persist over scales, placed at the finest scale that shows them well."""
    where, length, anchor = (np.empty(0, np.int64) for _ in range(3))
    found = []
    for scale in SCALES:
        response, sigma = _filtered(grid, _mexican_hat(scale))
        tops = scipy_signal.find_peaks(response, height=0)[0]
        child, parent = _link(where, tops, max(scale / 2, 2))
        grown, placed = np.ones(len(tops), np.int64), np.full(len(tops), -1)
        grown[parent], placed[parent] = length[child] + 1, anchor[child]
        clear = (placed < 0) & (response[tops] > min_snr * sigma[tops])
        where, length, anchor = tops, grown, np.where(clear, tops, placed)
        found.append(anchor[(length >= SHORTEST_RIDGE) & (anchor >= 0)])
    return _add_distinct(found)


def _link(fine: Ints, coarse: Ints, reach: float) -> tuple[Ints, Ints]:
    """Indices of the pairs that are each other's nearest, and within reach."""
    if len(fine) == 0 or len(coarse) == 0:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    parent, index = _nearest(coarse, fine), np.arange(len(fine))
    linked = (_nearest(fine, coarse)[parent] == index) & (np.abs(coarse[parent] - fine) <= reach)
    return index[linked], parent[linked]


def _nearest(among: Ints, to: Ints) -> Ints:
    return np.asarray(np.searchsorted((among[1:] + among[:-1]) / 2, to), np.int64)


def _add_distinct(groups: list[Ints]) -> Ints:
    """The first group, then from each later one whatever is not already there."""
    kept = np.empty(0, np.int64)
    for group in groups:
        if len(kept):
            group = group[np.abs(kept[_nearest(kept, group)] - group) > SAME_PEAK]
        kept = np.union1d(kept, group)
    return kept


def add_shoulders(grid: Grid, ridges: Ints, min_snr: float) -> Ints:
    """A shoulder gives a flank's slope a second extreme, with a dip between the two."""
    if len(ridges) == 0:
        return ridges
    x = np.arange(-BINS, BINS + 1) / SLOPE_SMOOTHING
    slope, sigma = _filtered(grid, x * np.exp(-(x**2) / 2))
    groups = [ridges]
    for side in (1, -1):  # the rising flank, then the falling one
        needed = min_snr * np.sqrt(2) * sigma
        dips = scipy_signal.find_peaks(-side * slope, prominence=needed, wlen=4 * BINS + 1)[0]
        ahead = side * (ridges[_nearest(ridges, dips)] - dips)
        # The hidden apex lies about a quarter of a FWHM farther out than the dip.
        dips = dips[(ahead > 0) & (ahead < 2 * BINS)] - side * (BINS // 4)
        groups.append(np.clip(dips, 0, len(slope) - 1))
    return _add_distinct(groups)
