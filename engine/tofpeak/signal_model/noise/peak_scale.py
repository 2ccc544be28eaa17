"""The noise at the scale of a peak, from the residual seen through a filter shaped like one.

Correlation makes it larger than the variance from channel to channel would have it, by a factor
that changes along the record where the export was smoothed.
"""

import math

import numpy as np

from tofpeak.numerics import lanes
from tofpeak.numerics.jit import inline_kernel, kernel
from tofpeak.numerics.lanes import LANES, Lanes
from tofpeak.numerics.polyline import interval
from tofpeak.numerics.robust import kth_smallest, lower_variance, weighted_quantile
from tofpeak.numerics.rows import values_where
from tofpeak.numerics.smoothing import smooth_adaptively
from tofpeak.signal_model.signal import Signal
from tofpeak.signal_model.width.law import WidthLaw, width_at
from tofpeak.types.base import Bools, Floats

LONGEST_FILTER = 16  # bins to a FWHM
BLOCK = 48  # filtered values, half a FWHM apart, that give one local variance
BLOCK_PRECISION = 7.0  # of its logarithm
CAUTION = 3.5  # times the variance of ln factor: brings a 4σ threshold up to that of Student's t
SURROUNDINGS = 150  # filtered values on each side that show how crowded a place is
CROWDED = 0.25  # the share of them that lie under peaks, where it is
LEAST_NOISE = 0.25  # the share of the residual's variance that is noise even there
PULSE_CLIP = 200.0  # times the mean square: lone pulses are noise, however far out they lie
_WEIGHTS: Floats = np.arange(LONGEST_FILTER, dtype=float)[:, None] ** np.array([1, 2, 1, 1])


@kernel
def peak_scale_factor(
    signal: Signal, variance: Floats, gain: float, law: WidthLaw, sparse: bool, most_leverage: float
) -> tuple[Floats, Floats]:
    """Positions, and how much more the residual varies there than `variance` and `gain` say.

    `most_leverage` is the largest share of the noise that the background may have absorbed.
    """
    places, scores, signal_to_noise = _filtered(signal, variance, gain, law, most_leverage)
    clear = clear_of_peaks(signal_to_noise)  # a fitted peak has taken noise away, and left a misfit
    detrended, scores = values_where(_detrended(scores), clear), values_where(scores, clear)
    if len(scores) < 8:
        return np.array([0.0, 1.0]), np.ones(2)
    knots, factor = _local_variance(values_where(places, clear), scores, detrended)
    if sparse:
        factor = np.maximum(factor, _variance_of_pulses(scores))
    _discount_chemical_noise(knots, factor, places, signal_to_noise)
    return knots, factor


@kernel
def clear_of_peaks(signal_to_noise: Floats) -> Bools:
    """Where the signal is below the noise, or failing that, the third where it is least."""
    below, third = 0, len(signal_to_noise) // 3
    for ratio in signal_to_noise:
        below += ratio <= 1
    return signal_to_noise <= (1.0 if below >= third else kth_smallest(signal_to_noise, third))


@kernel
def _filtered(
    signal: Signal, variance: Floats, gain: float, law: WidthLaw, most_leverage: float
) -> tuple[Floats, Floats, Floats]:
    """Positions, and the residual and the peaks in a triangle as wide as a peak, both in σ."""
    edges, knots, bins = signal.edges, signal.background_knots, len(variance)
    terms = np.empty((bins, LANES))
    for b in range(bins):
        peaks = signal.peak_sum[b]
        residual = (signal.sums[b] - signal.level[b] - peaks) * signal.weight[b]
        lanes.store(terms, b * LANES, lanes.of(residual, variance[b] + gain * peaks, peaks, 0.0))
    places, scores, signals = np.empty(bins), np.empty(bins), np.empty(bins)
    count = centre = span = knot = 0
    while centre < bins:
        if count % 16 == 0:
            width = width_at(law, edges[centre])
            span = round(width / (edges[centre + 1] - edges[centre]))
            span = max(min(span, LONGEST_FILTER, bins // 12), 1)
        centre = max(centre, span)
        if centre + span > bins:
            break
        value, spread, peaks, _ = lanes.apart(_in_triangle(terms, centre, span))
        while knot < len(knots) - 1 and knots[knot] < edges[centre]:
            knot += 1
        length = span**2 * (edges[centre + 1] - edges[centre])
        assumed = signal.variance[centre] * span * (2 * span**2 + 1) / 3
        leverage = min(signal.background_variance[knot] * length**2 / assumed, most_leverage)
        variances = lanes.of(spread * (1 - leverage), spread, 1.0, 1.0)
        in_sigmas = lanes.apart(lanes.of(value, peaks, 0.0, 0.0) / lanes.root(variances))
        places[count], scores[count], signals[count] = edges[centre], in_sigmas[0], in_sigmas[1]
        count, centre = count + 1, centre + (span + 1) // 2
    return places[:count], scores[:count], signals[:count]


@inline_kernel
def _in_triangle(terms: Floats, centre: int, span: int) -> Lanes:
    """The weighted sums of the rows around one. The second is a variance, so its weight squares."""
    total = lanes.of(span, span * span, span, 0) * lanes.load(terms, centre * LANES)
    for n in range(1, span):
        both = lanes.load(terms, (centre - n) * LANES) + lanes.load(terms, (centre + n) * LANES)
        total += lanes.load(_WEIGHTS, (span - n) * LANES) * both
    return total


@kernel
def _detrended(scores: Floats) -> Floats:
    """Less the median of four neighbours, which takes out humps but is not raised by a peak.

    The median adds 0.3 to the variance. That is left in, as it takes away slow noise too.
    """
    detrended = scores.copy()
    for n in range(6, len(scores) - 6):
        a, b, c, d = scores[n - 6], scores[n - 3], scores[n + 3], scores[n + 6]
        detrended[n] -= 0.5 * (max(min(a, b), min(c, d)) + min(max(a, b), max(c, d)))
    return detrended


@kernel
def _local_variance(places: Floats, scores: Floats, detrended: Floats) -> tuple[Floats, Floats]:
    blocks = max(len(scores) // BLOCK, 2)
    knots, logarithm = np.empty(blocks), np.empty(blocks)
    for block in range(blocks):
        first, stop = block * len(scores) // blocks, (block + 1) * len(scores) // blocks
        variance = min(lower_variance(scores[first:stop]), lower_variance(detrended[first:stop]))
        knots[block], logarithm[block] = places[(first + stop) // 2], math.log(max(variance, 0.1))
    precision = np.full(blocks, BLOCK_PRECISION * len(scores) / (blocks * BLOCK))
    factor, error = smooth_adaptively(knots, logarithm, precision, precision)
    for block in range(blocks):
        bias = 1 / precision[block]  # a mean of logarithms falls short
        factor[block] = math.exp(factor[block] + bias) * (1 + CAUTION * error[block])
    return knots, factor


@kernel
def _variance_of_pulses(scores: Floats) -> float:
    """Rare pulses have no lower half, so theirs is the median over long parts of the record."""
    parts = min(max(len(scores) // (8 * BLOCK), 1), 16)
    levels = np.zeros(parts)
    for part in range(parts):
        first, stop, level = part * len(scores) // parts, (part + 1) * len(scores) // parts, np.inf
        for _ in range(5):
            total = 0.0
            for score in scores[first:stop]:
                total += min(score * score, PULSE_CLIP * level)
            level = total / (stop - first)
        levels[part] = max(level, 1.0)
    return weighted_quantile(levels, np.ones(parts), 0.5)


@kernel
def _discount_chemical_noise(
    knots: Floats, factor: Floats, places: Floats, signal_to_noise: Floats
) -> None:
    """Where peaks crowd, the residual holds many weaker ones, and these are not noise.

    A smoothing window never shrinks along a record, so the later stretches bound the discount.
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
