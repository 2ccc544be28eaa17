"""The picker's noise model, and the test for ion counts."""

import math
from typing import NamedTuple

import numpy as np

from tofpeak.numerics.jit import inline_kernel, kernel
from tofpeak.numerics.polyline import interpolate
from tofpeak.numerics.robust import robust_mean
from tofpeak.numerics.rows import values_where
from tofpeak.signal_model.background.humps import hump_level
from tofpeak.signal_model.noise.dispersion import STRETCH, quiet_level, third_differences
from tofpeak.signal_model.record import Record
from tofpeak.types.base import Floats

NARROW = 4  # points to a FWHM, up to which peaks look like outliers among the differences
PEAK_SQUARE = 9.0  # where they do, squares above this are taken for peaks and left out
CORRELATED = 0.2  # in ln variance from step 1 to step 2, which a lag-1 correlation of 0.15 gives
POISSON_TOLERANCE = 0.2  # in ln(variance / mean), beyond sampling error; dense peaks add a little


class Noise(NamedTuple):
    """Variances per channel, as they add up in sums as long as a peak."""

    counted: bool
    gain: float  # the variance that each unit of signal adds
    sparse: bool  # whether the background is ions too, with no offset, and so adds its share
    knots: Floats
    floor: Floats  # the least variance without peaks, at the knots
    offset: float  # the background above which it adds variance like a peak
    is_measured: bool  # whether the floor is that of the baseline, without humps


@kernel
def background_noise(noise: Noise, knots: Floats, background: Floats) -> Floats:
    """The variance without peaks, at the knots of the background."""
    variance = interpolate(noise.knots, noise.floor, knots)
    if noise.is_measured:
        of_level, of_floor = hump_level(background), hump_level(variance)
        for n in range(len(knots)):
            variance[n] += max(noise.gain * of_level[n] - of_floor[n], 0.0)
    for n in range(len(knots)):
        variance[n] += noise.gain * max(background[n] - noise.offset, 0.0)
        variance[n] = max(variance[n], noise.gain * background[n] * noise.sparse)
    return variance


@kernel
def counting_noise(channels: int, ion_size: float) -> Noise:
    """The floor is that of a background of one ion in the whole record."""
    floor = np.full(2, ion_size**2 / channels)
    return Noise(True, ion_size, True, np.array([0.0, channels]), floor, np.inf, False)


@kernel
def find_ion_size(record: Record) -> float:
    """The intensity of one ion if the record holds Poisson counts, scaled or not; else 0.

    Counts never vary less than their mean. Narrow peaks add to the variance at some step or other,
    but only an amplifier's correlation or uneven pulses add to it at steps of both 2 and 3. Analog
    noise on an offset may have the variance of counts by chance, but is then still correlated.
    """
    if record.lowest < 0:
        return 0.0
    quiet, trimmed, samples = np.empty(3), np.empty(3), 0
    for n in range(3):
        squares = third_differences(record.running_sum, record.running_sum, n + 1)
        if record.tallest_width <= NARROW:
            squares = values_where(squares, squares < PEAK_SQUARE)
        quiet[n], samples = quiet_level(squares, STRETCH, False), len(squares)
        trimmed[n] = robust_mean(squares, quiet[n], True)
    error = 2.5 * math.sqrt(2 / (samples + 1))
    # Empty channels speak for counts, and allow that dense peaks have raised the third step.
    longer = trimmed[2] if trimmed[2] > trimmed[1] and not record.is_sparse else trimmed[1]
    if record.tallest_width > NARROW and longer > trimmed[0] * math.exp(CORRELATED + error):
        return 0.0
    slack, longer = math.exp(POISSON_TOLERANCE + error), _lesser(quiet[1], quiet[2])
    for size in (record.finest, record.smallest):
        if size / slack < _lesser(quiet[0], longer) and longer < size * slack:
            return size
    return 0.0


@inline_kernel
def _lesser(first: float, second: float) -> float:
    """The first, if either is NaN."""
    return second if second < first else first
