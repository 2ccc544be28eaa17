"""The noise of an analog detector, measured from what the peaks and background leave over.

Correlation makes the variance from channel to channel too small for a peak's purposes. The factor
belongs to the detector, so it is read from sums as long as a peak in the quietest stretches.
"""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import bin_sums
from tofpeak.signal_model.background.estimate import Background
from tofpeak.signal_model.bins import BINS_PER_FWHM, bin_at
from tofpeak.signal_model.drawing import draw_peaks
from tofpeak.signal_model.noise.dispersion import STRETCH, quiet_level
from tofpeak.signal_model.noise.model import Noise
from tofpeak.signal_model.noise.variance_profile import measure_profile
from tofpeak.signal_model.record import Record
from tofpeak.signal_model.signal import Signal
from tofpeak.types.base import Bools, Floats

LEAST_GAIN = 1e-3  # of the noise's standard deviation, which stands for noise that never grows
DOUBT_MARGIN = 16.0  # over n: what brings a 4σ threshold up to that of Student's t
SPARSE_CLIP = 40.0  # lone pulses are noise, however far out they lie
TELLING = 50  # sums 5σ high, from which the peaks show the gain to within a factor of 1.6
MOST_CHANNELS = 3000  # looked at to tell the correlation length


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
    factor = _long_range_factor(
        signal, bin_sums(signal.edges, knots, floor), gain, record.is_sparse
    )
    factor *= _beyond_the_box(factor, (BINS_PER_FWHM - 1) * len(fine.sums) / len(signal.sums))
    if record.is_sparse:
        # Lone pulses show the gain too, unless they are what is left of a subtracted baseline.
        rate = np.interp(knots, background.knots, background.level)
        of_pulses = float(np.median(floor / np.maximum(rate, math.sqrt(record.least_variance))))
        peaks_tell = np.count_nonzero(peak_sum**2 > 25 * last_variance) >= TELLING
        gain = max(gain, min(of_pulses, 1.6 * gain) if peaks_tell else of_pulses)
    return Noise(False, gain * factor, record.is_sparse, knots, floor * factor)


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


def _long_range_factor(signal: Signal, variance: Floats, gain: float, sparse: bool) -> float:
    """How much more the binned residual varies over a FWHM than `variance` and `gain` say."""
    box = max(min(BINS_PER_FWHM - 1, len(variance) // 8), 1)
    squares, bend = _second_differences(signal, variance, gain, box)
    squares = squares[_lowest_third(bend)]  # a fitted peak has taken noise away, and left a misfit
    if sparse:
        level = float(squares.mean())
        for _ in range(5):
            level = float(np.minimum(squares, SPARSE_CLIP * level).mean())
    else:
        level = quiet_level(squares, 2 * STRETCH, True)  # neighbours overlap by half
    # Few samples leave the level in doubt, and one too low costs more than one too high.
    return level * (1 + DOUBT_MARGIN / len(squares)) if level > 0 else 1.0


def _beyond_the_box(factor: float, box_in_steps: float) -> float:
    """What a peak's own smooth profile sees beyond the sharp-edged boxes that gave `factor`.

    Correlation takes a share k/L off the variance of boxes of length L. The factor between two
    lengths gives k, and a peak escapes most of that loss.
    """
    loss = max(factor - 1, 0) / (max(box_in_steps, 3) * max(factor, 1) - 1)
    return 1 / (1 - 0.7 * loss)


def _lowest_third(signal_to_noise: Floats) -> Bools:
    """Where the signal is below the noise, or failing that, where it is least."""
    clear, third = signal_to_noise <= 1, len(signal_to_noise) // 3
    if np.count_nonzero(clear) <= third:
        clear = signal_to_noise <= np.partition(signal_to_noise, third)[third]
    return clear


@kernel
def _second_differences(
    signal: Signal, variance: Floats, gain: float, box: int
) -> tuple[Floats, Floats]:
    """The residual's (a − 2b + c)² and the peaks' (a + 2b + c)², each over the variance."""
    running = np.zeros((len(variance) + 1, 3))
    for b in range(len(variance)):
        peak = signal.peak_sum[b]
        running[b + 1, 0] = running[b, 0] + (signal.sums[b] - signal.level[b] - peak)
        running[b + 1, 1] = running[b, 1] + (variance[b] + gain * peak)
        running[b + 1, 2] = running[b, 2] + peak
    stride = max(box // 2, 1)
    count = max((len(variance) - 3 * box) // stride + 1, 0)
    squares, bends = np.empty(count), np.empty(count)
    for n in range(count):
        first, second, third, end = (
            n * stride,
            n * stride + box,
            n * stride + 2 * box,
            n * stride + 3 * box,
        )
        spread = running[end, 1] - running[first, 1] + 3 * (running[third, 1] - running[second, 1])
        difference = (
            running[end, 0] - running[first, 0] - 3 * (running[third, 0] - running[second, 0])
        )
        bend = running[end, 2] - running[first, 2] + running[third, 2] - running[second, 2]
        spread = max(spread, variance[first])  # the running sums may have rounded it away
        squares[n], bends[n] = difference * difference / spread, bend * bend / spread
    return squares, bends
