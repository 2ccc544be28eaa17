"""The noise of an analog detector, measured from what the peaks and background leave over.

Correlation makes the variance from channel to channel too small for a peak's purposes, by a factor
that changes along the record where the export was smoothed. So the residual is passed through a
filter shaped like a peak, and the variance is scaled to what that shows, locally.
"""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import bin_sums, interpolate, interval, value_at
from tofpeak.numerics.robust import LONG_TAIL, lower_variance, weighted_quantile
from tofpeak.numerics.smoothing import smooth_adaptively
from tofpeak.signal_model.background.estimate import Background
from tofpeak.signal_model.bins import bin_at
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
BLOCK_PRECISION = 7.0  # of its logarithm
CAUTION = 3.5  # times the variance of ln factor: brings a 4σ threshold up to that of Student's t
SURROUNDINGS = 150  # filtered values on each side that show how crowded a place is
LEAST_NOISE = 0.4  # of the residual's variance
MOST_LEVERAGE = 0.7
LONGEST_PULSE = 5.0  # in steps
CROWDED = 0.25  # the share of them that lie under peaks, where it is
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
        np.copyto(fine.sums, modelled, where=fine.weight == 0)
    knots, floor, gain = measure_profile(
        fine.sums, peak_sum, last_variance, step,  record.least_variance,
        record.is_sparse,
    )  # fmt: skip
    gain = min(gain, _most_gain(floor, interpolate(background.knots, background.level, knots)))
    gain = max(gain, LEAST_GAIN * math.sqrt(floor.sum() / len(floor)))
    variance = bin_sums(signal.edges, knots, floor)
    places, factor, of_detector = _peak_scale_factor(
        signal,
        variance,
        gain,
        law,
        record.is_sparse,
        0.0 if before.is_measured or record.is_sparse else MOST_LEVERAGE,
    )
    if record.is_sparse:
        # Lone pulses show the gain too, unless they are what is left of a subtracted baseline.
        rate = np.interp(knots, background.knots, background.level)
        of_pulses = float(np.median(floor / np.maximum(rate, math.sqrt(record.least_variance))))
        peaks_tell = np.count_nonzero(peak_sum**2 > 25 * last_variance) >= TELLING
        gain = max(gain, min(of_pulses, 1.6 * gain) if peaks_tell else of_pulses)
    floor *= interpolate(places, factor, knots)
    return Noise(False, gain * of_detector, record.is_sparse, knots, floor, is_measured=True)


@kernel
def _most_gain(floor: Floats, level: Floats) -> float:
    """The baseline's ions are as noisy as a peak's, so a larger gain is misfit taken for noise."""
    ones, ratios = np.ones(len(level)), np.empty(len(level))
    lowest = weighted_quantile(level, ones, 0.15)
    for n in range(len(level)):
        ratios[n] = 2 * floor[n] / max(level[n] - lowest, 1e-100)
    return weighted_quantile(ratios, ones, 0.3)


def rough_analog_noise(record: Record, law: WidthLaw) -> Noise:
    """A model to start from. It takes no account of correlation beyond a quarter of a FWHM."""
    step = fine_step(record, law)
    sums = np.diff(record.running_sum[::step])
    knots, floor = rough_profile(sums, step, record.least_variance, record.is_sparse)
    return Noise(False, 0.1 * math.sqrt(floor[len(floor) // 2]), record.is_sparse, knots, floor)


def fine_step(record: Record, law: WidthLaw) -> int:
    return max(min(round(math.exp(np.partition(law.log_width, 4)[4]) / 4), len(record) // 16), 1)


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
    signal: Signal, variance: Floats, gain: float, law: WidthLaw, sparse: bool, most_leverage: float
) -> tuple[Floats, Floats, float]:
    """How much more the residual varies than `variance` and `gain` say: where, and at the least.

    The least is the detector's own correlation. The rest is smoothing, and chemical noise.
    """
    places, scores, signal_to_noise = _filtered(signal, variance, gain, law, most_leverage)
    clear = _lowest_third(signal_to_noise)  # a fitted peak has taken noise away, and left a misfit
    if np.count_nonzero(clear) < 8:
        return np.array([0.0, 1.0]), np.ones(2), 1.0
    knots, factor = _local_levels(places[clear], scores[clear], _detrended(scores)[clear])
    if sparse:
        factor = np.maximum(factor, _of_pulses(scores[clear]))
    _discount_chemical_noise(knots, factor, places, signal_to_noise)
    least = weighted_quantile(factor, np.ones(len(factor)), 0.3)
    return knots, factor, min(least, LONGEST_PULSE) if sparse else least


@kernel
def _discount_chemical_noise(
    knots: Floats, factor: Floats, places: Floats, signal_to_noise: Floats
) -> None:
    """Where peaks crowd, the residual holds many weaker ones, and these are not noise.

    A smoothing window never shrinks along a record, so no later stretch has less correlation.
    """
    covered = np.zeros(len(places) + 1)
    for n in range(len(places)):
        covered[n + 1] = covered[n] + (signal_to_noise[n] > 1)
    least = np.inf
    for block in range(len(knots) - 1, -1, -1):
        at = interval(places, knots[block])
        first, stop = max(at - SURROUNDINGS, 0), min(at + SURROUNDINGS, len(places))
        crowding = min((covered[stop] - covered[first]) / (CROWDED * (stop - first)), 1.0)
        least = min(least, factor[block])
        factor[block] *= max(least / factor[block], LEAST_NOISE) ** (crowding**2)


@kernel
def _local_levels(places: Floats, scores: Floats, detrended: Floats) -> tuple[Floats, Floats]:
    blocks = max(len(scores) // BLOCK, 2)
    knots, logarithm = np.empty(blocks), np.empty(blocks)
    for block in range(blocks):
        first, stop = block * len(scores) // blocks, (block + 1) * len(scores) // blocks
        knots[block] = places[(first + stop) // 2]
        logarithm[block] = math.log(
            max(
                min(
                    lower_variance(scores[first:stop]), 1.3 * lower_variance(detrended[first:stop])
                ),
                0.1,
            )
        )
    precision = np.full(blocks, BLOCK_PRECISION * len(scores) / (blocks * BLOCK))
    factor, doubt = smooth_adaptively(knots, logarithm, precision, precision)
    for block in range(blocks):  # a mean of logarithms falls short
        factor[block] = math.exp(factor[block] + 1 / precision[block]) * (
            1 + CAUTION * doubt[block]
        )
    return knots, factor


@kernel
def _of_pulses(scores: Floats) -> float:
    """Rare pulses have no lower half, so their variance is that of the quieter parts, whole."""
    parts = min(max(len(scores) // (8 * BLOCK), 1), 16)
    levels = np.zeros(parts)
    for part in range(parts):
        some, level = (
            scores[part * len(scores) // parts : (part + 1) * len(scores) // parts],
            np.inf,
        )
        for _ in range(5):
            total = 0.0
            for score in some:
                total += min(score * score, 5 * LONG_TAIL * level)
            level = total / len(some)
        levels[part] = max(level, 1.0)
    return weighted_quantile(levels, np.ones(parts), 0.5)


def _lowest_third(signal_to_noise: Floats) -> Bools:
    """Where the signal is below the noise, or failing that, where it is least."""
    clear, third = signal_to_noise <= 1, len(signal_to_noise) // 3
    if np.count_nonzero(clear) < third:
        clear = signal_to_noise <= np.partition(signal_to_noise, third)[third]
    return clear


@kernel
def _filtered(
    signal: Signal, variance: Floats, gain: float, law: WidthLaw, most_leverage: float
) -> tuple[Floats, Floats, Floats]:
    """Positions, and the residual and the peaks in a triangle as wide as a peak, both in σ."""
    edges, bins = signal.edges, len(variance)
    residual, noise = np.empty(bins), np.empty(bins)
    for b in range(bins):
        residual[b] = (signal.sums[b] - signal.level[b] - signal.peak_sum[b]) * signal.weight[b]
        noise[b] = variance[b] + gain * signal.peak_sum[b]
    places, squares, signals = np.empty(bins), np.empty(bins), np.empty(bins)
    weights = np.empty(LONGEST_FILTER)
    count = centre = span = knot = squared = 0
    while centre < bins:
        if count % 16 == 0:
            width = math.exp(value_at(law.knots, law.log_width, edges[centre]))
            span = round(width / (edges[centre + 1] - edges[centre]))
            span = max(min(span, LONGEST_FILTER, bins // 12), 1)
            for n in range(span):
                weights[n] = span - n
            squared = span * (2 * span**2 + 1) // 3
        centre = max(centre, span)
        if centre + span > bins:
            break
        value, spread = weights[0] * residual[centre], weights[0] ** 2 * noise[centre]
        peaks, assumed = weights[0] * signal.peak_sum[centre], signal.variance[centre] * squared
        for n in range(1, span):
            low, high, weight = np.uint64(centre - n), np.uint64(centre + n), weights[n]
            value += weight * (residual[low] + residual[high])
            spread += weight * weight * (noise[low] + noise[high])
            peaks += weight * (signal.peak_sum[low] + signal.peak_sum[high])
        while (
            knot < len(signal.background_knots) - 1
            and signal.background_knots[knot] < edges[centre]
        ):
            knot += 1
        # The background was fitted to this same noise, and has taken its leverage's share away.
        length = span**2 * (edges[centre + 1] - edges[centre])
        leverage = min(signal.background_variance[knot] * length**2 / assumed, most_leverage)
        places[count], squares[count] = edges[centre], value / math.sqrt(spread * (1 - leverage))
        signals[count] = peaks / math.sqrt(spread)
        count, centre = count + 1, centre + (span + 1) // 2
    return places[:count], squares[:count], signals[:count]


@kernel
def _detrended(scores: Floats) -> Floats:
    """Less the median of four neighbours, which takes out humps but is not raised by a peak."""
    detrended, last = scores.copy(), len(scores) - 1
    for n in range(6, last - 5):
        a, b, c, d = scores[n - 6], scores[n - 3], scores[n + 3], scores[n + 6]
        median = 0.5 * (max(min(a, b), min(c, d)) + min(max(a, b), max(c, d)))
        detrended[n] = (scores[n] - median) / math.sqrt(1.3)  # the median's own variance is 0.3
    return detrended
