"""The noise of an analog detector, measured from what the peaks and background leave over.

Third differences over a quarter of a FWHM hardly see signal, so they show precisely how noise
changes along the record and grows under peaks. Correlation makes them too small by a factor that
belongs to the detector, which is read from sums as long as a peak in the quietest stretches.
"""

import math
from dataclasses import replace

import numpy as np

from tofpeak.jit import kernel
from tofpeak.peaks.joint.background import Background
from tofpeak.peaks.joint.bins import BINS_PER_FWHM, bin_at
from tofpeak.peaks.joint.dispersion import CLIP, CLIPPED_MEAN, STRETCH, quiet_level
from tofpeak.peaks.joint.noise import Noise
from tofpeak.peaks.joint.polyline import bin_sums
from tofpeak.peaks.joint.profile import draw_peaks
from tofpeak.peaks.joint.record import Record
from tofpeak.peaks.joint.signal import Signal
from tofpeak.peaks.joint.smoothing import smooth_adaptively
from tofpeak.types.base import Floats

SPARSE = 0.1  # the share of exact zeros that shows a detector with no offset or hum
RESOLUTION = 1e-5  # of a record's span: noise below this is rounding, and is not believed
CELL = 48  # differences pooled into one local variance
CELL_PRECISION = 8.0  # of its logarithm; overlapping differences repeat each other
LEAST_GAIN = 1e-3  # of the noise's standard deviation, which stands for noise that never grows
ROUGHNESS = 0.02  # of the signal: what a misfit may leave in third differences
DOUBT_MARGIN = 16.0  # over n: what brings a 4σ threshold up to that of Student's t
OUTLIER = 9.0  # times a cell's mean
SPARSE_CLIP = 40.0  # lone pulses are noise, however far out they lie


def is_sparse(record: Record) -> bool:
    return not record.is_signed and record.zero_share > SPARSE


def rough_variance(record: Record) -> tuple[Floats, Floats]:
    """Positions, and the variance from channel to channel there, before any peak is known."""
    squares = np.diff(record.intensity, 3) ** 2 / 20
    knots, cells = _pool(
        squares, np.ones(len(squares)), (RESOLUTION * record.span) ** 2, is_sparse(record)
    )
    padded = np.pad(cells, 3, mode="reflect")
    usual = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 7))[:, 3]
    return knots + 1.5, np.clip(cells, usual, 10 * usual)


def measure_analog_noise(
    record: Record,
    before: Noise,
    background: Background,
    signal: Signal,
    table: Floats,
    peaks: Floats,
    narrowest: float,
) -> Noise:
    step = max(min(round(narrowest / 4), len(record) // 16), 1)
    fine = bin_at(record, np.arange(0, len(record) + 1, step))
    peak_sum = draw_peaks(
        fine.edges, bin_sums(fine.edges, before.knots, before.floor), table, peaks
    )
    sums = np.where(fine.trust > 0, fine.sums, peak_sum + np.median(fine.sums))
    short = _short_range_noise(record, step, sums, peak_sum, before, background)
    variance = bin_sums(signal.edges, short.knots, short.floor) + short.gain * signal.peak_sum
    residual = np.diff(record.running_sum[(signal.edges + 0.5).astype(np.int64)]) - signal.peak_sum
    residual -= bin_sums(signal.edges, background.knots, background.level)
    factor = _long_range_factor(residual, variance, signal.peak_sum, short.sparse)
    gain = short.gain
    if short.sparse:
        rate = np.interp(short.knots, background.knots, background.level)
        gain = max(gain, float(np.median(short.floor / np.maximum(rate, 1e-300))))
    return replace(short, gain=gain * factor, floor=short.floor * factor)


def correlation_length(
    record: Record, background: Background, signal: Signal, sparse: bool
) -> float:
    """The variance per channel that the fits used, over that of single channels clear of peaks."""
    clear = np.flatnonzero(signal.peak_sum**2 <= np.quantile(signal.peak_sum**2, 0.3))
    channel = (signal.edges[clear] + 0.5).astype(np.int64)
    deviation = record.intensity[channel] - np.interp(channel, background.knots, background.level)
    squares = deviation**2 * np.diff(signal.edges)[clear] / signal.variance[clear]
    level = float(squares.mean()) if sparse else quiet_level(squares, STRETCH, True)
    return max(1 / level, 1.0) if level > 1e-3 else 1.0


def _short_range_noise(
    record: Record, step: int, sums: Floats, peak_sum: Floats, before: Noise, background: Background
) -> Noise:
    """The noise of third differences of `sums`, each over `step` channels."""
    squares, signal = _differences(sums, peak_sum, step)
    position = (np.arange(len(squares)) + 2.0) * step
    spread = np.interp(position, before.knots, before.floor) / step
    clear = 1 / (1 + signal**2 / spread) ** 2
    knots, cells = _pool(squares, clear, (RESOLUTION * record.span) ** 2, is_sparse(record))
    knots, precision = (knots + 2) * step, np.full(len(cells), CELL_PRECISION)
    law = _linear_law(np.interp(knots, background.knots, background.level), cells)
    floor = law * np.exp(smooth_adaptively(knots, np.log(cells / law), precision, precision)[0])
    floor *= np.minimum(cells / floor, 4).mean()  # a mean of logarithms falls short
    under = signal**2 > 4 * spread
    gain = _gain(squares[under], np.interp(position[under], knots, floor), signal[under], step)
    least = LEAST_GAIN * math.sqrt(floor.mean())
    return Noise(False, max(gain, least), before.sparse, knots, floor)


def _linear_law(level: Floats, cells: Floats) -> Floats:
    """Variance as a straight line in the background's level, if it is one; else a constant."""
    constant = law = np.full(len(cells), np.median(cells))
    if len(cells) < 8 or np.ptp(level) == 0:
        return constant
    weight = 1 / cells**2
    for _ in range(3):
        clipped = np.minimum(cells, 3 * law) if law is not constant else cells
        centred = level - weight @ level / weight.sum()
        slope = (weight * centred) @ clipped / ((weight * centred) @ centred + 1e-300)
        law = weight @ clipped / weight.sum() + slope * centred
        if slope <= 0 or law.min() <= 0:
            return constant
        weight = 1 / law**2
    return law


def _long_range_factor(residual: Floats, variance: Floats, peak_sum: Floats, sparse: bool) -> float:
    """How much more the binned residual varies over a FWHM than `variance` says."""
    box = max(min(BINS_PER_FWHM - 1, len(residual) // 8), 1)
    squares, bend = _second_differences(residual, variance, peak_sum, box)
    # A fitted peak has taken noise away and may have left a misfit, so look clear of them.
    third = len(bend) // 3
    squares = squares[bend <= max(np.partition(bend, third)[third], 1.0)]
    if sparse:
        level = float(np.mean(squares))
        for _ in range(5):
            level = float(np.minimum(squares, SPARSE_CLIP * level).mean())
    else:
        level = quiet_level(squares, 2 * STRETCH, True)  # neighbours overlap by half
    # Few samples leave the level in doubt, and a level that is too low costs more than one too high.
    return level * (1 + DOUBT_MARGIN / len(squares)) if level > 0 else 1.0


@kernel
def _differences(sums: Floats, peak_sum: Floats, step: int) -> tuple[Floats, Floats]:
    """Squared third differences as a variance per channel, and the peak signal that each spans."""
    squares, signal = np.empty(len(sums) - 3), np.empty(len(sums) - 3)
    for n in range(len(squares)):
        outer = sums[n] - peak_sum[n] - sums[n + 3] + peak_sum[n + 3]
        inner = sums[n + 1] - peak_sum[n + 1] - sums[n + 2] + peak_sum[n + 2]
        squares[n] = (outer - 3 * inner) ** 2 / (20 * step)
        spanned = peak_sum[n] + peak_sum[n + 3] + 9 * (peak_sum[n + 1] + peak_sum[n + 2])
        signal[n] = spanned / (20 * step)
    return squares, signal


@kernel
def _pool(squares: Floats, weight: Floats, least: float, sparse: bool) -> tuple[Floats, Floats]:
    """Means over cells that each hold enough squares above 0; always two cells or more."""
    knots, cells = np.zeros(len(squares) // CELL + 2), np.full(len(squares) // CELL + 2, least)
    count, first, filled = 0, 0, 0.0
    for n in range(len(squares)):
        filled += weight[n] if squares[n] > least or not sparse else 0.0
        if filled >= CELL or (n == len(squares) - 1 and (count == 0 or filled > CELL / 2)):
            mean = _cell_mean(squares[first : n + 1], weight[first : n + 1], sparse)
            knots[count], cells[count] = 0.5 * (first + n), max(mean, least)
            count, first, filled = count + 1, n + 1, 0.0
    if count == 1:
        knots[1], cells[1] = knots[0] + 1, cells[0]
    return knots[: max(count, 2)], cells[: max(count, 2)]


@kernel
def _cell_mean(squares: Floats, weight: Floats, sparse: bool) -> float:
    """A weighted mean, less the squares that an unmodelled peak has made far too large."""
    ceiling = np.inf
    for _ in range(1 if sparse else 6):
        total, mean, largest = 1e-300, 0.0, 0.0
        for n in range(len(squares)):
            square = squares[n] if squares[n] <= ceiling else 0.0
            total += weight[n] if squares[n] <= ceiling else 0.0
            mean, largest = mean + weight[n] * square, max(largest, square)
        ceiling = OUTLIER * mean / total
        if largest <= ceiling:
            break
    return mean / total


@kernel
def _gain(squares: Floats, floor: Floats, signal: Floats, step: int) -> float:
    """The g at which squares / (floor + g·signal), clipped, average what a normal would.

    Where a peak is so bright that a small misfit would rival its noise, it has little say.
    """
    gain, total = 0.0, 1e-300
    for n in range(len(squares)):
        gain, total = gain + math.sqrt(squares[n] / signal[n]) / signal[n], total + 1 / signal[n]
    gain = (gain / total) ** 2
    for _ in range(8 if gain > 0 else 0):
        seen = expected = 0.0
        for n in range(len(squares)):
            variance = floor[n] + gain * signal[n]
            share = gain * signal[n] / variance
            say = share * (variance / (variance + step * (ROUGHNESS * signal[n]) ** 2)) ** 3
            seen += say * (min(squares[n] / variance, CLIP) - CLIPPED_MEAN)
            expected += say * share
        gain *= min(max(1 + seen / expected, 0.3), 3.0)
    return gain


@kernel
def _second_differences(
    residual: Floats, variance: Floats, peak_sum: Floats, box: int
) -> tuple[Floats, Floats]:
    """(a − 2b + c)² over its variance, and the same of the fitted peaks' a + 2b + c."""
    stride = max(box // 2, 1)
    count = max((len(residual) - 3 * box) // stride + 1, 0)
    squares, bends = np.empty(count), np.empty(count)
    for n in range(count):
        difference = spread = bend = 0.0
        for b in range(n * stride, n * stride + box):
            difference += residual[b] - 2 * residual[b + box] + residual[b + 2 * box]
            spread += variance[b] + 4 * variance[b + box] + variance[b + 2 * box]
            bend += peak_sum[b] + 2 * peak_sum[b + box] + peak_sum[b + 2 * box]
        squares[n], bends[n] = difference * difference / spread, bend * bend / spread
    return squares, bends
