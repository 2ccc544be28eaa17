"""The picker's noise model, and the test for ion counts."""

import math
from dataclasses import dataclass

import numpy as np

from tofpeak.numerics.polyline import interpolate
from tofpeak.numerics.robust import robust_mean
from tofpeak.signal_model.background.humps import hump_level
from tofpeak.signal_model.noise.dispersion import (
    STRETCH,
    quiet_level,
    third_differences,
)
from tofpeak.signal_model.record import Record
from tofpeak.types.base import Floats

NARROW = 4  # points to a FWHM, up to which peaks look like outliers among the differences
PEAK_SQUARE = 9.0  # where they do, squares above this are taken for peaks and left out
CORRELATED = 0.2  # in ln variance from step 1 to step 2, which a lag-1 correlation of 0.15 gives
POISSON_TOLERANCE = 0.2  # in ln(variance / mean), beyond sampling error; dense peaks add a little


@dataclass(frozen=True, eq=False)
class Noise:
    """Variances per channel, as they add up in sums as long as a peak."""

    counted: bool
    gain: float  # the variance that each unit of signal adds
    sparse: bool  # whether the background is ions too, with no offset, and so adds its share
    knots: Floats
    floor: Floats  # the least variance without peaks, at the knots
    offset: float = math.inf  # the background above which it adds variance like a peak
    is_measured: bool = False  # whether the floor is that of the baseline, without humps

    def variance(self, knots: Floats, background: Floats) -> Floats:
        floor = interpolate(self.knots, self.floor, knots)
        if self.is_measured:
            floor += np.maximum(self.gain * hump_level(background) - hump_level(floor), 0)
        if self.offset < math.inf:
            floor += self.gain * np.maximum(background - self.offset, 0)
        return np.maximum(floor, self.gain * background) if self.sparse else floor


def counting_noise(record: Record, ion_size: float) -> Noise:
    """The floor is that of a background of one ion in the whole record."""
    floor = np.full(2, ion_size**2 / len(record))
    return Noise(True, ion_size, True, np.array([0.0, len(record)]), floor)


def find_ion_size(record: Record) -> float | None:
    """The intensity of one ion if the record holds Poisson counts, scaled or not.

    Counts never vary less than their mean. Narrow peaks add to the variance at some step or other,
    but only an amplifier's correlation or uneven pulses add to it at steps of both 2 and 3. Analog
    noise on an offset may have the variance of counts by chance, but is then still correlated.
    """
    if record.is_signed:
        return None
    samples = [third_differences(record.running_sum, record.running_sum, s) for s in (1, 2, 3)]
    if record.tallest_width <= NARROW:
        samples = [squares[squares < PEAK_SQUARE] for squares in samples]
    single, *longer = (quiet_level(squares, STRETCH, False) for squares in samples)
    error = 2.5 * math.sqrt(2 / (len(samples[-1]) + 1))
    if record.tallest_width > NARROW:
        first, *others = map(robust_mean, samples, (single, *longer), [True] * 3)
        # Empty channels speak for counts, and allow that dense peaks have raised the third step.
        if max(others[: 1 if record.is_sparse else 2]) > first * math.exp(CORRELATED + error):
            return None
    slack = math.exp(POISSON_TOLERANCE + error)
    for size in (1.0, record.smallest):
        if size / slack < min(single, *longer) and min(longer) < size * slack:
            return size
    return None
