"""The noise of an analog detector, measured from what the peaks and background leave over.

Correlation makes the variance from channel to channel too small for a peak's purposes, by a factor
that changes along the record where the export was smoothed. So the residual is passed through a
filter shaped like a peak, and the variance is scaled to what that shows, locally.
"""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import bin_sums, interpolate, value_at
from tofpeak.numerics.robust import core_variance
from tofpeak.numerics.smoothing import STIFF, smooth_adaptively
from tofpeak.signal_model.background.estimate import Background
from tofpeak.signal_model.bins import bin_at
from tofpeak.signal_model.components import APEX
from tofpeak.signal_model.drawing import draw_peaks
from tofpeak.signal_model.noise.dispersion import STRETCH, quiet_level
from tofpeak.signal_model.noise.model import Noise
from tofpeak.signal_model.noise.variance_profile import measure_profile, rough_profile
from tofpeak.signal_model.record import Record
from tofpeak.signal_model.signal import Signal
from tofpeak.signal_model.width.law import WidthLaw
from tofpeak.types.base import Bools, Floats

LEAST_GAIN = 1e-3  # of the noise's standard deviation, which stands for noise that never grows
TELLING = 50  # sums 5σ high, from which the peaks show the gain to within a factor of 1.6
BLOCK = 48  # filtered values, half a FWHM apart, that give one local variance
BLOCK_PRECISION = 8.0  # of its logarithm
CAUTION = 3.5  # times the variance of ln factor: brings a 4σ threshold up to that of Student's t
LONGEST_FILTER = 16  # bins to a FWHM
MOST_CHANNELS = 3000  # looked at to tell the correlation length


def measure_analog_noise(
    record: Record,
    before: Noise,
    background: Background,
    signal: Signal,
    table: Floats,
    peaks: Floats,
    law: WidthLaw,
) -> Noise:
    step = fine_step(record, law)
    fine = bin_at(record, np.arange(0, len(record) + 1, step))
    last_variance = bin_sums(fine.edges, before.knots, before.floor)
    peak_sum = draw_peaks(fine.edges, last_variance, table, peaks)
    if len(record.clipped):
        modelled = peak_sum + bin_sums(fine.edges, background.knots, background.level)
        np.copyto(fine.sums, modelled, where=fine.trust == 0)
    knots, floor, gain = measure_profile(
        fine.sums, peak_sum, last_variance, step, background[:2], record.least_variance,
        record.is_sparse,
    )  # fmt: skip
    gain = max(gain, LEAST_GAIN * math.sqrt(floor.sum() / len(floor)))
    places, factor = _peak_scale_factor(
        signal, bin_sums(signal.edges, knots, floor), gain, law, record.is_sparse
    )
    if record.is_sparse:
        # Lone pulses show the gain too, unless they are what is left of a subtracted baseline.
        rate = np.interp(knots, background.knots, background.level)
        of_pulses = float(np.median(floor / np.maximum(rate, math.sqrt(record.least_variance))))
        peaks_tell = np.count_nonzero(peak_sum**2 > 25 * last_variance) >= TELLING
        gain = max(gain, min(of_pulses, 1.6 * gain) if peaks_tell else of_pulses)
    gain *= float(
        np.median(interpolate(places, factor, peaks[:, APEX].copy() if len(peaks) else places))
    )
    return Noise(False, gain, record.is_sparse, knots, floor * interpolate(places, factor, knots))


def rough_analog_noise(record: Record, law: WidthLaw) -> Noise:
    """A model to start from. It takes no account of correlation beyond a quarter of a FWHM."""
    step = fine_step(record, law)
    sums = np.diff(record.running_sum[::step])
    knots, floor = rough_profile(sums, step, record.least_variance, record.is_sparse)
    return Noise(False, 0.1 * math.sqrt(floor[len(floor) // 2]), record.is_sparse, knots, floor)


def fine_step(record: Record, law: WidthLaw) -> int:
    return max(min(round(math.exp(law.log_width.min()) / 4), len(record) // 16), 1)


def correlation_length(record: Record, signal: Signal) -> float:
    """The variance per channel that the fits used, over that of single channels clear of peaks."""
    squares, signal_to_noise = _single_channels(record.intensity, signal)
    squares = squares[_lowest_third(signal_to_noise)]
    level = float(squares.mean()) if record.is_sparse else quiet_level(squares, STRETCH, True)
    return max(1 / level, 1.0) if level > 1e-3 else 1.0


@kernel
def _single_channels(intensity: Floats, signal: Signal) -> tuple[Floats, Floats]:
    """For some bins: the first channel's squared deviation, and the peaks', over the variance."""
    bins = range(0, len(signal.sums), len(signal.sums) // MOST_CHANNELS + 1)
    squares, signal_to_noise = np.empty(len(bins)), np.empty(len(bins))
    for n, b in enumerate(bins):
        size, precision = signal.edges[b + 1] - signal.edges[b], 1 / signal.variance[b]
        deviation = intensity[int(signal.edges[b] + 0.5)] - signal.level[b] / size
        squares[n] = deviation**2 * size * precision
        signal_to_noise[n] = signal.peak_sum[b] ** 2 * precision
    return squares, signal_to_noise


def _peak_scale_factor(
    signal: Signal, variance: Floats, gain: float, law: WidthLaw, sparse: bool
) -> tuple[Floats, Floats]:
    """Positions, and how much more the residual varies there than `variance` and `gain` say."""
    places, squares, signal_to_noise = _filtered(signal, variance, gain, law)
    clear = _lowest_third(signal_to_noise)  # a fitted peak has taken noise away, and left a misfit
    return _local_levels(places[clear], squares[clear], sparse)


@kernel
def _local_levels(places: Floats, squares: Floats, sparse: bool) -> tuple[Floats, Floats]:
    blocks = max(len(squares) // BLOCK, 2)
    knots, logarithm = np.arange(blocks) * 1.0, np.zeros(blocks)
    if len(squares) < 8:
        return knots, logarithm + 1
    for block in range(blocks):
        first, stop = block * len(squares) // blocks, (block + 1) * len(squares) // blocks
        knots[block] = places[(first + stop) // 2]
        logarithm[block] = math.log(max(core_variance(squares[first:stop], sparse), 0.1))
    precision = np.full(blocks, BLOCK_PRECISION * len(squares) / (blocks * BLOCK))
    factor, doubt = smooth_adaptively(knots, logarithm, precision, precision, STIFF)
    for block in range(blocks):
        factor[block] = math.exp(factor[block])
    scaled = interpolate(knots, factor, places)
    for n in range(len(scaled)):
        scaled[n] = squares[n] / scaled[n]
    shortfall = max(core_variance(scaled, sparse), 1.0)  # a mean of logarithms falls short
    for block in range(blocks):
        factor[block] *= shortfall * (1 + CAUTION * doubt[block])
    return knots, factor


def _lowest_third(signal_to_noise: Floats) -> Bools:
    """Where the signal is below the noise, or failing that, where it is least."""
    clear, third = signal_to_noise <= 1, len(signal_to_noise) // 3
    if np.count_nonzero(clear) < third:
        clear = signal_to_noise <= np.partition(signal_to_noise, third)[third]
    return clear


@kernel
def _filtered(
    signal: Signal, variance: Floats, gain: float, law: WidthLaw
) -> tuple[Floats, Floats, Floats]:
    """Positions, and the squares of the filtered residual and of the peaks, over their variance.

    The filter is a triangle as wide as a peak, less one of equal area and three times the width.
    """
    edges, bins = signal.edges, len(variance)
    residual, noise = np.empty(bins), np.empty(bins)
    for b in range(bins):
        residual[b] = (signal.sums[b] - signal.level[b] - signal.peak_sum[b]) * signal.trust[b]
        noise[b] = variance[b] + gain * signal.peak_sum[b]
    places, squares, signals = np.empty(bins), np.empty(bins), np.empty(bins)
    weights = np.empty(3 * LONGEST_FILTER)
    count = centre = span = 0
    while centre < bins:
        if count % 16 == 0:
            width = math.exp(value_at(law.knots, law.log_width, edges[centre]))
            span = round(width / (edges[centre + 1] - edges[centre]))
            span = max(min(span, LONGEST_FILTER, bins // 12), 1)
            for n in range(3 * span):
                weights[n] = max(span - n, 0) - (3 * span - n) / 9
        centre = max(centre, 3 * span)
        if centre + 3 * span > bins:
            break
        value, spread = weights[0] * residual[centre], weights[0] ** 2 * noise[centre]
        peaks = weights[0] * signal.peak_sum[centre]
        for n in range(1, 3 * span):
            low, high, weight = np.uint64(centre - n), np.uint64(centre + n), weights[n]
            value += weight * (residual[low] + residual[high])
            spread += weight * weight * (noise[low] + noise[high])
            peaks += max(weight, 0.0) * (signal.peak_sum[low] + signal.peak_sum[high])
        places[count], squares[count] = edges[centre], value * value / spread
        signals[count] = peaks * peaks / spread
        count, centre = count + 1, centre + (span + 1) // 2
    return places[:count], squares[:count], signals[:count]
