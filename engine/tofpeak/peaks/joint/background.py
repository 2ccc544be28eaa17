"""The background, from the stretches that the peaks leave visible."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.bins import BINS_PER_FWHM, Bins
from tofpeak.peaks.joint.polyline import bin_sums
from tofpeak.peaks.joint.smoothing import smooth_adaptively
from tofpeak.types.base import Floats, Ints

CELL = 2 * BINS_PER_FWHM  # bins pooled into one point of the curve
SUSPECT = 2.5  # a cell this many σ above the last estimate may hide a peak, and counts for less
ROUGH_REACH = 6  # cells on each side in the first guess


class Background(NamedTuple):
    knots: Floats  # array positions
    level: Floats  # intensity per channel
    variance: Floats


def rough_background(bins: Bins) -> Background:
    """A running mean, peaks and all: enough to weigh the bins for a first real estimate."""
    cuts = _cuts(len(bins.sums))
    edges, running = bins.edges[cuts], np.r_[0, np.cumsum(bins.sums)][cuts]
    cell = np.arange(len(cuts) - 1)
    low, high = np.maximum(cell - ROUGH_REACH, 0), np.minimum(cell + ROUGH_REACH + 1, len(cell))
    level = (running[high] - running[low]) / (edges[high] - edges[low])
    return Background(0.5 * (edges[1:] + edges[:-1]), level, np.full(len(cell), np.inf))


def fixed_background(knots: Floats, level: Floats, noise_variance: float) -> Background:
    return Background(knots, level, np.full(len(knots), 1e-9 * noise_variance))


def on_new_bins(background: Background, bins: Bins) -> Background:
    knots, (old_knots, level, variance) = rough_background(bins).knots, background
    return Background(
        knots, np.interp(knots, old_knots, level), np.interp(knots, old_knots, variance)
    )


def estimate_background(
    bins: Bins, before: Background, variance: Floats, peak_sum: Floats, hidden: Floats, gain: float
) -> Background:
    """Smooth what the peaks leave over, on the knots of the last estimate.

    `variance` is each bin's without peaks, and `hidden` how much of it could be peak that the model
    has wrong.
    """
    cells = _cells(bins, _cuts(len(hidden)), before, variance, peak_sum, hidden, gain)
    return Background(before.knots, *smooth_adaptively(before.knots, *cells))


def kept_positive(background: Background) -> Background:
    """A rate of ions that is within its own error of 0 is more likely above the estimate."""
    knots, level, variance = background
    return Background(knots, 0.5 * (level + np.sqrt(level**2 + variance)), variance)


def _cuts(bins: int) -> Ints:
    cells = max(bins // CELL, 2)
    return np.arange(cells + 1) * bins // cells


@kernel
def _cells(
    bins: Bins,
    cuts: Ints,
    before: Background,
    variance: Floats,
    peak_sum: Floats,
    hidden: Floats,
    gain: float,
) -> tuple[Floats, Floats, Floats]:
    cells, last = len(cuts) - 1, bin_sums(bins.edges, before.knots, before.level)
    level, weight, full_weight = np.empty(cells), np.empty(cells), np.empty(cells)
    for cell in range(cells):
        excess = seen = whole = 0.0
        for b in range(cuts[cell], cuts[cell + 1]):
            size = bins.edges[b + 1] - bins.edges[b]
            noise = variance[b] + gain * peak_sum[b]
            # An error in a peak's model is shared by all the bins of a FWHM.
            say = size * (bins.trust[b] + 1e-9) / (noise + BINS_PER_FWHM * hidden[b] ** 2)
            excess, seen = excess + say * (bins.sums[b] - last[b] - peak_sum[b]), seen + say * size
            whole += noise
        length = bins.edges[cuts[cell + 1]] - bins.edges[cuts[cell]]
        level[cell], full_weight[cell] = before.level[cell] + excess / seen, length * length / whole
        z = max(excess / seen, 0.0) / math.sqrt(1 / seen + before.variance[cell])
        z *= 2 / (1 + math.sqrt(1 + z * gain / math.sqrt(whole)))  # few ions give a long tail
        weight[cell] = seen * SUSPECT / max(z, SUSPECT)
    return level, weight, full_weight
