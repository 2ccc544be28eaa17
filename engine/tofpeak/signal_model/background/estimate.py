"""The background, from the stretches that the peaks leave visible."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import interpolate
from tofpeak.numerics.smoothing import smooth_adaptively
from tofpeak.signal_model.background.humps import follow_humps
from tofpeak.signal_model.bins import BINS_PER_FWHM, Bins
from tofpeak.signal_model.signal import Signal
from tofpeak.types.base import Floats, Ints

CELL = 2 * BINS_PER_FWHM  # bins pooled into one point of the curve
SUSPECT = 2.3  # a cell this many σ above those around it may hide a peak, and counts for less
BENT = 4.0  # two second differences, in σ: a straight line then errs by a quarter of that σ
ROUGH_REACH = 6  # cells on each side in the first guess


class Background(NamedTuple):
    knots: Floats  # array positions
    level: Floats  # intensity per channel
    variance: Floats


@kernel
def rough_background(bins: Bins) -> Background:
    """A running mean, peaks and all: enough to weigh the bins for a first real estimate."""
    cuts, knots = _lay_cells(bins, 1.0)
    return Background(knots, _running_mean(bins, cuts), np.full(len(knots), np.inf))


@kernel
def fixed_background(knots: Floats, level: Floats, noise_variance: float) -> Background:
    return Background(knots, level, np.full(len(knots), 1e-9 * noise_variance))


@kernel
def on_new_bins(background: Background, bins: Bins, bin_scale: float) -> Background:
    (_, knots), (old_knots, level, variance) = _lay_cells(bins, bin_scale), background
    return Background(
        knots, interpolate(old_knots, level, knots), interpolate(old_knots, variance, knots)
    )


@kernel
def estimate_background(signal: Signal, before: Background, mask: Floats) -> Background:
    """Smooth what the peaks leave over, on the knots of the last estimate.

    `mask` is how much of each bin could be peak that the model has wrong.
    """
    cells, weight, full_weight = _cells(signal, _cuts(len(mask), len(before.knots)), before, mask)
    level, variance = smooth_adaptively(
        before.knots, cells, _huber_weights(cells, weight, before), full_weight
    )
    follow_humps(before.knots, cells, weight, level, variance)
    return Background(before.knots, level, variance)


@kernel
def _huber_weights(cells: Floats, weight: Floats, before: Background) -> Floats:
    """Less for cells above the last estimate, which a cluster of weak peaks may have raised."""
    robust = weight.copy()
    for n in range(len(cells)):
        excess, variance = cells[n] - before.level[n], 1 / weight[n] + before.variance[n]
        if excess * abs(excess) > SUSPECT**2 * variance:
            robust[n] *= SUSPECT * math.sqrt(variance) / excess
    return robust


@kernel
def refined(background: Background) -> tuple[Floats, Floats]:
    """Knots and levels, with more of them on a cubic wherever a straight line would not do."""
    knots, level, variance = background
    places, values, count = np.empty(3 * len(knots)), np.empty(3 * len(knots)), 0
    for n in range(len(knots)):
        places[count], values[count], count = knots[n], level[n], count + 1
        if not 0 < n < len(knots) - 2:
            continue
        bend = level[n - 1] - 2 * level[n] + level[n + 1]
        next_bend = level[n] - 2 * level[n + 1] + level[n + 2]
        if (bend + next_bend) ** 2 > BENT**2 * variance[n]:
            for x in (1 / 3, 2 / 3):
                places[count] = knots[n] + x * (knots[n + 1] - knots[n])
                values[count] = level[n] + x * (level[n + 1] - level[n])
                values[count] -= x * (1 - x) * ((2 - x) * bend + (1 + x) * next_bend) / 6
                count += 1
    return places[:count], values[:count]


@kernel
def kept_positive(background: Background) -> Background:
    """A rate of ions that is within its own error of 0 is more likely above the estimate."""
    knots, level, variance = background
    return Background(knots, 0.5 * (level + np.sqrt(level**2 + variance)), variance)


@kernel
def _lay_cells(bins: Bins, bin_scale: float) -> tuple[Ints, Floats]:
    """Their cuts and centres. `bin_scale` is the bins' size over the usual, which they undo."""
    cuts = _cuts(len(bins.sums), max(int(len(bins.sums) * bin_scale) // CELL, 2))
    centres = np.empty(len(cuts) - 1)
    for cell in range(len(centres)):
        centres[cell] = 0.5 * (bins.edges[cuts[cell]] + bins.edges[cuts[cell + 1]])
    return cuts, centres


@kernel
def _running_mean(bins: Bins, cuts: Ints) -> Floats:
    running, level = np.zeros(len(cuts)), np.empty(len(cuts) - 1)
    for cell in range(len(level)):
        total = 0.0
        for b in range(cuts[cell], cuts[cell + 1]):
            total += bins.sums[b]
        running[cell + 1] = running[cell] + total
    for cell in range(len(level)):
        low, high = max(cell - ROUGH_REACH, 0), min(cell + ROUGH_REACH + 1, len(level))
        level[cell] = (running[high] - running[low]) / (
            bins.edges[cuts[high]] - bins.edges[cuts[low]]
        )
    return level


@kernel
def _cuts(bins: int, cells: int) -> Ints:
    cuts, size = np.empty(cells + 1, np.int64), bins / cells
    for cell in range(cells + 1):
        cuts[cell] = int(cell * size + 1e-6)
    return cuts


@kernel
def _cells(
    signal: Signal, cuts: Ints, before: Background, mask: Floats
) -> tuple[Floats, Floats, Floats]:
    cells, edges = len(cuts) - 1, signal.edges
    level, weight, full_weight = np.empty(cells), np.empty(cells), np.empty(cells)
    for cell in range(cells):
        excess = seen = whole = 0.0
        for b in range(cuts[cell], cuts[cell + 1]):
            size, peak = edges[b + 1] - edges[b], signal.peak_sum[b]
            noise = signal.variance[b] + signal.gain * peak
            # An error in a peak's model is shared by all the bins of a FWHM.
            influence = size * (signal.weight[b] + 1e-9) / (noise + BINS_PER_FWHM * mask[b] ** 2)
            excess += influence * (signal.sums[b] - signal.level[b] - peak)
            seen, whole = seen + influence * size, whole + noise
        length, excess = edges[cuts[cell + 1]] - edges[cuts[cell]], excess / seen
        level[cell], full_weight[cell] = before.level[cell] + excess, length * length / whole
        weight[cell] = seen
    _discount_peaks(level, weight, full_weight, edges[cuts], signal.gain)
    return level, weight, full_weight


@kernel
def _discount_peaks(
    level: Floats, weight: Floats, full_weight: Floats, edges: Floats, gain: float
) -> None:
    """A rise that is under three cells long is a peak yet to be found, and no hump.

    It is measured from the morphological opening of the cells' upper bounds.
    """
    last, upper, eroded = len(level) - 1, np.empty(len(level)), np.empty(len(level))
    for cell in range(last + 1):
        upper[cell] = level[cell] + 0.5 / math.sqrt(weight[cell])
    for cell in range(last + 1):
        eroded[cell] = min(upper[max(cell - 1, 0)], upper[cell], upper[min(cell + 1, last)])
    for cell in range(last + 1):
        opened = max(eroded[max(cell - 1, 0)], eroded[cell], eroded[min(cell + 1, last)])
        excess = level[cell] - opened
        if excess * abs(excess) * weight[cell] > SUSPECT**2:
            z = excess * math.sqrt(weight[cell])
            one_ion = gain * math.sqrt(full_weight[cell]) / (edges[cell + 1] - edges[cell])
            z *= 2 / (1 + math.sqrt(1 + z * one_ion))  # few ions skew it
            weight[cell] *= (SUSPECT / max(z, SUSPECT)) ** 2
