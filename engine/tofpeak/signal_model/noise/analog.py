"""The noise of an analog detector, measured from what the peaks and background leave over.

The variance from channel to channel gives its course along the record and its growth under peaks.
The residual at the scale of a peak then sets its level.
"""

import math

import numpy as np

from tofpeak.numerics.jit import kernel
from tofpeak.numerics.polyline import bin_sums, interpolate
from tofpeak.numerics.robust import kth_smallest, quantile
from tofpeak.numerics.rows import values_where
from tofpeak.signal_model.background.estimate import Background
from tofpeak.signal_model.bins import bin_at
from tofpeak.signal_model.drawing import draw_peaks
from tofpeak.signal_model.noise.dispersion import STRETCH, quiet_level
from tofpeak.signal_model.noise.fine_scale import measure_profile, rough_profile
from tofpeak.signal_model.noise.model import Noise
from tofpeak.signal_model.noise.peak_scale import clear_of_peaks, peak_scale_factor
from tofpeak.signal_model.record import Record
from tofpeak.signal_model.signal import Signal
from tofpeak.signal_model.width.law import WidthLaw
from tofpeak.types.base import Floats

LEAST_GAIN = 1e-3  # of the noise's standard deviation, which stands for noise that never grows
TELLING = 50  # sums 5σ high, from which the peaks show the gain to within a factor of 1.6
FIRST_LEVERAGE = 0.7  # the most that a background fitted with too little noise absorbs of it
LONGEST_PULSE = 5.0  # in steps: a larger factor is not that of lone pulses
MOST_CHANNELS = 3000  # looked at to tell the correlation length


@kernel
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
    fine = bin_at(record, np.arange(0, record.channels + 1, step))
    last_variance = bin_sums(fine.edges, before.knots, before.floor)
    peak_sum = draw_peaks(fine.edges, last_variance, table, peaks)
    if len(record.clipped):
        modelled = peak_sum + bin_sums(fine.edges, background.knots, background.level)
        for b in range(len(modelled)):
            fine.sums[b] = fine.sums[b] if fine.weight[b] else modelled[b]
    knots, floor, gain = measure_profile(
        fine.sums, peak_sum, last_variance, step, record.least_variance, record.is_sparse
    )
    level = interpolate(background.knots, background.level, knots)
    gain = max(
        min(gain, _most_gain(floor, level)), LEAST_GAIN * math.sqrt(floor.sum() / len(floor))
    )
    leverage = 0.0 if before.is_measured or record.is_sparse else FIRST_LEVERAGE
    places, factor = peak_scale_factor(
        signal, bin_sums(signal.edges, knots, floor), gain, law, record.is_sparse, leverage
    )
    # A peak's own ions have the detector's correlation, and none of the chemical noise.
    of_detector = quantile(factor, 0.3)
    if record.is_sparse:
        # Lone pulses show the gain too, unless they are what is left of a subtracted baseline.
        of_detector = min(of_detector, LONGEST_PULSE)
        of_pulses = quantile(floor / np.maximum(level, math.sqrt(record.least_variance)), 0.5)
        peaks_tell = (peak_sum**2 > 25 * last_variance).sum() >= TELLING
        gain = max(gain, min(of_pulses, 1.6 * gain) if peaks_tell else of_pulses)
    floor *= interpolate(places, factor, knots)
    return Noise(False, gain * of_detector, record.is_sparse, knots, floor, np.inf, True)


@kernel
def _most_gain(floor: Floats, level: Floats) -> float:
    """The baseline's ions are as noisy as a peak's, so a larger gain is misfit taken for noise."""
    return quantile(2 * floor / np.maximum(level - quantile(level, 0.15), 1e-100), 0.3)


@kernel
def rough_analog_noise(record: Record, law: WidthLaw) -> Noise:
    """A model to start from. It takes no account of correlation beyond a quarter of a FWHM."""
    step = fine_step(record, law)
    sums = bin_at(record, np.arange(0, record.channels + 1, step)).sums
    knots, floor = rough_profile(sums, step, record.least_variance, record.is_sparse)
    gain = 0.1 * math.sqrt(floor[len(floor) // 2])
    return Noise(False, gain, record.is_sparse, knots, floor, np.inf, False)


@kernel
def fine_step(record: Record, law: WidthLaw) -> int:
    """A quarter of a narrow FWHM. The very narrowest may be the law's guess beyond the peaks."""
    narrow = math.exp(kth_smallest(law.log_width, len(law.knots) // 6))
    return max(min(round(narrow / 4), record.channels // 16), 1)


@kernel
def correlation_length(record: Record, signal: Signal) -> float:
    """The variance per channel that the fits used, over that of single channels clear of peaks."""
    squares, signal_to_noise = _single_channels(record.intensity, signal)
    squares = values_where(squares, clear_of_peaks(signal_to_noise))
    level = (
        squares.sum() / len(squares) if record.is_sparse else quiet_level(squares, STRETCH, True)
    )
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
